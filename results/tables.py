"""Fill the tables and plots of results/README.md from stored runs: tables.py DATA OUT

Each `<!-- summary ARGUMENTS -->` line there is a call of `python -m runner.summary table`. Its
output replaces the table below it. {data} and {out} stand for the two folders. A table whose
campaigns are not in OUT stays as it is.
`<!-- table {out}/FILE -->` takes a table that a script made.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent
TABLE = re.compile(r"^(<!-- (summary|table) (.*?) -->\n)(\|.*?\n(?!\|))?", re.M | re.DOTALL)
PLOT = "gaps {out}/diving --reference {data}/wen/answers.csv --against published_alns"


def main(data: str, out: str) -> None:
    def summary(arguments: str, *more: str) -> str:
        words = [word.format(data=data, out=out) for word in shlex.split(arguments)]
        command = [sys.executable, "-m", "runner.summary", *words, *more]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout

    def is_stored(arguments: str) -> bool:
        return all(Path(out, name).exists() for name in re.findall(r"{out}/(\S+)", arguments))

    def refilled(match: re.Match[str]) -> str:
        if not is_stored(match[3]):
            return match[0]
        if match[2] == "table":
            return match[1] + Path(match[3].format(out=out)).read_text(encoding="utf-8")
        rows = summary(f"table {match[3]}").splitlines(keepends=True)
        return match[1] + "".join(row for row in rows if row.startswith("|"))

    page = HERE / "README.md"
    page.write_text(TABLE.sub(refilled, page.read_text(encoding="utf-8")), encoding="utf-8")
    if is_stored(PLOT):
        summary(PLOT, "-o", str(HERE / "diving.png"))


if __name__ == "__main__":
    main(*sys.argv[1:])
