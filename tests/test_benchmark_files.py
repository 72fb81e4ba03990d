import gzip
import json
import math

import numpy as np
import pytest

import evsp
from tests.samples import MDVSP, WEN

pytestmark = pytest.mark.quick


def test_a_wen_file():
    instance = evsp.read(WEN)
    assert (instance.name, instance.places) == ("wen", ("D1", "S1", "T1", "T2"))
    assert instance.vehicle == evsp.Vehicle(cost=10_000, battery=150)
    assert instance.depots == (evsp.Depot("D1", "D1", opens=0, closes=1440),)
    assert instance.stations == (evsp.Station("S1", "S1", evsp.Curve.linear(1.25, 150)),)
    assert instance.trips[0] == evsp.Trip("T1", "T1", "T1", 400, 460.5, energy=70.25)
    for matrix in (instance.travel.time, instance.travel.energy, instance.travel.cost):
        assert matrix[2].tolist() == [12, 13, 0, 22]


def test_an_mdvsp_file_lists_trips_so_that_connections_run_forward():
    instance = evsp.read(MDVSP)
    assert [trip.id for trip in instance.trips] == ["T2", "T3", "T1"]
    assert all(trip.origin == trip.id and trip.end == 0 for trip in instance.trips)
    assert [depot.vehicles for depot in instance.depots] == [1, 2]
    assert instance.vehicle.cost == 0
    assert instance.travel.cost[instance.place_index["T2"]].tolist() == [502, 503, 7, math.inf, 4]


@pytest.mark.parametrize("sample", [WEN, MDVSP], ids=["wen", "mdvsp"])
def test_gzip_and_windows_text(tmp_path, sample):
    path = tmp_path / f"{sample.name}.gz"
    text = sample.read_text().replace("\n", "\r\n").replace(" ", "\t")
    path.write_bytes(gzip.compress(text.encode("utf-8-sig")))
    assert evsp.read(path) == evsp.read(sample)


def altered(folder, sample, old, new):
    assert old in sample.read_text()
    path = folder / sample.name
    path.write_text(sample.read_text().replace(old, new, 1))
    return path


@pytest.mark.parametrize(
    ("sample", "old", "new", "message"),
    [
        (WEN, "150\n0.8", "", "truncated, or the counts are wrong: 1 depots, 1 stations and 2"),
        (WEN, "0.8", "0.", "line 11: the charging time per unit of energy must be above 0"),
        (WEN, "0.8", "0.8\n7", "line 12: too many numbers"),
        (WEN, "1 1 2", "1 1 900000000000", "truncated, or the counts are wrong"),
        (WEN, "1 1 2", "1 1 2.5", "line 1: the count of trips must be a whole number"),
        (WEN, "70.25", "nan", "line 4: the energy of T1 must be a finite number, not NaN"),
        (WEN, "70.25", "-70", "line 4: the energy of T1 must not be negative"),
        (WEN, "70.25", "70,25", "line 4: '70,25' is not a number; use decimal points"),
        (WEN, "70.25", "7_0", "line 4: '7_0' is not a number"),
        (WEN, " 22", " 1e300", "line 8: the drive from T1 to T2 is too large"),
        (WEN, "600 650", "600 550", "('T2'): ends at 550, before it starts at 600"),
        (MDVSP, "2 -1 -1\n", "", "truncated"),
        (MDVSP, "2 3 1 2", "2 3 1 -2", "line 1: the vehicle limit of D2 must not be negative"),
        (MDVSP, " 7 ", " -7 ", "line 5: the cost from T2 to T1 (-1 forbids a drive) must not"),
        (MDVSP, "501 -1 -1 -1", "501 -1 -1 0", "form a cycle: T1 -> T3 -> T1"),
    ],
)
def test_a_bad_file_names_the_line_and_cause(tmp_path, sample, old, new, message):
    path = altered(tmp_path, sample, old, new)
    with pytest.raises(evsp.InputError) as error:
        evsp.read(path)
    assert str(error.value).startswith(f"{path}: ")
    assert message in str(error.value)


def test_station_hours_are_not_ignored_silently(tmp_path):
    with pytest.warns(evsp.InputWarning, match="opening hours are ignored"):
        evsp.read(altered(tmp_path, WEN, "0 1440 0 0\n400", "0 900 0 0\n400"))


@pytest.mark.parametrize(
    "name", ["wen/D2_S4_C100_01.txt", "wen/D8_S16_C200_16.txt", "mdvsp/n150m4s0.inp"]
)
def test_published_files_read_as_the_referee_reads_them(shared, referee, tmp_path, name):
    instance, theirs = evsp.read(shared / name), referee.read_instance(shared / name)
    evsp.write(instance, tmp_path / "ours.json")
    ours = json.loads((tmp_path / "ours.json").read_text())
    assert ours["travel"] == theirs["travel"]
    assert theirs["vehicle"].items() <= ours["vehicle"].items()
    for group in ("depots", "stations", "trips"):
        items = {item["id"]: item for item in ours[group]}
        assert len(items) == len(theirs[group])
        for item in theirs[group]:
            places = {key: instance.places[item[key]] for key in {"place", "from", "to"} & {*item}}
            assert (item | places).items() <= items[item["id"]].items()


def test_no_published_mdvsp_connection_runs_backward(shared):
    instance = evsp.read(shared / "mdvsp/m4n500s0.inp")
    order = [instance.place_index[trip.origin] for trip in instance.trips]
    allowed = np.isfinite(instance.travel.cost[np.ix_(order, order)])
    assert allowed.any()
    assert not np.tril(allowed).any()
