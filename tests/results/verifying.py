"""Runs `minga verify`, and edits the statements that it reads."""

import csv
import json

from typer.testing import CliRunner

from minga.cli import app


def run(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    return done.exit_code, done.stdout


def verified(target, *more):
    code, text = run("verify", target, "--json", *more)
    found = json.loads(text)
    return code, *(found[it] for it in ("proved", "unsigned", "false")), found["doubts"]


def rewrite(file, change, **dialect):
    with file.open(encoding="utf-8-sig", newline="") as lines:
        rows = change(list(csv.DictReader(lines)))
    with file.open("w", encoding="utf-8", newline="") as lines:
        writer = csv.DictWriter(lines, list(rows[0]), **dialect)
        writer.writeheader()
        writer.writerows(rows)
