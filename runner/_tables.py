"""Lays summary columns out as a table, in Markdown, LaTeX or CSV."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from evsp import InputError
from runner._columns import Cell, Column, grouped
from runner._data import Row
from runner._store import csv_line

_NOTE = "Leaves out runs that have no value."
_LATEX_ESCAPES = str.maketrans(
    {
        **{letter: "\\" + letter for letter in "&%$#_{}"},
        "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
        "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}",
    }
)  # fmt: skip


@dataclass(frozen=True)
class Table:
    """Text cells under (configuration, heading) pairs; the first column names the row."""

    headings: list[tuple[str, str]]
    body: list[list[str]]
    footer: list[list[str]]
    partial: set[tuple[int, int]]  # (row, column), counting on into the footer

    def marked(self, mark: str, escape: Callable[[str], str], missing: str) -> list[list[str]]:
        return [
            [
                (escape(text) or missing * (r < len(self.body))) + mark * ((r, c) in self.partial)
                for c, text in enumerate(row)
            ]
            for r, row in enumerate(self.body + self.footer)
        ]

    @property
    def flat_headings(self) -> list[str]:
        return [f"{group}: {heading}" if group else heading for group, heading in self.headings]


def by_instance(rows: Sequence[Row], columns: Sequence[Column], sort: Column | None) -> Table:
    """A row per instance with the configurations side by side, then a row over all instances."""
    configs = list(grouped(rows, "config"))
    layout = [("", column) for column in columns if column.is_reference]
    layout += [(config, c) for config in configs for c in columns if not c.is_reference]

    def cell(group: list[Row], config: str, column: Column) -> Cell:
        if config:
            mine = [row for row in group if row["config"] == config]
        else:  # once per instance, however many runs it has
            firsts = (
                max(runs, key=lambda row: not row["failed"])
                for runs in grouped(group, "instance").values()
            )
            mine = list(firsts)
        return _against(column.over(mine), mine, group)

    groups = _ordered(grouped(rows, "instance"), sort)
    cells = [[cell(group, *place) for place in layout] for group in groups.values()]
    overall = [cell(list(rows), *place) for place in layout]
    cells.append([Cell(None) if isinstance(each.value, str) else each for each in overall])
    headings = [(config * (len(configs) > 1), column.heading) for config, column in layout]
    texts = _texts([*groups, "all"], cells, [column for _, column in layout], len(groups))
    return Table([("", "instance"), *headings], texts[:-1], texts[-1:], _partial(cells))


def by_config(rows: Sequence[Row], columns: Sequence[Column], sort: Column | None) -> Table:
    groups = _ordered(grouped(rows, "config"), sort)
    cells = [[_against(c.over(group), group, rows) for c in columns] for group in groups.values()]
    headings = [("", "configuration"), *(("", column.heading) for column in columns)]
    return Table(headings, _texts(list(groups), cells, columns, len(groups)), [], _partial(cells))


def _against(cell: Cell, mine: Sequence[Row], everyone: Sequence[Row]) -> Cell:
    """Mark a value that misses instances which its neighbours cover."""
    fewer = len(grouped(mine, "instance")) < len(grouped(everyone, "instance"))
    return Cell(cell.value, cell.value is not None and (cell.partial or fewer))


def _ordered(groups: dict[str, list[Row]], sort: Column | None) -> dict[str, list[Row]]:
    if sort is None:
        return groups
    keys = {name: sort.number(group) for name, group in groups.items()}
    if all(key is None for key in keys.values()):
        raise InputError(f"--sort: {sort.heading} has no values")
    names = sorted(groups, key=lambda name: (keys[name] is None, keys[name] or 0))
    return {name: groups[name] for name in names}


def _partial(cells: list[list[Cell]]) -> set[tuple[int, int]]:
    return {(r, c + 1) for r, row in enumerate(cells) for c, cell in enumerate(row) if cell.partial}


def _texts(
    names: list[str], cells: list[list[Cell]], columns: Sequence[Column], body_rows: int
) -> list[list[str]]:
    def decimals(column: Column, rows: list[list[Cell]]) -> int:
        if column.decimals is not None:
            return column.decimals
        values = [row[c].value for row in rows for c, each in enumerate(columns) if each is column]
        numbers = [abs(value) for value in values if isinstance(value, float)]
        if all(number.is_integer() for number in numbers):
            return 0
        return 2 if max(numbers) >= 0.1 else 5

    # Whole numbers stay whole in the body, although their mean in the footer is not.
    in_body = [decimals(column, cells[:body_rows]) for column in columns]
    in_footer = [decimals(column, cells) for column in columns]
    return [
        [name, *map(_text, row, in_body if r < body_rows else in_footer)]
        for r, (name, row) in enumerate(zip(names, cells, strict=True))
    ]


def _text(cell: Cell, decimals: int) -> str:
    return f"{cell.value:z.{decimals}f}" if isinstance(cell.value, float) else cell.value or ""


def as_markdown(table: Table) -> str:
    def escape(text: str) -> str:
        return text.replace("|", r"\|").replace("*", r"\*")

    rows = [[*map(escape, table.flat_headings)], *table.marked("†", escape, "-")]
    widths = [max(4, *map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    lines = [
        "| " + " | ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) + " |"
        for row in rows
    ]
    return "\n".join(lines + ["", f"† {_NOTE}"] * bool(table.partial)) + "\n"


def as_latex(table: Table) -> str:
    """A `tabular` for the booktabs package."""

    def escape(text: str) -> str:
        return text.translate(_LATEX_ESCAPES)

    def line(cells: Sequence[str]) -> str:
        return " & ".join(cells) + r" \\"

    width = len(table.headings)
    lines = [rf"\begin{{tabular}}{{l{'r' * (width - 1)}}}", r"\toprule"]
    spans, rules, first = [], "", 1
    for group, members in itertools.groupby(group for group, _ in table.headings):
        count = len(list(members))
        spans.append(rf"\multicolumn{{{count}}}{{c}}{{{escape(group)}}}")
        rules += rf"\cmidrule(lr){{{first}-{first + count - 1}}}" if group else ""
        first += count
    if rules:
        lines += [line(spans), rules]
    lines += [line([escape(heading) for _, heading in table.headings]), r"\midrule"]
    for number, row in enumerate(table.marked(r"$^\dagger$", escape, "--")):
        lines += [r"\midrule"] * (number == len(table.body)) + [line(row)]
    lines.append(r"\bottomrule")
    if table.partial:
        lines.append(line([rf"\multicolumn{{{width}}}{{l}}{{$^\dagger$ {_NOTE}}}"]))
    return "\n".join([*lines, r"\end{tabular}", ""])


def as_csv(table: Table) -> str:
    return "".join(map(csv_line, [table.flat_headings, *table.body, *table.footer]))
