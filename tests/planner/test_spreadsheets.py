"""Headings, units, totals, dates and workbooks, and the scenario file's own spellings."""

import datetime
import io
import zipfile

import openpyxl
import pytest

import evsp
from evsp.scenario import read_scenario

from .packing import rezipped, workbook
from .samples import edit

pytestmark = [pytest.mark.quick, pytest.mark.filterwarnings("ignore::evsp.InputWarning")]

HEADER = "trip_id,from,to,start,end"
TRIP = "a,park,park,6:00,7:00"
TITLES = [*HEADER.split(","), "km"]
CELLS = TRIP.split(",")


def read(town, trips=None):
    if trips:
        (town / "trips.csv").write_text(trips, "utf-8")
    return read_scenario(town / "scenario.toml")


def read_book(town, data, keys=""):
    (town / "trips.xlsx").write_bytes(data)
    edit(town / "scenario.toml", '"trips.csv"', f'"trips.xlsx"\n{keys}')
    return read(town)


def spans(scenario):
    return [(trip.id, trip.start, trip.end) for trip in scenario.instance.trips]


@pytest.mark.parametrize(
    ("heading", "cell", "kwh"),
    [
        ("Distance (km)", "10", 12),
        ("Length [miles]", "10", 19.312128),
        ("distance_m", "10000", 12),
        ("Distance in metres", "10 000", 12),
        ("DistanceKm", "10 km", 12),
        ("Miles", "10", 19.312128),
        ("Trip (km)", "10", 12),
        ("km,Energy (kWh)", "10,45", 45),
        ("km,Energy (Wh)", '10,"45,000.0"', 45),
    ],
)
def test_units_are_converted(town, heading, cell, kwh):
    scenario = read(town, f"Trip No.,Origin,To,Start time,Arrival,{heading}\n{TRIP},{cell}")
    assert scenario.instance.trips[0].energy == pytest.approx(kwh)
    assert scenario.warnings == ()


def test_a_row_of_units_belongs_to_the_header(town):
    scenario = read(town, f"{HEADER},Distance\n,-,-,hh:mm,hh:mm,(mi)\n{TRIP},10")
    assert scenario.service_km == pytest.approx(16.09344)


def test_a_place_named_like_a_unit_is_a_place(town):
    edit(town / "places.csv", "lon\n", "lon\nM,,,\n")
    edit(town / "deadheads.csv", "km\n", "km\ngarage,M,5,2\n")
    assert "M" in read(town, f"{HEADER},km\na,M,M,6:00,7:00,10").instance.places


@pytest.mark.parametrize(("heading", "cell"), [("Time (s)", "2040"), ("Minutes", "0:34:00")])
def test_times_of_drives(town, heading, cell):
    (town / "deadheads.csv").write_text(f"From,To,{heading},km\ngarage,HARBOUR,{cell},14")
    instance = read(town).instance
    assert instance.travel.time[tuple(map(instance.place_index.get, ("garage", "harbour")))] == 34


def test_a_plural_is_not_a_unit(town):
    (town / "deadheads.csv").write_text("from,to,Times,km\ngarage,harbour,34,14")
    with pytest.raises(evsp.InputError, match="no column minutes"):
        read(town)


@pytest.mark.parametrize("heading", ["Energy", "Energy (BTU)", "kWh/km", "khw", "Distance (mi)"])
def test_a_column_that_looks_known_is_not_ignored_in_silence(town, heading):
    scenario = read(town, f"{HEADER},km,{heading},Notes,Driver\n{TRIP},10,5,x,y")
    (warning,) = scenario.warnings
    assert f"the column '{heading}' is ignored" in warning
    assert scenario.instance.trips[0].energy == 12


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        (f"km (miles)\n{TRIP},10", "needs a column named km or kwh"),
        (f"km\n,,,,,mi\n{TRIP},10", "needs a column named km or kwh"),
        (f"Miles,Metres\n{TRIP},1,2", "two columns named km: 'Miles' and 'Metres'"),
        (f"km\n{TRIP},10 mi", "line 2: km '10 mi' is not in the unit"),
        (f"km\n{TRIP},10²", "line 2: km must be a plain number"),
        (f"km\n{TRIP},10\n7,Mean Street,,6:00,7:00,1", "line 3: to is blank"),
        ("km\na,park,park,2025-03-03 6:00,2025-03-05 7:00,1", "2 days after '2025-03-03'"),
        ("km\na,park,park,2025-03-03T06:00Z,2025-03-03T07:00+01,1", "another time zone"),
    ],
)
def test_doubtful_tables_are_refused(town, rest, message):
    with pytest.raises(evsp.InputError, match=message):
        read(town, f"{HEADER},{rest}")


