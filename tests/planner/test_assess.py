"""The operator's own blocks: against values worked by hand, enumeration and the solver."""

import csv
import math
import os
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import pytest

import evsp
from evsp.cli import main
from evsp.scenario import assess, read_scenario
from tests.solver import oracle

from . import on_a_line
from .on_a_line import BUS, DEPOT, station
from .random_blocks import random_scenario
from .samples import FEED, FREQUENCIES, feed_scenario

pytestmark = pytest.mark.filterwarnings("ignore::evsp.InputWarning")

HEADER = "trip_id,from,to,start,end,km,Block No.,route"
TYPE = BUS.replace("[vehicle]", '[[vehicles]]\nid = "e"')
DIESEL = '[[vehicles]]\nid = "d"\ndiesel = true\ncost = 1\n'
# With 10 km from the garage and back, 130 kWh, of which the battery gives 90.
TWO_TRIPS = "a,market,market,06:00,08:00,50,1,A b,market,market,09:00,11:00,60,1,B"
SEEDS = range(*map(int, os.environ.get("EVSP_SEEDS", "0:12").split(":")))


def cut_down(instance, verdict):
    return replace(instance, trips=[trip for trip in instance.trips if trip.id in verdict.trips])


def checked(scenario):
    assessment = assess(scenario)
    for verdict in assessment.by_type:
        assert (verdict.route is not None) == (verdict.status == "feasible") == (not verdict.reason)
        if verdict.route:
            result = evsp.Result("feasible", verdict.cost, None, None, 0, (verdict.route,))
            assert evsp.check(cut_down(scenario.instance, verdict), result) == []
    return assessment


def assessed(folder, trips, *tables, **keywords):
    return checked(on_a_line.scenario_of(folder, trips, *tables, header=HEADER, **keywords))


@pytest.mark.parametrize(
    ("tables", "timetable", "lowest"),
    [
        ([], "", -30),
        # Full for b, and then 60 kWh down; it charges again before it pulls in.
        ([station("market")], "", 40),
        ([station("market", "power_kw = 30")], "", 20),  # 100 - 50 + 30 - 60
        ([station("market", "power_kw = 30")], "layover_min = 60", 20),
        ([station("market", "power_kw = 30")], "buffer_min = 10", 15),
        ([station("market", "power_kw = 30\nsetup_min = 20")], "", 10),
        ([station("market", "power_kw = 30\nsetup_min = 22")], "", 9),
        ([station("market", "power_kw = 30\nplugs = 1")], "", 20),
        ([station("market", "power_kw = 30\nplugs = 0")], "", -30),
        # From 40: 20 kWh in 10 minutes, then 15 kWh in the other 50.
        ([station("market", "curve = [[0, 0], [30, 60], [130, 90]]")], "", 15),
        # 95 - 50 - 5 + 50 - 5 - 60, and 5 more to reach the mill again.
        ([station("mill")], "", 20),
        # 90 - 50 - 10 + 40 - 10 - 60, and 10 more to the garage.
        ([station("garage")], "", -10),
    ],
)
def test_the_lowest_level_is_the_highest_that_charging_can_keep(
    tmp_path, tables, timetable, lowest
):
    [block] = assessed(tmp_path, TWO_TRIPS, BUS, DEPOT, *tables, timetable=timetable).blocks
    assert block.status == ("feasible" if lowest >= 10 else "short of energy")
    assert (block.lowest_kwh, block.short_kwh) == pytest.approx((lowest, max(0, 10 - lowest)))
    assert (block.service_km, block.empty_km, block.kwh, block.late_min) == (110, 20, 130, 0)


def test_a_depots_hours_limit_the_charging_before_the_first_trip(tmp_path):
    trip, charger = "a,market,market,06:00,08:00,85,1,A", station("market")
    for opens, lowest in ("05:00", 15), ("05:47", 8):
        depot = DEPOT + f'opens = "{opens}"'
        [block] = assessed(tmp_path, trip, BUS, depot, charger).blocks
        assert block.lowest_kwh == pytest.approx(lowest)


