"""The manual's pages and their code blocks. A new page or block is found by itself."""

import re
import shlex
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import pytest
from markdown_it import MarkdownIt

CLONE = Path(__file__).parents[2]


class Block(NamedTuple):
    """`file` is the last file that the paragraph before it names."""

    language: str
    text: str
    place: str
    file: str | None

    @property
    def lines(self):
        """A shell block's commands."""
        lines = (line.strip() for line in self.text.replace("\\\n", " ").splitlines())
        return [line for line in lines if line and not line.startswith("#")]


class Page:
    def __init__(self, path):
        self.path, self.name = path, path.name
        self.tokens = MarkdownIt("commonmark").enable("table").parse(path.read_text("utf-8"))

    @cached_property
    def blocks(self):
        blocks, file = [], None
        for token in self.tokens:
            if token.type == "inline":
                file = [None, *re.findall(r"`([\w.-]+\.(?:csv|yaml))`", token.content)][-1]
            elif token.type == "fence":
                place = f"{self.name}:{token.map[0] + 1}"
                blocks.append(Block(token.info.strip(), token.content, place, file))
        return blocks

    def inline(self, *types):
        children = (child for token in self.tokens for child in token.children or ())
        return [child for child in children if child.type in types]

    @cached_property
    def anchors(self):
        """As GitHub makes them from the headings."""
        anchors = []
        for opening, heading in zip(self.tokens, self.tokens[1:], strict=False):
            if opening.type == "heading_open":
                text = "".join(child.content for child in heading.children)
                anchors.append(re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-"))
        repeats = (anchors[:at].count(anchor) for at, anchor in enumerate(anchors))
        return {f"{it}-{n}" if n else it for it, n in zip(anchors, repeats, strict=True)}


PAGES = [Page(path) for path in (CLONE / "README.md", *sorted(CLONE.glob("docs/**/*.md")))]


def each_of(pages):
    return pytest.mark.parametrize("page", list(pages), ids=lambda page: page.name)


def words_of(line):
    return shlex.split(line, comments=True)
