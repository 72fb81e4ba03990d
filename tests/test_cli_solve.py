"""`evsp solve`: first around a scripted solver, then from end to end."""

import io
import json
import os
import pty
import re
import shutil
import signal
import subprocess
import tempfile
import termios
import time
from dataclasses import fields, replace
from pathlib import Path
from types import SimpleNamespace

import pytest

import evsp
from evsp.cli import main
from evsp.cli._progress import ProgressDisplay
from tests.samples import EVSP, INSTANCE, INSTANCE_2, RESULT, saved

TOWN = Path(__file__).parents[1] / "examples" / "town" / "scenario.toml"
SENTENCE = "; no schedule has fewer than 1,468"
NO_SCHEDULE = {"cost": None, "routes": (), "status": "unknown", "root_bound": None}


@pytest.fixture
def solver(monkeypatch):
    """Stands in for `evsp.solve`: records its options, runs `meanwhile` and returns `result`."""
    script = SimpleNamespace(result=evsp.read_result(RESULT), meanwhile=lambda: None)

    def solve(instance, *, start, progress, **options):
        script.options, script.progress = options, progress
        script.meanwhile()
        return script.result

    monkeypatch.setitem(vars(evsp), "solve", solve)
    return script


@pytest.mark.parametrize("option", fields(evsp.Options), ids=lambda option: option.name)
def test_every_option_is_a_flag(solver, option):
    flag, about = option.name.replace("_", "-"), option.metadata
    if about["type"] is bool:
        cases = [([f"--{flag}"], True), ([f"--no-{flag}"], False)]
    else:
        cases = [([f"--{flag}", str(value)], value) for value in about["choices"] or [3]]
    for arguments, value in cases:
        assert main(["solve", str(INSTANCE), *arguments]) == 0
        assert 0 <= solver.options.pop("time_limit") < (3 if flag == "time-limit" else 60)
        assert solver.options == ({} if flag == "time-limit" else {option.name: value})


@pytest.mark.parametrize(("limit", "most"), [(100, 70), (10, 0), (float("inf"), float("inf"))])
def test_the_limit_counts_from_the_start_of_the_command(solver, tmp_path, limit, most):
    arguments = ["solve", str(INSTANCE), f"--time-limit={limit}", "-o", str(tmp_path / "r.json")]
    assert main(arguments, started=time.monotonic() - 30) == 0
    assert most / 2 <= solver.options["time_limit"] <= most
    assert evsp.read_result(tmp_path / "r.json").options["time_limit"] == limit


def test_the_summary_knows_the_stations_limits(solver, capsys):
    assert main(["solve", str(INSTANCE_2)]) == 0
    assert "fast: peak 1 of 1 plug at 420; 45.0 charged" in capsys.readouterr().out


def test_a_bad_option_is_refused(capsys):
    assert main(["solve", str(INSTANCE), "--time-limit", "nan"]) == 2
    assert "time_limit must be a number" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("method", "changes", "status"),
    [
        ("auto", {"stop_reason": "time limit"}, 0),
        ("auto", {"stop_reason": "interrupted"}, 130),
        ("auto", NO_SCHEDULE, 1),
        ("root", NO_SCHEDULE, 0),
        ("root", NO_SCHEDULE | {"lower_bound": None}, 1),
        ("root", NO_SCHEDULE | {"status": "infeasible"}, 1),
    ],
)
def test_the_result_is_written_whatever_the_exit_status(solver, tmp_path, method, changes, status):
    solver.result = replace(solver.result, **changes)
    output = tmp_path / "r.json"
    assert main(["solve", str(INSTANCE), "--method", method, "-o", str(output)]) == status
    assert replace(evsp.read_result(output), options=solver.result.options) == solver.result


def test_a_result_is_rescued_if_its_folder_vanishes(solver, tmp_path, monkeypatch, capsys):
    folder = tmp_path / "out"
    folder.mkdir()
    solver.meanwhile = lambda: shutil.rmtree(folder)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert main(["solve", str(INSTANCE), "-o", str(folder / "r.json")]) == 2
    rescued = re.search("the result is in (.*) instead", capsys.readouterr().err)[1]
    assert evsp.read_result(rescued).routes == solver.result.routes


@pytest.mark.parametrize(
    ("limit", "reason", "status"), [("0", "time limit", 1), ("inf", "interrupted", 130)]
)
def test_stopping_while_reading(tmp_path, limit, reason, status):
    endless, output = tmp_path / "input.json", tmp_path / "r.json"
    os.mkfifo(endless)
    command = [*EVSP, "solve", endless, "--time-limit", limit, "-o", output]
    # A shell ignores SIGINT in background jobs, and children would inherit that.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    finally:
        signal.signal(signal.SIGINT, previous)
    with process, endless.open("w"):
        if reason == "interrupted":
            process.send_signal(signal.SIGINT)
        _, errors = process.communicate(timeout=60)
    assert (process.returncode, errors) == (status, b"")
    result = evsp.read_result(output)
    assert (result.status, result.stop_reason) == ("unknown", reason)