def test_a_chain_of_stations_is_used_where_neither_would_do_alone(tmp_path):
    # 25 kWh after a. It would reach the quay with 5, or from a full charge start b with only 80.
    trips = "a,market,market,06:00,08:00,75,1,A b,quay,quay,10:50,11:00,80,1,A"
    [block] = assessed(tmp_path, trips, BUS, DEPOT, station("market"), station("quay")).blocks
    assert block.lowest_kwh == pytest.approx(20, abs=1e-5)
    assert [stop.id for stop in block.route.stops[-5:]] == ["a", "market", "quay", "b", "quay"]


def test_a_route_charges_only_what_its_day_needs(tmp_path):
    [block] = assessed(tmp_path, TWO_TRIPS, BUS, DEPOT, station("market")).blocks
    assert block.route.stops[1] == evsp.Stop("charge", "market", 480, 520, 40, 80)
    assert (len(block.route.stops), block.cost) == (3, 1020)


def test_two_charges_of_one_bus_cannot_share_a_slot_of_one_plug(tmp_path):
    # From 07:00 to 08:00 it has 10 minutes before b, and 30 after.
    trips = (
        "a,garage,garage,06:00,07:00,60,1,A b,garage,garage,07:10,07:30,20,1,A "
        "c,garage,garage,08:00,09:00,45,1,A"
    )
    for plugs, lowest in (1, 5), (2, 15):
        charger = station("garage", f"power_kw = 60\nplugs = {plugs}\nslot_min = 60")
        [block] = assessed(tmp_path, trips, BUS, DEPOT, charger).blocks
        assert block.lowest_kwh == pytest.approx(lowest)


@pytest.mark.parametrize(
    ("second", "keys", "late", "words"),
    [
        ("market,market,07:45,09:00", {}, 15, "overlaps trip 'a', which ends at 08:00"),
        ("mill,market,08:03,09:00", {}, 2, "needs 5.0 min to drive from 'market' to 'mill'"),
        ("mill,market,08:06,09:00", {"timetable": "layover_min = 4"}, 3, "and 4.0 min of layover"),
        ("market,market,08:00,09:00", {"timetable": "buffer_min = 1"}, 1, "1.0 min of buffer"),
        ("market,market,08:00,09:00", {"depot": 'opens = "05:57"'}, 7, "opens at 05:57"),
        ("market,market,08:00,09:00", {"depot": 'closes = "09:04"'}, 6, "closes at 09:04"),
    ],
)
def test_a_block_that_lacks_time_says_where_and_keeps_its_energy(
    tmp_path, second, keys, late, words
):
    trips = f"a,market,market,06:00,08:00,50,1,A b,{second},25,1,A"
    depot, timetable = DEPOT + keys.get("depot", ""), keys.get("timetable", "")
    [block] = assessed(tmp_path, trips, BUS, depot, timetable=timetable).blocks
    kwh = 100 if second.startswith("mill") else 95
    assert (block.status, block.late_min, block.kwh) == ("short of time", late, kwh)
    assert (block.lowest_kwh, block.short_kwh) == (100 - kwh, kwh - 90)
    assert words in block.reason
    assert f"{late:.1f} min" in block.reason


def test_a_missing_road_is_named(tmp_path):
    path = on_a_line.write(tmp_path, "a,market,mill,06:00,07:00,9,1,A", BUS, DEPOT, header=HEADER)
    (tmp_path / "drives.csv").write_text("from,to,minutes,km\ngarage,market,1,1\nmarket,mill,1,1")
    [block] = checked(read_scenario(path)).blocks
    assert (block.status, block.kwh, block.lowest_kwh) == ("no road", 10, None)
    assert block.reason == "there is no drive from 'mill' to 'garage'"


def test_the_best_depot_that_may_send_the_type_is_taken(tmp_path):
    trip, near = "a,quay,quay,06:00,07:00,40,1,A", '[[depots]]\nplace = "mill"\n'
    for tables, expected in [
        ((BUS, DEPOT, near), ("feasible", "mill", 30)),
        ((BUS, DEPOT, near + 'opens = "05:50"'), ("short of energy", "garage", 0)),
        ((BUS, DEPOT, near + "vehicles = 0"), ("short of energy", "garage", 0)),
        ((TYPE + 'depots = ["garage"]', DEPOT, near), ("short of energy", "garage", 0)),
        ((BUS + "count = 0", near), ("not allowed", "mill", 30)),
        ((BUS, near + "vehicles = 0"), ("not allowed", "mill", 30)),
    ]:
        [block] = assessed(tmp_path, trip, *tables).blocks
        assert (block.status, block.depot, block.lowest_kwh) == expected


