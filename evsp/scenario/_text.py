"""Text as planners' programs save it: in old code pages, and with invisible differences."""

import re
import stat
import unicodedata
from collections.abc import Callable
from pathlib import Path

from evsp._limits import over_the_limit
from evsp._wording import quoted
from evsp.errors import InputError
from evsp.files import marked_encoding, read_text, undecodable_line

_CODE_FENCE = re.compile(r"\A```\w*$|^```\s*+\Z", re.MULTILINE)


def planner_text(path: Path, limit: int, choose_encoding: Callable[[bytes], str]) -> str:
    """A small file with plain line ends."""
    require_file_within(path, limit)
    # Old DOS programs end a file with Ctrl-Z.
    text = read_text(path, choose_encoding).replace("\ufeff", "").rstrip("\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return _CODE_FENCE.sub("", text) if text.startswith("```") else text


def guess_encoding(
    data: bytes, path: Path, code_page: str | None, fix: str, notes: list[str]
) -> str:
    """Unicode, or else the code page. A guess at that goes into `notes`, with the `fix`."""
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


def require_file_within(path: Path, limit: int) -> None:
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path}: not a file")
    if status.st_size > limit:
        raise InputError(f"{path}: {over_the_limit(status.st_size, limit)}")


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


def folded(text: str) -> str:
    """Text without the differences of letter case and width."""
    return unicodedata.normalize("NFKC", text).casefold()
