"""YAML syntax errors in plain words."""

import re

import yaml

from minga.faults import UnreadableError
from minga.tabular.limits import DEPTH

_ALIGN = "Line it up with the entries at its level, and write each as `name: value`"
_EXPLANATIONS = (
    # What the parser says, what it means, the remedy, and whether the fault lies where the
    # construct opened rather than where the parser gave up.
    (r"',' or '\]'", "a list opened with [ is not closed", "Add the missing ] or comma", True),
    (r"',' or '}'", "a mapping opened with { is not closed", "Add the missing } or comma", True),
    (r"escape|hexdecimal", "a backslash in double quotes is an escape", "Use ' or /", False),
    (r"quoted scalar", "a quotation mark is never closed", "Add the closing one", True),
    (r"expected ':'", "this line has no colon and space", "Write it as `name: value`", True),
    (
        r"mapping values are not allowed",
        "a colon stands where no entry can start",
        "Check the indentation and the colon on the line above, or quote text that holds a colon",
        False,
    ),
    (r"block (mapping|collection|sequence)", "this line does not fit its block", _ALIGN, False),
    (r"node content", "a value is missing here", "Look for a stray comma or bracket", False),
    (r"nesting depth", f"this is nested over {DEPTH} levels deep", "Close the brackets", False),
    (r"cannot start any token", "a value starts with @, ` or %", "Put it in quotes", False),
)


def explain_syntax(error: yaml.YAMLError, text: str) -> UnreadableError:
    """What the parser stumbled on, and on which line."""
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return _explain_character(text)
    lines = text.split("\n")
    line = min(error.problem_mark.line + 1, len(lines))
    if re.match(r" *\t", lines[line - 1]):
        return UnreadableError("this line is indented with a tab", "Indent with spaces", line)
    if lines[line - 1].startswith("```"):
        return UnreadableError("this is a Markdown fence, not YAML", "Remove the line", line)
    for pattern, problem, remedy, at_opening in _EXPLANATIONS:
        if re.search(pattern, f"{error.context} {error.problem}"):
            opening = error.context_mark if at_opening else None
            return UnreadableError(problem, remedy, opening.line + 1 if opening else line)
    return UnreadableError(
        f"this is not valid YAML ({error.problem})", "Check the brackets and indentation", line
    )


def _explain_character(text: str) -> UnreadableError:
    found = yaml.reader.Reader.NON_PRINTABLE.search(text)
    line = text.count("\n", 0, found.start()) + 1 if found else None
    return UnreadableError("there is a character that YAML does not allow", "Delete it", line)
