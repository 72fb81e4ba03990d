"""Building HTML in which text is escaped unless it was built here."""

import html
from collections.abc import Iterable, Sequence


class Html(str):
    """Markup, as opposed to text."""


def join(*parts: str) -> Html:
    return Html("".join(part if isinstance(part, Html) else html.escape(part) for part in parts))


def tag(element: str, /, *children: str, **attributes: str) -> Html:
    """`class_` stands for class, and `aria_label` for aria-label."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(value)}"'
        for key, value in attributes.items()
    )
    return Html(f"<{element}{written}>{join(*children)}</{element}>")


def table(header: Sequence[str], rows: Iterable[Sequence[str]], words: int = 1) -> Html:
    """A table whose first `words` columns hold text, and the others figures."""

    def row(element: str, cells: Sequence[str]) -> Html:
        text = (tag(element, cell, class_="text") for cell in cells[:words])
        return tag("tr", *text, *(tag(element, cell) for cell in cells[words:]))

    head = tag("thead", row("th", header)) if header else ""
    body = tag("tbody", *(row("td", cells) for cells in rows))
    return tag("div", tag("table", head, body), class_="scroll")
