"""Runs a campaign one run at a time, on this machine."""

from collections.abc import Sequence

import psutil

from evsp import InputError
from runner._launcher import Launcher
from runner._plan import Finish, Run


def run_serially(runs: Sequence[Run], finish: Finish) -> None:
    launcher = build = None
    default_cap = 0.9 * psutil.virtual_memory().total / 1e9
    try:
        for run in runs:
            if launcher is None or launcher.closed:
                launcher = Launcher()
                build = build or launcher.build
            if launcher.build != build:
                raise InputError("evsp changed while the campaign was running")
            outcome = launcher.run({**run.job(), "memory_gb": run.memory_gb or default_cap})
            if fault := outcome.get("machine_fault"):
                raise InputError(f"{fault}. Mend that, and run the command again to resume")
            finish(run, outcome)
    finally:
        if launcher is not None:
            launcher.close()
