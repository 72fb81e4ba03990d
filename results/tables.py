"""Fill the tables and plots of the results' pages from stored runs: tables.py DATA OUT

A comment on a line of its own says how to make what follows it:

    <!-- summary ARGUMENTS -->   the table of `evsp campaign table ARGUMENTS`
    <!-- table FILE -->          the table that a script wrote to that file
    <!-- gaps ARGUMENTS -->      the picture of `evsp campaign gaps ARGUMENTS`
    <!-- headline -->            the table of headline.py

{data} and {out} stand for the two folders, {here} for this one, and {wen} for a table of all that
is known of the Wen instances. Whatever needs runs that are not in OUT stays as it is.
"""

import csv
import re
import shlex
import subprocess
import sys
from pathlib import Path

import headline

HERE = Path(__file__).parent
PAGES = [*sorted(HERE.glob("*.md")), HERE.parent / "README.md"]
MADE = re.compile(r"^(<!-- (summary|table|gaps|headline) (.*?) ?-->\n)((?:\|.*\n)*)", re.M)


def write_reference(sources: list[Path], path: Path) -> None:
    """The columns of all sources, joined by instance."""
    rows: dict[str, dict[str, str]] = {}
    for source in sources:
        for row in csv.DictReader(source.read_text(encoding="utf-8").splitlines()):
            rows.setdefault(row["instance"], {}).update(row)
    columns = list({name: None for row in rows.values() for name in row})
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, columns)
        writer.writeheader()
        writer.writerows(rows.values())


def refilled(page: str, data: Path, out: Path) -> str:
    places = {"data": data, "out": out, "here": HERE, "wen": out / "wen.csv"}

    def made(kind: str, arguments: str) -> str:
        if kind == "headline":
            return headline.table(places["wen"], out)
        words = [word.format(**places) for word in shlex.split(arguments)]
        if kind == "table":
            return Path(words[0]).read_text(encoding="utf-8")
        verb = "table" if kind == "summary" else kind
        command = [sys.executable, "-m", "evsp", "campaign", verb, *words]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout

    def replacement(match: re.Match[str]) -> str:
        comment, kind, arguments, _ = match.groups()
        needed = headline.CAMPAIGNS if kind == "headline" else re.findall(r"{out}/(\S+)", arguments)
        if not all((out / name).exists() for name in needed):
            return match[0]
        lines = made(kind, arguments).splitlines()
        return comment + "".join(f"{line}\n" for line in lines if line.startswith("|"))

    return MADE.sub(replacement, page)


def main(data: Path, out: Path) -> None:
    write_reference([data / "wen" / "answers.csv", HERE / "published.csv"], out / "wen.csv")
    for page in PAGES:
        page.write_text(refilled(page.read_text(encoding="utf-8"), data, out), encoding="utf-8")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
