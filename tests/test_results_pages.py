"""The pages of results and the manual: their links, and the script that fills their tables."""

import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

pytestmark = pytest.mark.quick

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("results/*.md"))]


@pytest.fixture
def tables(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "results")
    return SimpleNamespace(**runpy.run_path(str(ROOT / "results" / "tables.py")))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_no_table_is_left_empty(tables):
    made = [found for page in PAGES for found in tables.MADE.findall(page.read_text("utf-8"))]
    assert made
    lines = {comment: rows.count("\n") for comment, kind, _, rows in made if kind != "gaps"}
    assert [comment for comment, count in lines.items() if count <= 2] == []  # a heading alone


def test_the_headline_counts_no_proofs_where_every_run_was_capped(tables):
    capped = [{"status": "feasible", "seconds": "300"}]
    assert tables.headline._proofs_at_200(capped)[-1] == "0"
    assert tables.headline._proofs_at_300(capped)[-1] == "0 of the 1 tried"


def test_only_tables_whose_runs_are_stored_are_replaced(tables, tmp_path):
    (tmp_path / "new.md").write_text("| new |\n| --- |\n\nA remark.\n")
    page = "<!-- table {out}/new.md -->\n| old |\n\n<!-- table {out}/none.md -->\n| kept |\n\nEnd\n"
    expected = page.replace("| old |\n", "| new |\n| --- |\n")
    assert tables.refilled(page, tmp_path, tmp_path) == expected


def test_references_are_joined_by_instance(tables, tmp_path):
    (tmp_path / "a.csv").write_text("instance,cost\nx,1\ny,2\n")
    (tmp_path / "b.csv").write_text("instance,nodes\ny,7\n")
    tables.write_reference([tmp_path / "a.csv", tmp_path / "b.csv"], tmp_path / "both.csv")
    assert (tmp_path / "both.csv").read_text().split() == ["instance,cost,nodes", "x,1,", "y,2,7"]
