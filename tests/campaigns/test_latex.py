"""LaTeX tables stay on the page."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from runner import summary

from .test_summary import store

CONFIGS = ("exact", "dive(preset=default)", "dive(preset=paper)")
INSTANCES = ("D2_S4_C100_01", "D4_S8_C500_10")
DOCUMENT = r"""
\documentclass{article}\usepackage{booktabs}
\begin{document}\input{table}\end{document}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runs = [(name, c, 0, "feasible", 940_142.25, 1083.25) for name in INSTANCES for c in CONFIGS]
    store("wide", runs, lower_bound=939_658.75, gap=0.0005, root_bound=939_000.5)
    rows = [f"{name},940000.5,939000.5\n" for name in INSTANCES]
    Path("ref.csv").write_text("".join(["instance,best_known,root_bound\n", *rows]))


def latex(*flags):
    assert summary.main(["table", "wide", *flags, "-o", "table.tex"]) == 0
    return Path("table.tex").read_text()


def test_a_wide_table_is_split_between_configurations():
    parts = re.findall(r"\\begin\{tabular\}\{(\w+)\}(.*?)\\end", latex(), re.DOTALL)
    assert [columns for columns, _ in parts] == ["lrrrr"] * 3
    for config, (_, text) in zip(CONFIGS, parts, strict=True):
        assert f"{{{config}}}" in text
        assert r"D4\_S8\_C500\_10 & 940142.25 & 9401 & 939658.75 & 1083.25 \\" in text


def test_a_wider_page_keeps_it_whole():
    assert latex("--page-width", "900").startswith(r"\begin{tabular}{l" + "r" * 12 + "}")


def test_what_cannot_fit_is_reported(capsys):
    latex("--page-width", "100")
    assert "too long for a page of 100 pt" in capsys.readouterr().err


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_finds_no_default_table_too_wide():
    references = [], ["--reference", "ref.csv"]
    tables = [latex("--by", by, *more) for by in ("instance", "config") for more in references]
    Path("table.tex").write_text("\n".join(tables))
    Path("paper.tex").write_text(DOCUMENT)
    run = subprocess.run(["pdflatex", "-interaction=batchmode", "paper"], capture_output=True)
    log = Path("paper.log").read_text(errors="replace")
    assert run.returncode == 0, log
    assert re.findall(r"Overfull \\hbox.*", log) == []