def test_each_type_is_judged_and_an_electric_one_comes_first(tmp_path):
    trips = TWO_TRIPS + " c,garage,garage,06:00,07:00,30,2,A d,garage,garage,10:00,12:00,95,3,A"
    found = assessed(tmp_path, trips, DIESEL + "count = 1", TYPE + 'routes = ["A"]', DEPOT)
    assert [(b.id, b.vehicle, b.kwh) for b in found.blocks] == [
        ("2", "e", 30), ("1", "d", None), ("3", "d", None),
    ]  # fmt: skip
    assert [(v.status, v.short_kwh) for v in found.by_type if v.electric] == [
        ("feasible", 0), ("not allowed", 40), ("short of energy", 5),
    ]  # fmt: skip
    assert found.by_type[3].reason.startswith("the type may not serve route 'B'")
    assert (found.electric_blocks, found.most_out, found.complete) == (1, 2, True)
    assert (found.service_km, found.empty_km, found.kwh) == (235, 20, 30)
    assert "2 feasible blocks fall to type 'd', which is limited to 1 bus" in found.notes[0]
    assert "3 (2 only by diesel)" in str(found)
    assert "e: 1 feasible, 1 short of energy, 1 not allowed" in str(found)


@pytest.mark.parametrize("blocks", [2, 3])
def test_blocks_take_turns_at_the_plugs_or_else_a_note_says_so(tmp_path, blocks):
    # Each needs 25 of the 60 minutes between its trips.
    trips = " ".join(
        f"a{n},garage,garage,06:00,08:00,55,{n},A b{n},garage,garage,09:00,11:00,60,{n},A"
        for n in range(blocks)
    )
    tables = BUS, DEPOT, station("garage", "power_kw = 60\nplugs = 1\nslot_min = 5")
    scenario = on_a_line.scenario_of(tmp_path, trips, *tables, header=HEADER)
    found = checked(scenario)
    assert found.electric_blocks == blocks
    if blocks == 2:
        routes = tuple(block.route for block in found.blocks)
        assert evsp.check(scenario.instance, evsp.Result("feasible", 2000, 0, 0, 0, routes)) == []
        assert found.notes == ()
    else:
        assert "take 3 plugs at 'garage' at 08:00, which has 1" in found.notes[0]
        assert "2 of the 3 were found to fit" in found.notes[0]


def test_the_command_prints_a_summary_and_writes_text_as_text(tmp_path, capsys):
    trips = TWO_TRIPS.replace(",1,", ",=1+é,") + " c,mill,mill,07:00,08:00,20,007,A"
    trips += " d,mill,mill,07:00,08:00,20,,A"
    path, output = on_a_line.write(tmp_path, trips, BUS, DEPOT, header=HEADER), tmp_path / "b.csv"
    assert main(["assess", str(path), "-o", str(output)]) == 0
    printed = capsys.readouterr().out.splitlines()
    assert printed[:5] == [
        "blocks           2, with 3 trips; at most 2 out at once",
        "day              130 km in service, 50 km empty, 180 kWh",
        "feasible         1",
        "lowest level     50.0 kWh in block 007, with the best charging",
        "short of energy  1 (by 40.0 kWh)",
    ]
    assert "Left out, for want of a block_id: 1 trip of 4 ('d')." in printed
    assert output.read_bytes().startswith(b"\xef\xbb\xbf")
    first, second = csv.DictReader(output.read_text("utf-8-sig").splitlines())
    assert (first["block_id"], first["lowest_kwh"]) == ("'=1+é", "-30.000")
    assert ",".join(second.values()) == (
        "007,feasible,,garage,1,07:00:00,08:00:00,20.000,30.000,50.000,50.000,0.000,0.000,0.000,"
    )
    for arguments in [path, "-o", tmp_path / "trips.csv"], [output], [path, "-o", tmp_path / "x/y"]:
        assert main(["assess", *map(str, arguments)]) == 2
    assert (tmp_path / "trips.csv").read_text("utf-8").startswith(HEADER)


