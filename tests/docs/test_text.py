"""What can be checked of each page without running it: links, and the words of commands."""

import re
from urllib.parse import unquote, urlsplit

import pytest
import typer.main

from docs.pages import PAGES, each_of, words_of
from minga.cli import app

CLI = typer.main.get_command(app)
LANGUAGES = {"sh", "python", "yaml", "csv", "sql", "text", "json", "math", ""}


def command_of(words):
    """The innermost command that these words name, and the words that are left."""
    command = CLI
    while words and words[0] in getattr(command, "commands", ()):
        command, words = command.commands[words[0]], words[1:]
    return command, words


def parse(words):
    """Raises what the real command line would, and runs nothing."""
    command, rest = command_of(words)
    if not {"--help", "--version"} & set(rest):
        assert not (hasattr(command, "commands") and rest and rest[0][0] != "-"), "no such command"
        command.make_context("minga", list(rest))


def commands_in(line):
    """Also inside a container, where the service `operator` has `minga` for its entry point."""
    found = re.search(r"(?:^|exec \w+ |/bin/)minga ([^|>&;]*)|run --rm operator (.*)", line)
    return [words_of(found[1] or found[2])] if found else []


@each_of(PAGES)
def test_every_command_of_a_block_parses(page):
    for block in page.blocks:
        assert block.language in LANGUAGES, f"{block.place}: no test would run this block"
        for line in block.lines if block.language == "sh" else ():
            for words in commands_in(line):
                print(block.place, line)
                parse(words)


@pytest.mark.parametrize(
    "line",
    [
        "minga runn live",
        "minga run live --alive",
        "minga run live --method quick",
        "docker compose exec portal minga portal add-user desk",
        "docker compose run --rm operator event . mg1.pv --change much",
    ],
)
def test_a_wrong_command_does_not_parse(line):
    (words,) = commands_in(line)
    with pytest.raises(Exception, match=r"(?i)no such|quick|role|number"):
        parse(words)


@each_of(PAGES)
def test_commands_in_the_prose_exist_with_their_flags(page):
    for span in (it.content for it in page.inline("code_inline")):
        if re.match(r"minga [a-z]", span):
            command, rest = command_of(span.split()[1:])
            assert command is not CLI, span
            flags = {"--help", *(word for each in command.params for word in each.opts)}
            assert {word for word in rest if word.startswith("--")} <= flags, span


@each_of(PAGES)
def test_links_lead_somewhere(page):
    pages = {each.path.resolve(): each for each in PAGES}
    for link in page.inline("link_open", "image"):
        target = urlsplit(link.attrs.get("href") or link.attrs["src"])
        if not target.scheme:
            file = page.path.parent / unquote(target.path) if target.path else page.path
            assert file.exists(), target.geturl()
            if target.fragment:
                assert unquote(target.fragment) in pages[file.resolve()].anchors, target.geturl()


def test_the_readme_leads_to_every_page():
    readme, *others = PAGES
    linked = {urlsplit(link.attrs["href"]).path for link in readme.inline("link_open")}
    assert {f"docs/{page.name}" for page in others} <= linked
