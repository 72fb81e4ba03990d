"""`evsp campaign`."""

import subprocess
import sys
from pathlib import Path

import pytest

from evsp.cli import main

from .helpers import answers, environment


def test_it_works_beside_a_users_own_runner(here, start):
    Path("runner.py").write_text("raise SystemExit('the wrong runner')")
    flags = ("--cluster", "--workers", "1", "--only-instances", "small1")
    # Without a safe path, the working folder comes first, in the worker and its supervisor too.
    client = start("evsp", "campaign", "quick.toml", *flags, PYTHONSAFEPATH="")
    assert client.wait(120) == 0, client.log.read_text()
    assert answers(Path("runs/quick")) == answers(Path("out"))[:6]


@pytest.mark.parametrize("verb", ["", "table", "profile", "gaps", "speedup"])
def test_help_names_the_command_as_it_was_typed(verb, capsys):
    with pytest.raises(SystemExit) as stop:
        main(["campaign", *verb.split(), "--help"])
    assert stop.value.code == 0
    assert capsys.readouterr().out.startswith(f"usage: evsp campaign {verb}")


def test_arguments_and_exit_statuses_pass_through(here, capsys):
    assert main(["campaign", "--dry-run", "--out", "out", "quick.toml"]) == 0
    assert main(["campaign", "table", "out"]) == 0
    assert "12 stored, 0 to run\n| instance" in capsys.readouterr().out
    assert main(["campaign", "absent.toml"]) == 2
    assert "absent.toml" in capsys.readouterr().err


def test_other_commands_do_not_load_the_runner():
    script = "import sys, evsp.cli; evsp.cli._parser(); print({'runner', 'dask'} & {*sys.modules})"
    loaded = subprocess.check_output([sys.executable, "-c", script], env=environment(), text=True)
    assert loaded == "set()\n"