def test_a_timetable_without_blocks_says_so(tmp_path, capsys):
    assert main(["assess", str(feed_scenario(tmp_path))]) == 2
    assert "feed.zip: no trip of 2025-03-03 has a block_id" in capsys.readouterr().err
    found = assessed(tmp_path, "a,mill,mill,07:00,08:00,20,,A", BUS, DEPOT)
    assert (found.blocks, found.most_out, found.complete) == ((), 0, False)
    assert "fill a column named block_id" in found.notes[0]


def test_runs_to_a_headway_that_share_a_block_and_overlap_are_explained(tmp_path):
    trips = FEED["trips.txt"].replace("\n", ",7\n").replace("shape_id,7", "shape_id,block_id")
    changes = {"trips.txt": trips, "frequencies.txt": FREQUENCIES.replace("1800", "1200")}
    found = checked(read_scenario(feed_scenario(tmp_path, changes)))
    assert ([block.status for block in found.blocks], found.complete) == (["short of time"], False)
    assert "runs of frequencies.txt share one block_id but overlap" in found.notes[0]


def can_run(instance, verdict, reserve=None):
    """By enumerating every order of stations."""
    vehicle = instance._type_named(verdict.vehicle)
    vehicle = vehicle if reserve is None else replace(vehicle, reserve=reserve)
    trips = [trip for trip in instance.trips if trip.id in verdict.trips]
    trips.sort(key=lambda trip: trip.start)
    for depot in filter(vehicle._leaves, instance.depots):
        level = oracle.start_level(vehicle)
        for tail, head in pairwise([depot, *trips, depot]):
            ways = oracle.ways(instance, tail, head, vehicle) if level > -math.inf else ()
            # A duration of 0 at a station without plugs, which is always a way's only one.
            idle = [[0] * any(stop.plugs == 0 for stop in way.stations) for way in ways]
            levels = (way.level_after(level, none) for way, none in zip(ways, idle, strict=True))
            level = max(levels, default=-math.inf)
        if level > -math.inf:
            return True
    return False


def test_verdicts_and_lowest_levels_agree_with_enumeration(tmp_path):
    seen = Counter()
    for seed in SEEDS:
        scenario = random_scenario(tmp_path, seed)
        for verdict in checked(scenario).by_type:
            instance, lowest = scenario.instance, verdict.lowest_kwh
            assert can_run(instance, verdict) == (verdict.status == "feasible"), seed
            seen[verdict.status] += 1
            if verdict.status in ("feasible", "short of energy") and lowest > 1e-3:
                assert can_run(instance, verdict, lowest - 1e-4), seed
                if lowest + 1e-4 < oracle.start_level(instance._type_named(verdict.vehicle)):
                    assert not can_run(instance, verdict, lowest + 1e-4), seed
            kinds = [stop.kind for stop in verdict.route.stops] if verdict.route else []
            seen["chain"] += ("charge", "charge") in pairwise(kinds)
    assert len(+seen) == 6


def test_verdicts_agree_with_the_solver_where_slots_are_long(tmp_path):
    for seed in SEEDS[::6]:
        scenario = random_scenario(tmp_path, seed, slots=(30, 60, 120), plugs=(1, 1, 2))
        for verdict in checked(scenario).by_type:
            kinds = [
                replace(v, count=int(v.id == verdict.vehicle)) for v in scenario.instance.vehicles
            ]
            result = evsp.solve(replace(cut_down(scenario.instance, verdict), vehicles=kinds))
            assert result.status == ("optimal" if verdict.route else "infeasible"), seed


@pytest.mark.parametrize("name", ["redding", "umich", "hart"])
def test_real_blocks_pass_the_check_and_give_the_known_fleet(shared, real_feed, name):
    with (shared / "gtfs" / "answers.csv").open() as file:
        answer = next(row for row in csv.DictReader(file) if row["scenario"] == name)
    found = checked(real_feed(name))
    assert (found.most_out, found.complete) == (int(answer["operator_fleet"]), True)
    assert found.service_km == pytest.approx(float(answer["service_km"]), abs=1)
    assert 0 < found.electric_blocks < len(found.blocks)
