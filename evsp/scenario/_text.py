"""Text as planners' programs save it: in old code pages, and with invisible differences."""

import re
import stat
import unicodedata
from pathlib import Path

from evsp._wording import quoted
from evsp.errors import InputError
from evsp.files import marked_encoding, read_text, undecodable_line
from evsp.scenario._limits import size_in_words

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def planner_text(path: Path, limit: int, notes: list[str], code_page: str | None, fix: str) -> str:
    """A small file with plain line ends. A guess at its code page goes into `notes`."""

    def guess_encoding(data: bytes) -> str:
        if data.startswith(_WORKBOOKS):
            raise InputError(f"{path}: this is a workbook or an archive, not text; save it as CSV")
        evident = evident_encoding(data)
        line = undecodable_line(data, evident or "utf-8")
        if line is None:
            return evident or "utf-8"
        legacy = code_page or "cp1252"
        if evident or not (code_page or _looks_western(data)) or undecodable_line(data, legacy):
            expected = evident or code_page or "UTF-8 or Windows-1252"
            raise InputError(f"{path}, line {line}: not {expected} text; {fix}")
        if code_page is None:
            sample = data.splitlines()[line - 1].decode(legacy).strip()
            notes.append(
                f"{path} is not UTF-8 and was read as Windows-1252, so line {line} reads "
                f"{quoted(sample)}; if that is wrong, {fix}"
            )
        return legacy

    _require_file_within(path, limit)
    # Old DOS programs end a file with Ctrl-Z.
    text = read_text(path, guess_encoding).replace("\ufeff", "").rstrip("\x1a")
    return re.sub(r"\r\r?\n|\r", "\n", text)


def _require_file_within(path: Path, limit: int) -> None:
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path}: not a file")
    if status.st_size > limit:
        size = size_in_words(status.st_size)
        raise InputError(f"{path}: {size} is over the limit of {size_in_words(limit)}")


def evident_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes give away, by a mark or by UTF-16's zero bytes."""
    if marked := marked_encoding(head):
        return marked
    even, odd = head[0:40:2], head[1:40:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return None


def _looks_western(data: bytes) -> bool:
    other_script = re.search(rb"[\x80-\xff]{4}", data)
    partly_utf8 = not data.decode(errors="ignore").isascii()
    return not (other_script or partly_utf8)


def tidy(text: str) -> str:
    """Text without the differences that nobody can see."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text.replace("\u200b", "").replace("\xa0", " ")).strip()
