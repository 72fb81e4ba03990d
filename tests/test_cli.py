"""The commands other than `solve`, and what all commands have in common."""

import json
import os
import subprocess
import sys

import pytest

import evsp
from evsp.cli import main
from tests.samples import EVSP, INSTANCE, RESULT, WEN, saved


def test_check_accepts_a_valid_result(capsys):
    assert main(["check", str(INSTANCE), str(RESULT)]) == 0
    assert capsys.readouterr().out == "valid: 1 vehicle, cost 1,012.00\n"


def test_check_lists_faults(tmp_path, capsys):
    assert main(["check", str(INSTANCE), str(saved(tmp_path, RESULT, {"cost": 5}))]) == 1
    assert capsys.readouterr().out == "cost says 5, but is 1012\nnot valid: 1 fault\n"


def test_check_does_not_call_a_missing_schedule_valid(tmp_path, capsys):
    changes = {"status": "unknown", "cost": None, "vehicles": 0, "routes": []}
    assert main(["check", str(INSTANCE), str(saved(tmp_path, RESULT, changes))]) == 1
    assert "no schedule" in capsys.readouterr().out


def test_convert(tmp_path, capsys):
    assert main(["convert", str(WEN), "-o", str(tmp_path / "wen.json")]) == 0
    assert evsp.read(tmp_path / "wen.json") == evsp.read(WEN)
    assert "2 trips, 1 depot, 1 station" in capsys.readouterr().out


def test_generate(tmp_path):
    settings = {"depots": 3, "stations": 1, "seed": 4, "kind": "lines", "charging": "curved"}
    settings |= {"plugs": 2, "slot": 7.5, "buffer": 2, "line_change_cost": 5}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
    assert main(["generate", "--trips", "30", *flags, "-o", str(tmp_path / "g.json")]) == 0
    assert evsp.read(tmp_path / "g.json") == evsp.generate(30, **settings)


@pytest.mark.parametrize("command", ["solve", "convert"])
def test_bad_input_is_one_line_and_status_2(tmp_path, capsys, command):
    path = saved(tmp_path, INSTANCE, {"trips.0.energy": -1})
    assert main([command, str(path), "-o", str(tmp_path / "out.json")]) == 2
    cause = "trips[0] ('out'): energy must not be negative, but is -1"
    assert capsys.readouterr() == ("", f"evsp: error: {path}: {cause}\n")
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("command", ["solve", "convert"])
def test_a_bad_output_is_refused_before_reading(tmp_path, capsys, command):
    path = tmp_path / "input.json"
    path.write_text("not even JSON")
    (tmp_path / "link.json").symlink_to(path)
    for output, cause in (("link.json", "also the input"), ("absent/out.json", "no directory")):
        assert main([command, str(path), "-o", str(tmp_path / output)]) == 2
        assert cause in capsys.readouterr().err


def test_warnings_are_plain_lines(tmp_path, capsys):
    (tmp_path / "w.txt").write_text(WEN.read_text().replace("0 1440 0 0\n400", "0 9 0 0\n400"))
    assert main(["convert", str(tmp_path / "w.txt"), "-o", str(tmp_path / "w.json")]) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("evsp: warning: w: the stations' opening hours")


@pytest.mark.parametrize("command", ["solve", "check", "convert", "generate", "export", "report"])
def test_help_and_usage(capsys, command):
    for arguments, status in (([command, "--help"], 0), ([command], 2)):
        with pytest.raises(SystemExit) as stop:
            main(arguments)
        assert stop.value.code == status
        assert f"usage: evsp {command}" in "".join(capsys.readouterr())


def test_the_module_runs_and_knows_its_version():
    assert subprocess.check_output([*EVSP, "--version"], text=True) == f"evsp {evsp.__version__}\n"


def test_output_to_a_pipe_is_only_the_file():
    output = subprocess.check_output([*EVSP, "convert", INSTANCE, "-o", "/dev/stdout"])
    assert json.loads(output)["name"] == "harbour"


@pytest.mark.parametrize(
    ("arguments", "status"),
    [(["check", INSTANCE, RESULT], 0), (["convert", INSTANCE, "-o", "/dev/stdout"], 141)],
)
def test_a_closed_pipe_is_quiet(arguments, status):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as closed:
        run = subprocess.run([*EVSP, *arguments], stdout=closed, stderr=subprocess.PIPE)
    assert (run.returncode, run.stderr) == (status, b"")


def test_check_loads_nothing_heavy_and_leaves_the_process_as_it_was():
    script = f"""
import logging, signal, sys, warnings, numpy
def state():
    return [*logging.root.handlers, *warnings.filters, warnings.showwarning,
            signal.getsignal(signal.SIGINT)]
before = state()
import evsp.cli
assert evsp.cli.main(["check", {str(INSTANCE)!r}, {str(RESULT)!r}]) == 0
assert state() == before
print(sorted(sys.modules.keys() & {{"cylp", "scipy", "matplotlib", "dask", "evsp._ext"}}))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("[]\n")
