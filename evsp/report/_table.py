"""A table of text, as the templates take it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: int = 1  # this many columns hold text, and those after them figures
    total: Sequence[str] = ()


def table_of(
    records: Iterable[Mapping[str, str]], words: int = 1, total: Mapping[str, str] | None = None
) -> Table:
    """Each record has the same headings. A column that is blank throughout is left out."""
    rows = list(records)
    headings = list(rows[0]) if rows else []
    kept = [name for name in headings if any(row[name] for row in rows)]
    return Table(
        kept,
        [[row[name] for name in kept] for row in rows],
        sum(name in kept for name in headings[:words]),
        [total.get(name, "") for name in kept] if total else (),
    )
