"""`python -m minga` is the same as `minga`."""

from minga.cli import main

main()
