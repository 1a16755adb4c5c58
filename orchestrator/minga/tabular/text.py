"""From a file to text, however an editor or a spreadsheet saved it."""

import codecs
import re
from pathlib import Path

from minga.faults import UnreadableError, quote
from minga.tabular import limits
from minga.tabular.reads import note_content, note_opening

CODE_PAGES = ("cp1252", "mac_roman", "cp850", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257")
"""The legacy encodings that spreadsheets still write, commonest first."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CONTROLS = "".join(map(chr, (*range(0x09), *range(0x0E, 0x20))))
_CONTROL = re.compile(f"[{_CONTROLS}]")
_COMMENT = re.compile(r"(?:^|\s)#.*")
_WORD = re.compile(r"[^\x00-\x40\x5b-\x60\x7b-\x7f\xa0]+")
_WESTERN_LETTERS = "àáâãäçèéêëíîïñóôõöúûüåæøß"
_WESTERN_SIGNS = "¿¡«»“”„‘’–—…°ºª€£·"  # noqa: RUF001


def read_bytes(path: Path, is_table: bool = False) -> bytes:
    """A file's content, if it is there and within the size limit."""
    most = limits.TABLE_BYTES if is_table else limits.FILE_BYTES
    note_opening(path)
    try:
        if path.is_dir():
            raise UnreadableError("this is a folder, not a file", "Name the file inside it")
        with path.open("rb") as file:
            content = file.read(most + 1)
    except FileNotFoundError:
        raise UnreadableError("there is no such file", "Check its name and folder") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise UnreadableError(
            f"the file cannot be read ({reason})", "Check its name and its permissions"
        ) from None
    if len(content) > most:
        raise UnreadableError(
            f"the file is larger than the limit of {most >> 20} MiB",
            "Check that it is the right file, or spread the profiles over several files",
        )
    note_content(path, content, is_text=not content.startswith(SPREADSHEETS))
    return content


def decode_unicode(content: bytes) -> str | None:
    """The text of a file in UTF-8, 16 or 32, or None if it is in a legacy code page."""
    if content.startswith(SPREADSHEETS):
        raise UnreadableError(
            "this is a spreadsheet or an archive, not text",
            "Write the scenario as YAML and name the spreadsheet in it, as `minga init` shows",
        )
    marked = _marked_encoding(content)
    if marked:
        return decode_as(content, marked)
    try:
        return _tidy(content.decode("utf-8"))
    except UnicodeDecodeError:
        _tidy(content.decode("latin-1"))
        return None


def decode_as(content: bytes, encoding: str) -> str:
    """The text of a file whose encoding is known."""
    try:
        return _tidy(content.decode(encoding))
    except UnicodeError:
        raise UnreadableError(
            f"the file is not valid {encoding} text", "Save it again as UTF-8"
        ) from None
    except (LookupError, ValueError):
        raise UnreadableError(
            f"{quote(encoding)} is not a text encoding", "Set encoding to one such as cp1252"
        ) from None


def decode_legacy(content: bytes, code_page: str) -> str:
    """The text under a code page that may be the wrong one. Digits are the same in all."""
    return _tidy(content.decode(code_page, errors="replace"))


def decode_scenario(content: bytes) -> str:
    """The text of a scenario. A no-break space, as web pages leave them, counts as a space."""
    text = decode_unicode(content)
    return (_decode_doubtful(content) if text is None else text).replace("\xa0", " ")


def _decode_doubtful(content: bytes) -> str:
    """Windows-1252 is taken only where it spells Western words. Comments may hold anything."""
    text = decode_legacy(content, "utf-8")
    is_mostly_utf8 = not _COMMENT.sub("", text).replace("\ufffd", "").isascii()
    text = text if is_mostly_utf8 else decode_legacy(content, "cp1252")
    for number, line in enumerate(text.split("\n"), start=1):
        for word in () if line.isascii() else _WORD.findall(_COMMENT.sub("", line)):
            if "\ufffd" in word or not (is_mostly_utf8 or _is_western(word)):
                raise UnreadableError(
                    f"the file is not UTF-8, and {quote(word)} leaves its encoding in doubt",
                    "Check that word, and save the file as UTF-8",
                    number,
                )
    return text


def doubtful_word(text: str) -> str | None:
    """A word of a file read as Windows-1252 that suggests it is in another code page."""
    words = () if text.isascii() else _WORD.findall(text)
    return next((word for word in words if not _is_western(word)), None)


def _is_western(word: str) -> bool:
    """Whether a word is Latin letters, some with accents, in a case that words are written in."""
    letters = word.strip(_WESTERN_SIGNS)
    if letters.isascii():
        # A sign next to letters is how a Mac's or DOS's accented letter looks in Windows-1252.
        return letters == word or not letters or word[0] in "¿¡«°"
    accented = [letter for letter in letters if not letter.isascii()]
    return (
        all(letter.lower() in _WESTERN_LETTERS for letter in accented)
        and len(accented) < len(letters)
        and (letters[1:].islower() or letters.isupper())
    )


def _marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if abs(even - odd) > len(content[:400]) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _tidy(text: str) -> str:
    """One kind of line end, and no marks at either end of the file."""
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if any(each in text for each in _CONTROLS) and (control := _CONTROL.search(text)):
        raise UnreadableError(
            f"this is not a text file: it holds the control character {control[0]!r}",
            "Check that it is the right file, and save it as plain text",
            text.count("\n", 0, control.start()) + 1,
        )
    return text
