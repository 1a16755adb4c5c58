"""The pages that start a live grid or the portal, run as they are written."""

from docs.pages import each_of
from docs.reader import Reader, pages_of


@each_of(pages_of("live"))
def test_the_examples_run(page, processes):
    Reader(page, processes).follow()
