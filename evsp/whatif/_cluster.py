"""Doing a study's tasks on the runner's Dask cluster."""

import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import evsp
from evsp._our_runner import our_runner
from evsp.errors import InputError
from evsp.solver.options import Options
from evsp.whatif._content import written_by
from evsp.whatif._folder import ROWS, SCENARIO
from evsp.whatif._grid import Grid
from evsp.whatif._study import Mishap, Study, Task, Watcher
from evsp.whatif._table import FAILED, INVALID


@dataclass(frozen=True)
class _Errand:
    """A task as the runner's dispatcher takes it. A solve travels without its feed."""

    task: Task
    grid: Grid
    options: Options
    folder: Path

    @property
    def name(self) -> str:
        return self.task.file

    def __str__(self) -> str:
        return self.task.variant.title

    def job(self) -> dict[str, Any]:
        from runner._bundle import Bundle, pack
        from runner._plan import charging_job, solving_job

        variant = self.task.variant
        if self.task.result is not None:
            bundle = pack(self.folder / ROWS / variant.folder_name / SCENARIO)
            return charging_job(bundle, self.task.result, self.options.time_limit)
        instance = self.grid.scenario(variant).instance
        bundle = Bundle({"instance.json": written_by(lambda path: evsp.write(instance, path))})
        return solving_job(bundle, asdict(self.options))


def work_on_cluster(
    study: Study,
    tasks: Sequence[Task],
    grid: Grid,
    options: Options,
    watcher: Watcher,
    *,
    folder: Path,
    address: str,
    workers: int | None,
) -> None:
    """An empty `address` starts a local cluster."""

    def errands(tasks: Sequence[Task]) -> list[_Errand]:
        return [_Errand(task, grid, options, folder) for task in tasks]

    def finish(errand: _Errand, outcome: dict[str, Any]) -> None:
        status = INVALID if outcome.get("failure") == "unreadable" else FAILED
        answer = outcome.get("result") or Mishap(outcome["message"], status)
        dispatcher.put_first(errands(study.finish(errand.task, answer)))

    if sys.platform == "win32":
        raise InputError("a cluster needs Linux, macOS or WSL; run whatif without one")
    watcher.working("solving")
    with our_runner():
        from runner._cluster import Dispatcher, cluster_for

        with cluster_for(address, workers, options.threads, study.rows_left) as client:
            dispatcher = Dispatcher(client, finish, workers, watcher.note)
            dispatcher.run(errands(tasks))
