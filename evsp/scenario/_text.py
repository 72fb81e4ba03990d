"""Decoding small files, and the wording that messages share."""

import codecs
import re
import stat
import unicodedata
from pathlib import Path

from evsp._wording import quoted
from evsp.errors import InputError
from evsp.scenario._limits import size_in_words

# UTF-32 comes first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes give away, if any."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:40:2], head[1:40:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return None


def read_text(path: Path, limit: int, notes: list[str], code_page: str | None, fix: str) -> str:
    """A whole file as text. A guess at its code page goes into `notes`, with the `fix`."""
    data = _read_bytes(path, limit)
    if data.startswith(_WORKBOOKS):
        raise InputError(f"{path}: this is a workbook or an archive, not text; save it as CSV")
    marked = marked_encoding(data)
    encoding = marked or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = len((data[: error.start] + b".").splitlines())
        legacy = None if marked else _legacy_text(data, code_page)
        if legacy is None:
            expected = marked or code_page or "UTF-8 or Windows-1252"
            raise InputError(f"{path}, line {line}: not {expected} text; {fix}") from None
        text = legacy
        if code_page is None:
            sample = data.splitlines()[line - 1].decode("cp1252").strip()
            notes.append(
                f"{path} is not UTF-8 and was read as Windows-1252, so line {line} reads "
                f"{quoted(sample)}; if that is wrong, {fix}"
            )
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file")
    # Old DOS programs end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a").replace("\r\r\n", "\n")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _legacy_text(data: bytes, code_page: str | None) -> str | None:
    """The text in the given code page or, if it looks Western European, in Windows-1252."""
    other_script = re.search(rb"[\x80-\xff]{4}", data)
    partly_utf8 = not data.decode(errors="ignore").isascii()
    if code_page is None and (other_script or partly_utf8):
        return None
    try:
        return data.decode(code_page or "cp1252")
    except UnicodeError:
        return None


def _read_bytes(path: Path, limit: int) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: not a file")
        if status.st_size > limit:
            raise InputError(
                f"{path}: {size_in_words(status.st_size)} is over the limit of "
                f"{size_in_words(limit)}"
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def tidy(text: str) -> str:
    """Text without the differences that nobody can see."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text.replace("\u200b", "").replace("\xa0", " ")).strip()
