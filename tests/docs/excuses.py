"""What the tests do not run, and why. Each `minga` command in it is still parsed."""

import re

_BLOCKS = {
    r"^docker ": "needs Docker",
    r"^(systemctl|useradd) ": "needs root and systemd",
    r"^(ssh|scp|rsync) ": "needs another host",
    r"\bnats-server ": "needs a cluster on fixed ports; tests/deploy/test_nats.py runs one",
}
_LINES = {
    r"^(pip|make|pytest|git) |^python3? -m (venv|pip) ": "installs Minga or runs its tests",
    r"^\. \.venv/bin/activate$": "needs the clone's own environment",
    r"python3? (-m )?benchmarks\b": "is a long benchmark",
    r"^minga probe (?!127\.0\.0\.1:5020\b)": "needs a real device",
    r"python -m contract\b": "rewrites the pins; tests/contract runs the same code",
}
_PAGES = {
    "tutorial.md": "tests/operation/test_tutorial.py runs it",
    "rehearsal.md": "tests/equipment/test_rehearsal_clients.py runs it",
}


def excuse(page, block, line):
    """Why a line of a shell block is not run, or None if it is."""
    reasons = [_PAGES[page.name]] if page.name in _PAGES else []
    reasons += [why for it, why in _BLOCKS.items() if any(re.search(it, x) for x in block.lines)]
    reasons += [why for it, why in _LINES.items() if re.search(it, line)]
    return next(iter(reasons), None)