def test_semicolons_imply_decimal_commas(town):
    assert read(town, f"{HEADER},km\n{TRIP},".replace(",", ";") + "13,625").service_km == 13.625


def test_totals_are_skipped_and_other_rows_are_counted(town):
    clean = read(town)
    totals = {"trips": "TOTAL:,,,,,,9", "places": "Total,,315,-6", "deadheads": "Sum,,161,73"}
    for name, row in totals.items():
        with (town / f"{name}.csv").open("a") as file:
            file.write(row)
    assert (read(town).instance, read(town).warnings) == (clean.instance, ())
    scenario = read(town, f"{HEADER},km\nMorning\n{TRIP},10\nLine 7 total,,,,,10\n,,,,,10")
    assert scenario.service_km == 10
    assert "3 rows left out as a note or a sum: line 2 ('Morning')" in scenario.warnings[0]


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2025-03-31 23:45", "2025-04-01T00:23:00"),
        ("2025-03-31T23:45+02:00", "2025-04-01T00:23+02:00"),
        ("03/04/2025 23:45", "04/04/2025 00:23"),
        ("4/3/25 11:45 PM", "4/4/25 12:23 AM"),
        ("31 Dec 2025 23:45", "1 Jan 2026 0:23"),
        ("11:45 PM", "12:23 AM"),
    ],
)
def test_dates_and_midnight(town, start, end):
    scenario = read(town, f"{HEADER},km\na,park,park,{start},{end},10")
    assert spans(scenario) == [("a", 1425, 1463)]
    assert len(scenario.warnings) == (start == "11:45 PM")


def test_places_are_found_in_any_letter_case_that_is_clear(town):
    edit(town / "scenario.toml", '"garage"', '"Garage"')
    instance = read(town, f"{HEADER},km\na,PARK,Park,6:00,7:00,10").instance
    assert instance.places == ("garage", "market", "park")
    edit(town / "places.csv", "college,", "Park,Other,52.5,-1\ncollege,")
    with pytest.raises(evsp.InputError, match="from 'PARK' is not in"):
        read(town)


@pytest.mark.parametrize("epoch", [datetime.datetime(1899, 12, 30), datetime.datetime(1904, 1, 1)])
def test_cells_of_every_type(town, epoch):
    book = openpyxl.Workbook()
    book.epoch, sheet = epoch, book.active
    late = datetime.timedelta(hours=25)
    for row in (
        ["Winter timetable"], [], ["Line", *TITLES],
        [5, 7, "park", "park", datetime.time(6), datetime.time(6, 59, 59, 999_000), 13.625], [],
        [None, 8.0, "park", "park", late, 26 / 24, "12,5"], ["Total", *[None] * 5, "=SUM(G4:G6)"],
    ):  # fmt: skip
        sheet.append(row)
    sheet.merge_cells("A1:G1")
    sheet.merge_cells("A4:A6")
    sheet["B4"].number_format, sheet["F6"].number_format = "000", "h:mm"
    sheet["XFD1048576"].number_format = "0.0"  # formatting alone does not extend the table
    book.save(data := io.BytesIO())
    scenario = read_book(town, data.getvalue())
    assert spans(scenario) == [("007", 360, 420), ("8", 1500, 1560)]
    assert [(j.route, j.km) for j in scenario._details.journeys.values()] == [
        ("5", 13.625),
        ("5", 12.5),
    ]
    assert scenario.warnings == ()


