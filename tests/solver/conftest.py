"""Solving a shared instance, with the schedule passed by the referee."""

import csv
import json

import pytest

import evsp

SUFFIX = {"cases": ".json", "cases2": ".json", "wen": ".txt", "mdvsp": ".inp"}


@pytest.fixture
def run(shared, referee, tmp_path):
    def solve(folder, name, **options):
        with (shared / folder / "answers.csv").open(encoding="utf-8") as table:
            rows = csv.DictReader(table)
            (answer,) = (row for row in rows if row[rows.fieldnames[0]] == name)
        path = shared / folder / (name + SUFFIX[folder])
        result = evsp.solve(evsp.read(path), time_limit=600, **options)
        if result.routes:
            result.write(tmp_path / "result.json")
            written = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))
            assert referee.replay(referee.read_instance(path), written)[1] == []
        return result, answer

    return solve
