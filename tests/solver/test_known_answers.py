"""Published and independently computed values, each schedule passed by the referee."""

import csv
import json

import pytest

import evsp

SUFFIX = {"cases": ".json", "wen": ".txt", "mdvsp": ".inp"}


@pytest.fixture
def run(shared, referee, tmp_path):
    def solve(folder, name, **options):
        with (shared / folder / "answers.csv").open(encoding="utf-8") as table:
            (answer,) = (row for row in csv.DictReader(table) if row["instance"] == name)
        path = shared / folder / (name + SUFFIX[folder])
        result = evsp.solve(evsp.read(path), time_limit=600, **options)
        if result.routes:
            result.write(tmp_path / "result.json")
            written = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))
            assert referee.replay(referee.read_instance(path), written)[1] == []
        return result, answer

    return solve


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize(
    "name",
    [
        "linear",
        "curved",
        "mixed",
        "rough",
        "limits",
        "sparse",
        "chain",
        "tight",
        "tight-infeasible",
    ],
)
def test_small_cases(run, name, preset):
    result, answer = run("cases", name, method="branch-and-price", preset=preset)
    assert result.status == answer["status"]
    if result.routes:
        assert result.cost == pytest.approx(float(answer["optimum"]), abs=1e-3)
        assert result.root_bound == pytest.approx(float(answer["lp_bound"]), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("D2_S4_C100_03", {"method": "branch-and-price", "preset": "paper"}),
        ("D2_S4_C100_02", {}),
        ("D4_S8_C100_06", {"method": "branch-and-price"}),
        ("D4_S8_C100_07", {"enumeration": False}),
    ],
)
def test_published_optima(run, name, options):
    result, answer = run("wen", name, **options)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(float(answer["optimum"]), abs=0.01)
    assert result.root_bound == pytest.approx(float(answer["root_bound"]), abs=0.05)


def test_a_tree_that_is_short_of_memory_reaches_the_same_optimum(run, monkeypatch):
    monkeypatch.setattr("evsp.solver.tree._MEMORY", 50_000)
    result, answer = run("wen", "D2_S4_C100_05", method="branch-and-price")
    assert result.status == "optimal"
    assert result.cost == pytest.approx(float(answer["optimum"]), abs=0.01)


def test_a_root_bound_at_500_trips(run):
    result, answer = run("wen", "D4_S8_C500_11", method="root")
    assert result.root_bound == pytest.approx(float(answer["root_bound"]), abs=0.05)


def test_a_dive_keeps_the_vehicles_that_the_papers_lost(run):
    result, answer = run("wen", "D8_S16_C200_16", method="dive")
    assert result.vehicles == int(answer["vehicles"])
    # This file has huge numbers for impossible drives, which must not set the scale of the steps.
    assert result.cost < float(answer["root_bound"]) + 100


def test_regrouping_alone_wins_lost_vehicles_back(run, monkeypatch):
    monkeypatch.setattr("evsp.solver.exact.dive", lambda *_: iter(()))
    monkeypatch.setattr("evsp.solver.exact.pairwise_for_tree", lambda *_: None)
    result, answer = run("wen", "D4_S8_C100_06", local_search=False, gap=0.005)
    first = next(entry for entry in result.statistics.history if entry.cost)
    assert first.vehicles > result.vehicles == int(answer["vehicles"])


def test_restarts_do_not_keep_the_search_from_the_optimum(run, monkeypatch):
    monkeypatch.setattr("evsp.solver.improve._STUCK", 1)
    monkeypatch.setattr("evsp.solver.improve._TREE_REACH", 0)
    monkeypatch.setattr("evsp.solver.exact._tree_share", lambda *_: 0.3)
    result, answer = run("wen", "D2_S4_C100_03")
    assert result.status == "optimal"
    assert result.cost == pytest.approx(float(answer["optimum"]), abs=0.01)


@pytest.mark.parametrize("name", ["n50m4s1", "n100m3s0", "n150m4s0"])
def test_optima_without_batteries(run, name):
    result, answer = run("mdvsp", name)
    assert (result.status, result.cost) == ("optimal", float(answer["optimum"]))


@pytest.mark.parametrize(("name", "vehicles"), [("redding", 15), ("cairns", 43), ("umich", 35)])
def test_real_timetables_reach_their_fleet_bound(shared, name, vehicles):
    result = evsp.solve(evsp.read(shared / "gtfs" / f"{name}.toml"), gap=0.001, time_limit=600)
    assert result.vehicles == vehicles
    assert result.gap <= 0.001


@pytest.mark.parametrize(
    ("name", "gap", "vehicles", "least"),
    [
        ("redding-night", 0.005, 17, 17),
        ("cairns-night", 0.005, 75, 75),
        ("cairns-slow", 0.03, 49, 48),
    ],
)
def test_batteries_that_bind_on_real_timetables(shared, name, gap, vehicles, least):
    result = evsp.solve(evsp.read(shared / "tight" / f"{name}.toml"), gap=gap, time_limit=600)
    assert least <= result.least_vehicles <= result.vehicles <= vehicles
