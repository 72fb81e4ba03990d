"""Resuming, and what else may be in the folder."""

import multiprocessing
import os
import signal
import subprocess
from pathlib import Path

import pytest

import evsp
from evsp.cli import main
from evsp.whatif import whatif
from tests.campaigns.helpers import environment
from tests.planner.samples import edit
from tests.samples import EVSP

from .shuttle import PLUGS, SCENARIO, USE, columns, command

ROW = Path("out/rows/kwh_per_km=1")


def test_only_new_rows_are_solved(solves):
    first = whatif(SCENARIO, {USE: [1, 1.5]}, "out").rows
    Path("out/whatif.csv").unlink()
    (ROW / "result.json").unlink()
    edit(SCENARIO, "[timetable]", 'name = "Renamed"  # no change\n[timetable]')
    second = whatif(SCENARIO, {USE: [0.5, 1, 1.5]}, "out").rows
    assert (solves, second[1:]) == ([50, 75, 25], first)
    assert columns(USE) == [("0.5",), ("1",), ("1.5",)]
    assert evsp.read_result(ROW / "result.json").cost == 1000


def test_no_change_reuses_a_result(solves):
    def cost(**options):
        return whatif(SCENARIO, {USE: [1]}, "out", **options).rows[0].cost

    assert cost() == cost(seed=1) == 1000
    edit(SCENARIO, "cost = 1000", "cost = 700")
    assert cost() == 700
    edit(Path("trips.csv"), "09:00", "07:00")
    assert cost() == 1400
    assert (len(solves), evsp.read_result(ROW / "result.json").vehicles) == (4, 2)
    for stored in Path("out/solved").iterdir():
        stored.write_text(stored.read_text()[:40])
    with pytest.warns(evsp.InputWarning, match="is not as whatif wrote it"):
        assert (cost(), len(solves)) == (1400, 5)


def test_a_table_edited_meanwhile_is_not_solved_under_its_old_digest():
    def meddle(row):
        edit(Path("trips.csv"), "09:00", "07:00")

    with pytest.raises(evsp.InputError, match="its tables changed meanwhile"):
        whatif(SCENARIO, {USE: [1, 1.5]}, "out", progress=meddle)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_keeps_the_finished_rows(stop, solves, monkeypatch, capsys, request):
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, previous))
    assert main([*command(f"{USE}=1,1.5"), "--seed", "7"]) == 0
    solve = evsp.solve

    def stopped_as_the_second_ends(instance, *, progress, **options):
        def stopping(state):
            if (len(solves), state.phase) == (4, "done"):
                signal.raise_signal(stop)

        return solve(instance, progress=stopping, **options)

    monkeypatch.setattr(evsp, "solve", stopped_as_the_second_ends)
    assert main(command(f"{USE}=1,1.5")) == 130
    assert "interrupted with 1 of 2 rows done" in capsys.readouterr().err
    assert columns(USE) == [("1",)]
    assert os.listdir(f"{ROW}.5") == ["scenario.toml"]  # without the result of seed 7
    assert not Path("out/whatif.png").exists()
    assert main(command(f"{USE}=1,1.5")) == 0
    assert solves[2:] == [50, 75, 75]


def test_a_kill_keeps_the_finished_rows(solves):
    def die(row):
        signal.raise_signal(signal.SIGKILL)

    child = multiprocessing.get_context("fork").Process(
        target=lambda: whatif(SCENARIO, {USE: [1, 1.5]}, "out", progress=die)
    )
    child.start()
    child.join()
    assert (child.exitcode, columns(USE)) == (-signal.SIGKILL, [("1",)])
    assert (main(command(f"{USE}=1,1.5")), solves) == (0, [75])


def test_a_solve_that_breaks_is_a_row_and_is_tried_again(monkeypatch):
    def broken(*_, **__):
        raise MemoryError("no room")

    with monkeypatch.context() as patch:
        patch.setattr(evsp, "solve", broken)
        assert main(command(f"{USE}=1")) == 1
    assert columns("status", "explanation") == [("failed", "MemoryError: no room")]
    assert (main(command(f"{USE}=1")), columns("status")) == (0, [("optimal",)])


def test_a_planners_files_are_never_lost(capsys):
    Path("whatif.csv").write_text("mine")
    assert main(command(f"{USE}=1", folder=".")) == 2
    assert main(command(f"{USE}=1", folder="whatif.csv")) == 2
    assert Path("whatif.csv").read_text() == "mine"

    assert main(command(f"{USE}=1,1.5,2")) == 0
    assert main(["whatif", str(ROW / "scenario.toml"), "--vary", f"{USE}=1", "-o", "out"]) == 2
    assert "it would replace the input" in capsys.readouterr().err
    (ROW / "scenario.toml").write_text("edited")
    Path(f"{ROW}.5/report.html").write_text("mine")
    assert main(command(f"{USE}=1")) == 0
    assert "is kept as scenario-edited-1.toml" in capsys.readouterr().err
    assert (ROW / "scenario-edited-1.toml").read_text() == "edited"
    assert os.listdir(f"{ROW}.5") == ["report.html"]
    assert not Path("out/rows/kwh_per_km=2").exists()


def test_one_run_at_a_time_in_a_folder():
    def second_run(row):
        whatif(SCENARIO, {USE: [2]}, "out")

    with pytest.raises(evsp.InputError, match="another whatif is running"):
        whatif(SCENARIO, {USE: [1]}, "out", progress=second_run)


def test_a_local_cluster_beside_a_planners_own_runner():
    Path("runner.py").write_text("raise SystemExit('the wrong runner')")
    edit(SCENARIO, "[timetable]", 'name = "$x_{ $"\n[timetable]')
    settings = environment(PYTHONSAFEPATH="")  # so that the working folder comes first
    flags = [*command(f"{USE}=1.5", f"{PLUGS}=0,1"), "--cluster", "--workers", "1"]
    run = subprocess.run([*EVSP, *flags], env=settings, capture_output=True, text=True, timeout=300)
    assert run.returncode == 0, run.stderr
    assert columns("vehicles") == [("2",), ("1",)]
    assert Path("out/whatif.png").read_bytes().startswith(b"\x89PNG")
