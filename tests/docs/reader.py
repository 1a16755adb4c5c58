"""Follows a page as its reader would, from top to bottom, in an empty folder."""

import os
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import yaml

import minga
from docs.excuses import excuse
from docs.pages import PAGES, words_of
from docs.terminals import Terminals, is_live
from minga.demand_response.reading import read_request
from support.processes import minga as command
from support.tools import need_module, need_program


def _case14(folder):
    shutil.copy(Path(need_module("matpower").__file__).parent / "data" / "case14.m", folder)


def _results(folder):
    minga.run("demo", folder / "results", in_process=True)


GIVEN = {"cases.md": _case14, "results.md": _results}
"""What a page takes its reader to have already."""

_PLAIN_SHELL = re.compile(r"(curl|cd|export|cat|head|ls|mkdir|mv|python3?) |\w+=")
_RUN = ("sh", "python", "yaml", "sql")


def pages_of(group):
    """The pages with something to run, in groups that the test runner can share out."""
    runnable = (page for page in PAGES if any(block.language in _RUN for block in page.blocks))
    return [page for page in runnable if _group(page) == group]


def _group(page):
    blocks = (block for block in page.blocks if block.language == "sh")
    lines = [line for it in blocks for line in it.lines if not excuse(page, it, line)]
    commands = [words_of(line)[1:] for line in lines if line.startswith("minga ")]
    if any(map(is_live, commands)):
        return "live"
    return "planning" if any(words[0] in ("commit", "reduce") for words in commands) else "other"


class Reader:
    def __init__(self, page, processes):
        self.page, self.folder = page, processes.folder / "reader"
        self.folder.mkdir()
        self.terminals = Terminals(processes, self.folder)
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        self.environment = {"PATH": path, "TMPDIR": str(processes.folder), "no_proxy": "*"}

    def follow(self):
        GIVEN.get(self.page.name, lambda _: None)(self.folder)
        for block in self.page.blocks:
            print(block.place)  # a failure's output then ends with its block
            getattr(self, f"_{block.language}", lambda _: None)(block)
        self.terminals.close()

    def _sh(self, block):
        script = []
        for line in (it for it in block.lines if not excuse(self.page, block, it)):
            print(" ", line)
            if not line.startswith("minga "):
                assert _PLAIN_SHELL.match(line), "allow this command here, or in excuses.py"
                script.append(line)
            elif script or re.search(r"\s[|>]", line):
                assert not is_live(words_of(line)[1:]), "give a live command a block of its own"
                script.append(line)
            elif not self.terminals.take(line):
                done = command(*words_of(line)[1:], cwd=self.folder, env=self.environment)
                assert done.returncode == 0, done.stderr
        if script:
            self._script("\n".join(script))

    def _script(self, text):
        if "curl " in text:
            need_program("curl")
            text = self.terminals.for_curl(text)
        self._execute(need_program("bash"), "-e", "-o", "pipefail", "-c", text)

    def _python(self, block):
        self._execute(sys.executable, "-c", block.text)

    def _execute(self, *arguments):
        environment = os.environ | self.environment
        done = subprocess.run(
            arguments, capture_output=True, cwd=self.folder, env=environment, timeout=300
        )
        assert done.returncode == 0, (done.stdout + done.stderr).decode(errors="replace")

    def _csv(self, block):
        assert block.file, "name the file in the paragraph before it"
        (self.folder / block.file).write_text(block.text, encoding="utf-8")

    def _yaml(self, block):
        """A whole scenario or request must load. A part of one, as `# …` marks, must be YAML.

        A register map or a scenario with connections is also saved under the page's name for it.
        """
        fields, file = yaml.safe_load(block.text), self.folder / "example.yaml"
        file.write_text(block.text, encoding="utf-8")
        is_real = "read" in fields or ("participants" in fields and "connection:" in block.text)
        if is_real and block.file:
            (self.folder / block.file).write_text(self.terminals.moved(block.text), "utf-8")
        if "request" in fields:
            assert read_request(file).customers
        elif {"participants", "participant_tables"} & set(fields) and "# …" not in block.text:
            assert minga.load_scenario(file).participants

    def _sql(self, block):
        with closing(sqlite3.connect(self.folder / "results" / "ledger.sqlite")) as ledger:
            rows = ledger.execute(block.text).fetchall()
        assert rows
        assert None not in rows[0]
