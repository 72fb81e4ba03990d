"""Runs a campaign on a Dask cluster.

Each run is sent to one named worker with a free thread. Left to itself, the scheduler would
queue short runs behind six-hour ones, and would keep feeding a worker with the wrong build.
"""

import sys
import threading
import time
import uuid
import warnings
from collections import Counter, deque
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

from distributed import Client, Future, KilledWorker

from runner._backlog import Backlog
from runner._build import current_build, same_build
from runner._command import tell
from runner._launcher import failure
from runner._roster import Roster
from runner._stall import Stall

_MOST_ATTEMPTS = 3


class Dispatchable(Protocol):
    """A run of a campaign, or a task of `evsp whatif`."""

    @property
    def name(self) -> str: ...

    def job(self) -> dict[str, Any]: ...


Run = TypeVar("Run", bound=Dispatchable)


def _remote_task() -> Callable[..., dict[str, Any]]:
    # A nested function is pickled by value, so the scheduler does not need evsp installed.
    def evsp_run(job: dict[str, Any], builds: list[str]) -> dict[str, Any]:
        try:
            import evsp

            # The worker's current folder may hold a user's runner.py.
            home = str(Path(evsp.__file__).parents[1])
            sys.path.insert(0, home)
            try:
                import runner  # noqa: F401
            finally:
                sys.path.remove(home)
            from runner._worker import work

            return work(job, builds)
        except Exception as error:
            return {"unusable": f"{type(error).__name__}: {error}"}

    return evsp_run


class Dispatcher(Generic[Run]):
    """Keeps every usable worker thread busy until all runs have finished."""

    def __init__(
        self,
        client: Client,
        finish: Callable[[Run, dict[str, Any]], None],
        most_at_once: int | None = None,
        tell: Callable[[str], None] = tell,
    ) -> None:
        self._client, self._finish, self._most_at_once = client, finish, most_at_once
        self._tell = tell
        self._builds = [current_build()]
        self._waiting: deque[Run] = deque()
        self._running: dict[Future[Any], tuple[Run, str]] = {}
        self._one_is_done = threading.Event()
        self._roster, self._backlog = Roster(client, tell), Backlog(client)
        self._losses: Counter[str] = Counter()
        self._stall: Stall | None = None

    def run(self, runs: Sequence[Run]) -> None:
        self._waiting.extend(runs)
        try:
            while self._waiting or self._running:
                self._roster.refresh()
                for future, (_, worker) in list(self._running.items()):
                    if future.done():
                        self._collect(future)
                    elif worker not in self._roster.threads:
                        self._lose(future)
                self._submit()
                self._show_backlog()
                self._roster.close_retired({worker for _, worker in self._running.values()})
                self._wait()
        finally:
            self._backlog.resize(0)
            for future in self._running:
                future.release()

    def put_first(self, runs: Sequence[Run]) -> None:
        """Add runs that one just finished has made possible."""
        self._waiting.extendleft(reversed(runs))

    def _submit(self) -> None:
        busy = Counter(worker for _, worker in self._running.values())
        free = [
            (thread, worker)
            for worker, threads in self._roster.usable.items()
            for thread in range(busy[worker], threads)
        ]
        for _, worker in sorted(free):
            if not self._waiting or len(self._running) == self._most_at_once:
                return
            run = self._waiting.popleft()
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                future = self._client.submit(
                    _remote_task(), run.job(), list(self._builds),
                    key=f"evsp-{uuid.uuid4().hex}", workers=[worker], allow_other_workers=False,
                )  # fmt: skip
            self._running[future] = run, worker
            future.add_done_callback(lambda _: self._one_is_done.set())

    def _show_backlog(self) -> None:
        if not self._roster.is_local:
            room = (self._most_at_once or sys.maxsize) - len(self._running)
            self._backlog.resize(min(len(self._waiting), room))

    def _wait(self) -> None:
        if self._running:
            self._stall = None
            self._one_is_done.wait(0.5)  # or look for workers that have come or gone
            self._one_is_done.clear()
        elif self._waiting:
            self._stall = self._stall or Stall(self._roster, self._tell)
            self._stall.go_on(len(self._waiting))
            time.sleep(0.25)

    def _collect(self, future: "Future[Any]") -> None:
        try:
            outcome = future.result(timeout=5)
        except TimeoutError:  # a slow link, or the worker has just died; the next round tells
            return
        except (CancelledError, KilledWorker, OSError):
            self._lose(future)
            return
        except Exception as error:  # the worker could not even unpickle the task
            outcome = {"unusable": f"{type(error).__name__}: {error}"}
        run, worker = self._running.pop(future)
        future.release()
        if "status" in outcome:
            self._finish(run, {**outcome, "worker": worker})
            return
        self._waiting.appendleft(run)
        build = outcome.get("build")
        if "machine_fault" in outcome:
            self._roster.retire(worker, outcome["machine_fault"])
        elif not build:
            self._roster.refuse(worker, outcome["unusable"])
        elif all(same_build(build, known) for known in self._builds):
            self._builds.append(build)  # the first worker of another platform
        else:
            reason = f"it has another build of evsp ({build}, not {self._builds[-1]})"
            self._roster.refuse(worker, reason)

    def _lose(self, future: "Future[Any]") -> None:
        run, worker = self._running.pop(future)
        future.release()
        self._losses[run.name] += 1
        if self._losses[run.name] < _MOST_ATTEMPTS:
            self._tell(f"warning: lost worker {worker}; {run} will run again")
            self._waiting.appendleft(run)
        else:
            self._finish(run, failure("lost", f"its worker was lost {_MOST_ATTEMPTS} times"))
