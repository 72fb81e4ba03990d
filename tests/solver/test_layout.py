"""Imports run one way, as docs/architecture.md says."""

import ast
from pathlib import Path

import pytest

import evsp

pytestmark = pytest.mark.quick

PACKAGE = Path(evsp.__file__).parent
LAYERS = [
    "options", "budget", "network", "best", "relaxation", "tree", "heuristics", "answer",
    "branch_and_price", "fleet", "plan", "search", "solve",
]  # fmt: skip


def imports(path):
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    named = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    return named + [node.module for node in nodes if isinstance(node, ast.ImportFrom)]


def test_a_layer_imports_only_those_before_it():
    for path in (PACKAGE / "solver").rglob("[a-z]*.py"):
        layer = LAYERS.index(path.relative_to(PACKAGE / "solver").parts[0].removesuffix(".py"))
        used = {name.split(".")[2] for name in imports(path) if name.startswith("evsp.solver.")}
        assert used <= set(LAYERS[: layer + 1]), path


def test_the_kernels_know_nothing_of_the_solver():
    used = {name for path in (PACKAGE / "_ext").glob("*.pyi") for name in imports(path)}
    assert {name.split(".")[1] for name in used if name.startswith("evsp.")} == {"_ext"}


def test_only_one_file_knows_clp():
    knowing = [p.name for p in PACKAGE.rglob("*.py") if any("cylp" in name for name in imports(p))]
    assert knowing == ["_clp.py"]
