"""Published and independently computed values, each schedule passed by the referee."""

import pytest

import evsp


@pytest.mark.quick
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


@pytest.mark.parametrize("number", [100, 101])
@pytest.mark.parametrize("kind", ["plugs", "plugs-curved", "plugs-only", "lines"])
def test_small_cases_with_plugs_or_lines(run, kind, number):
    result, answer = run("cases2", f"{kind}-{number}")
    assert result.status == "optimal"
    assert result.cost == pytest.approx(float(answer["optimum"]), abs=1e-3)


@pytest.mark.parametrize("number", [100, 101])
@pytest.mark.parametrize("kind", ["types", "diesel", "part-charged", "everything"])
def test_small_cases_with_vehicle_types(run, kind, number):
    result, answer = run("cases2", f"{kind}-{number}")
    assert result.status == answer["status"]
    if result.routes:
        assert result.cost == pytest.approx(float(answer["optimum"]), abs=1e-3)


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
    monkeypatch.setattr("evsp.solver.tree.frontier._MEMORY", 50_000)
    result, answer = run("wen", "D2_S4_C100_05", method="branch-and-price")
    assert result.status == "optimal"
    assert result.cost == pytest.approx(float(answer["optimum"]), abs=0.01)


def test_a_root_bound_at_500_trips(run):
    result, answer = run("wen", "D4_S8_C500_11", method="root")
    assert result.root_bound == pytest.approx(float(answer["root_bound"]), abs=0.05)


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
