"""Every other page that has an example, run as they are written."""

from docs.pages import each_of
from docs.reader import Reader, pages_of


@each_of(pages_of("other"))
def test_the_examples_run(page, processes):
    Reader(page, processes).follow()
