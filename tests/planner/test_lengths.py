"""How far a feed's trips run, and what becomes of misplaced stops and shapes."""

import pytest

import evsp
from evsp.cli import main

from .samples import one_vehicle_each
from .small_feeds import only_doubt, quietly, trip, write_feed


def lengths(path):
    return {trip.id: trip.energy for trip in quietly(path).instance.trips}


def about(km):
    return pytest.approx(km, abs=0.05)


@pytest.mark.parametrize(
    ("shape", "stops", "km"),
    [
        ("ABC", "A B", 10),
        ("ABC", "B C", 10),
        ("ABC", "C B", 10),  # against the shape
        ("ABCBA", "A B", 10),
        ("ABCBA", "B A", 10),
        ("ABCBA", "A C B", 30),
        ("ABCBA", "B C B", 20),
        ("ABCBA", "A C A", 40),
        ("ABDEA", "A A", 40),  # a ring that lists only its ends
        ("ABDEA", "B B", 40),
        ("ABDEA", "A B D", 20),
        ("ABDEA", "D E A B", 30),  # across the ring's start
        ("ABDEA", "A B D E A B D E A", 80),
        ("ABCB", "A B", 30),  # past the last stop, and back to it
        ([(-0.4, 0), "A", "B", (10.4, 0)], "A B", 10.8),  # small overhangs
        ([(-3, 0), (15, 0)], "A B", 10),  # no point at either stop
    ],
)
def test_a_trip_runs_the_part_of_its_shape_between_its_stops(tmp_path, shape, stops, km):
    path = write_feed(tmp_path, {"t": trip(stops, end="10:00")}, shape)
    assert lengths(path) == {"t": about(km)}
    assert quietly(path).warnings == ()


def test_a_shape_that_passes_the_last_stop_twice_may_be_drawn_for_a_longer_trip(tmp_path):
    trips = {"short": trip("A B"), "long": trip("A B C B")}
    assert lengths(write_feed(tmp_path, trips, "ABCB")) == {"short": about(10), "long": about(30)}


@pytest.mark.parametrize(
    ("shape", "along", "km"),
    [
        ("ABCB", "0 1000", 10),
        ("ABCBA", "0 3000", 30),
        ("ABCBA", "0 30", 10),  # in another unit than the shape's
        ("ABCBA", "0 0", 10),
        ("ABCBA", "0 far", 10),
    ],
)
def test_stated_distances_count_where_they_lead_to_the_stops(tmp_path, shape, along, km):
    assert lengths(write_feed(tmp_path, {"t": trip("A B", along=along)}, shape)) == {"t": about(km)}


def test_a_shape_may_cross_the_date_line(tmp_path):
    stops = {"A": "0,179.95", "B": "0,-179.95"}
    path = write_feed(tmp_path, {"t": trip("A B")}, ["0,179.9", "0,-179.8"], stops)
    assert lengths(path) == {"t": about(11.12)}


@pytest.mark.parametrize(
    ("shape", "stops", "km"),
    [
        (["A", (1, 0)], "A B", 10),
        ("ED", "A B", 10),
        ("AB", "A E D B", 30),
        (["A", (1, 0), "A"], "A B A", 20),
    ],
)
def test_no_trip_is_shorter_than_its_stops_allow(tmp_path, shape, stops, km):
    path = write_feed(tmp_path, {"t": trip(stops)}, shape)
    assert lengths(path) == {"t": about(km)}
    assert "1 trip with a shape that is too short for the stops" in only_doubt(path)


@pytest.mark.parametrize(
    "shape",
    [
        ["A", "0,0", "B"],
        ["0,0", "A", "B"],
        ["A", "B", "0,0"],
        ["A", "-10,20", "-10.01,20", "B"],
        [*((km, 0) for km in range(6)), (5, 40), *((km, 0) for km in range(6, 11))],
    ],
)
def test_stray_shape_points_are_dropped(tmp_path, shape):
    path = write_feed(tmp_path, {"t": trip("A B")}, shape)
    assert lengths(path) == {"t": about(10)}
    assert "1 shape with points far off the route: 's'" in only_doubt(path)


@pytest.mark.parametrize("shape", ["", "AB"])
@pytest.mark.parametrize("stops", ["A M B", "A B M", "M A B"])
@pytest.mark.parametrize("position", [(5, 300), "-10,20", "0,0"])
def test_a_misplaced_stop_is_named_and_not_driven_to(tmp_path, shape, stops, position):
    path = write_feed(tmp_path, {"t": trip(stops)}, shape, {"M": position})
    assert lengths(path) == {"t": about(10)}
    assert quietly(path).instance.travel.energy.max() == about(10)
    assert "'M' (Stop M); not counted in lengths" in only_doubt(path)


@pytest.mark.parametrize("position", ["0,0", "-10,20", ","])
def test_a_terminal_that_nothing_else_locates_is_refused_by_name(tmp_path, position):
    with pytest.raises(evsp.InputError, match=r"trip 't' cannot be measured.*'B' \(Stop B\)"):
        quietly(write_feed(tmp_path, {"t": trip("A B")}, stops={"B": position}))


def test_a_coach_and_a_spur_raise_no_doubt(tmp_path):
    trips = {"coach": trip("A E M", end="11:00"), "spur": trip("A C B")}
    assert quietly(write_feed(tmp_path, trips, stops={"M": (0, 260)})).warnings == ()


@pytest.mark.filterwarnings("ignore::evsp.InputWarning")
@pytest.mark.parametrize(
    "command", [("check",), ("report", "-o", "page.html"), ("export", "--csv", "blocks.csv")]
)
def test_a_result_for_the_whole_shape_is_told_of_the_corrected_length(
    tmp_path, monkeypatch, capsys, command
):
    monkeypatch.chdir(tmp_path)
    as_long_as_before = quietly(write_feed(tmp_path, {"t": trip("A C B")}, "ABCB"))
    one_vehicle_each(as_long_as_before.instance).write("result.json")

    def said(**times):
        path = write_feed(tmp_path, {"t": trip("A B", along="0 1000", **times)}, "ABCB")
        assert main([command[0], str(path), "result.json", *command[1:]]) != 0
        return "".join(capsys.readouterr())

    assert "corrected the length of 1 trip: 't' from 30.0 to 10.0 km; solve it again" in said()
    assert "corrected" not in said(start="08:05")