def test_cells_with_dates(town):
    start, end = datetime.datetime(2025, 3, 3, 23, 30), datetime.datetime(2025, 3, 4)
    data = workbook(trips=[TITLES, [*CELLS[:3], start, end, 10]])
    assert spans(read_book(town, data)) == [("a", 1410, 1440)]


@pytest.mark.parametrize("stored", ["", "0", "10"])
def test_a_formula_needs_its_stored_result(town, stored):
    data = workbook(trips=[TITLES, [*CELLS, "=2*5"]])
    data = rezipped(data, lambda part: part.replace(b"</f><v />", f"</f><v>{stored}</v>".encode()))
    if stored == "10":
        assert read_book(town, data).service_km == 10
    else:
        with pytest.raises(evsp.InputError, match="sheet 'trips', row 2: km is a formula"):
            read_book(town, data)


def test_hidden_rows_are_read_with_a_warning(town):
    data = workbook(trips=[TITLES, [*CELLS, 10]])
    data = rezipped(data, lambda part: part.replace(b'<row r="2"', b'<row hidden="1" r="2"'))
    assert "1 row hidden from view: row 2" in read_book(town, data).warnings[0]


def test_one_workbook_holds_all_three_tables(town):
    clean = read(town).instance
    tables = {
        name: [line.split(",") for line in (town / f"{name}.csv").read_text("utf-8").splitlines()]
        for name in ("trips", "places", "deadheads")
    }
    tables["trips"][0].append("minutes")
    for name in ("places", "deadheads"):
        edit(town / "scenario.toml", f"{name}.csv", "trips.xlsx")
    data = workbook(buses=[["ID"], [1]], **tables)
    assert read_book(town, data, 'sheet = "Trips"').instance == clean


@pytest.mark.parametrize(
    ("keys", "message"),
    [("", "sheets are 'notes', 'week', so choose"), ('sheet = "x"', "no sheet 'x'; it has 'not")],
)
def test_the_sheets_are_listed(town, keys, message):
    with pytest.raises(evsp.InputError, match=message):
        read_book(town, workbook(notes=[["Read me"]], week=[TITLES]), keys)


def test_other_spreadsheet_formats_are_refused(town):
    with zipfile.ZipFile(town / "trips.csv", "w") as archive:
        archive.writestr("content.xml", "")
    with pytest.raises(evsp.InputError, match=r"an \.ods .* save it as \.xlsx"):
        read(town)
    with pytest.raises(evsp.InputError, match=r"an \.xls .* save it as \.xlsx"):
        read_book(town, b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")


def test_a_scenario_as_people_type_it(town):
    clean, path = read(town).instance, town / "scenario.toml"
    edit(path, "[vehicle]\ncost = 10000\nbattery_kwh", '[Vehicle]\nCost =\xa0"10 000"\nbattery-kWh')
    edit(path, "= 1.2", '= "1,2"')
    edit(path, "[24, 96]", '["24", "96"]')
    assert read(town).instance == clean
    edit(path, "\xa0", " ")
    path.write_bytes(path.read_text("utf-8").replace("invented", "Летний").encode("cp1251"))
    assert (read(town).instance, read(town).warnings) == (clean, ())


def test_a_scenario_in_the_code_page_that_it_states(town):
    path = town / "scenario.toml"
    edit(path, "layover_min", 'encoding = "cp1251"\nlayover_min')
    path.write_bytes(path.read_text("utf-8").replace("Alderwick", "Летний").encode("cp1251"))
    assert read(town).instance.name == "Летний"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("= 10000", '= "10,000"', "cost: '10,000' is ambiguous"),
        ('"05:00"', '"0500"', 'ambiguous: write "05:00"'),
        ("= 18", "= 18\nReserve_kWh = 9", "reserve_kwh is given twice"),
    ],
)
def test_doubtful_scenarios_are_refused(town, old, new, message):
    edit(town / "scenario.toml", old, new)
    with pytest.raises(evsp.InputError, match=message):
        read(town)
