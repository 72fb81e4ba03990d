"""Files as bytes, which can be digested, stored and sent."""

import hashlib
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

_Read = TypeVar("_Read")


def digest(*parts: str | bytes) -> str:
    total = hashlib.sha256()
    for part in parts:
        data = part.encode(errors="replace") if isinstance(part, str) else part
        total.update(hashlib.sha256(data).digest())
    return total.hexdigest()[:20]


def written_by(write: Callable[[Path], None]) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, "file.json"))
        return path.read_bytes()


def read_with(read: Callable[[Path], _Read], content: bytes) -> _Read:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "file.json")).write_bytes(content)
        return read(path)