def test_piped_progress_is_plain_throttled_and_ends_with_the_latest():
    stream = io.StringIO()
    with ProgressDisplay(stream, time.monotonic()) as display:
        for cost in range(3000, 1999, -1):
            display.update(evsp.Progress(0, "dive" if cost % 2 else "root", cost, 2, 1500))
    lines = stream.getvalue().split("\n")[:-1]
    assert 2 <= len(lines) < 100
    assert all(line.isprintable() for line in lines)
    assert lines[-1].endswith(" s  root  cost 2,000.00  bound 1,500.00  gap 25.000%  2 vehicles")


def test_on_a_terminal_one_line_is_redrawn_while_the_solver_is_silent(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    screen, terminal = pty.openpty()
    shown = ""
    with open(screen, "rb", buffering=0) as reader, open(terminal, "w") as stream:
        with ProgressDisplay(stream, time.monotonic()) as display:
            display.update(evsp.Progress(0, "root", 2e12, 2, 1e12))
            while len(set(re.findall(r"([\d.]+) s  root", shown))) < 3:
                shown += reader.read(1000).decode()
        assert "\n" not in shown
        assert " s  root  cost 2,000,000,000,000.00  gap 50.000%  2 vehicles\r" in shown


@pytest.mark.parametrize(
    ("columns", "start", "proof"),
    [
        (130, "s  first schedule  cost 20,000,000.00  bound 15,000,000.00  ", SENTENCE),
        (110, "s  first schedule  cost 20,000,000.00  ", SENTENCE),
        (90, "s  first schedule  ", SENTENCE),
        (80, "s  first schedule  ", " (at least 1,468)"),
        (60, "s  ", " (at least 1,468)"),
        (45, "", " (at least 1,468)"),
        (44, "", ""),
    ],
)
def test_a_narrow_terminal_keeps_the_gap_and_the_fleet(monkeypatch, columns, start, proof):
    monkeypatch.setenv("TERM", "xterm")
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, columns))
    shown = ""
    with open(screen, "rb", buffering=0) as reader, open(terminal, "w") as stream:
        with ProgressDisplay(stream, time.monotonic()) as display:
            display.update(evsp.Progress(0, "first schedule", 2e7, 1972, 1.5e7, 1468))
        while not shown.endswith("\r\x1b[K"):
            shown += reader.read(1000).decode()
    line = next(line for line in shown.split("\r\x1b[K") if "gap" in line)
    assert line.lstrip(" .0123456789") == f"{start}gap 25.000%  1,972 vehicles{proof}"
    assert len(line) < columns


@pytest.mark.parametrize(("path", "one"), [(TOWN, "1 bus"), (INSTANCE, "1 vehicle")])
def test_a_scenario_has_buses_and_an_instance_vehicles(solver, capsys, path, one):
    solver.result = replace(solver.result, least_vehicles=1)
    solver.meanwhile = lambda: solver.progress(evsp.Progress(0, "flow", None, 0, None, 1))
    assert main(["solve", str(path)]) == 0
    printed = capsys.readouterr()
    assert f"s  flow  at least {one}\n" in printed.err
    assert f"  {one}; no schedule has fewer\n" in printed.out


def test_from_end_to_end_with_nobody_reading_the_progress(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as closed:
        command = [*EVSP, "solve", INSTANCE, "-o", tmp_path / "r.json"]
        summary = subprocess.check_output(command, stderr=closed, text=True)
    assert re.match(r"status +optimal\ncost +1,012.00\n", summary)
    assert main(["check", str(INSTANCE), str(tmp_path / "r.json")]) == 0


def test_an_infeasible_instance_is_explained(tmp_path, capsys):
    path = saved(tmp_path, INSTANCE, {"trips.1.energy": 95})
    assert main(["solve", str(path), "-o", str(tmp_path / "r.json")]) == 1
    result = json.loads((tmp_path / "r.json").read_text())
    assert (result["status"], result["cost"], result["routes"]) == ("infeasible", None, [])
    assert "back" in result["explanation"]
    assert result["explanation"] in capsys.readouterr().out


@pytest.mark.parametrize(("kind", "charging"), [("scattered", "curved"), ("lines", "linear")])
def test_the_referee_accepts_a_generated_instance_solved(referee, tmp_path, kind, charging):
    instance, result = tmp_path / "i.json", tmp_path / "r.json"
    evsp.write(evsp.generate(30, kind=kind, charging=charging), instance)
    assert main(["solve", str(instance), "--method", "dive", "-o", str(result)]) == 0
    assert referee.replay(referee.read_instance(instance), json.loads(result.read_text()))[1] == []
