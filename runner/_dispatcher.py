"""Runs a campaign on a Dask cluster.

Each run is sent to one named worker with a free thread. Left to itself, the scheduler would
queue short runs behind six-hour ones, and would keep feeding a worker with the wrong build.
"""

import contextlib
import json
import logging
import signal
import threading
import time
import uuid
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from multiprocessing import resource_tracker
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

import dask.config
from dask.system import CPU_COUNT
from distributed import Client, Future, KilledWorker, LocalCluster

from evsp import InputError
from runner._build import current_build, same_build
from runner._command import tell
from runner._launcher import failure

_LOOPBACK = "127.0.0.1"
_MOST_ATTEMPTS = 3
_SECONDS_FOR_A_USABLE_WORKER = 10
# Dask's processes only wait for solvers. Watching themselves would take a fifth of a core.
_QUIET = {
    "distributed.worker.profile.enabled": False,
    "distributed.worker.memory.monitor-interval": "2s",
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.tick.cycle": "5s",
    "distributed.admin.system-monitor.interval": "5s",
}


class Dispatchable(Protocol):
    """A run of a campaign, or a task of `evsp whatif`."""

    @property
    def name(self) -> str: ...

    def job(self) -> dict[str, Any]: ...


Run = TypeVar("Run", bound=Dispatchable)


def cluster_for(
    address: str, workers: int | None, threads: int, runs: int
) -> contextlib.AbstractContextManager[Client]:
    """The cluster at `address` or, if that is empty, a local one for runs of so many threads."""
    if address:
        return join_cluster(address)
    return local_cluster(min(workers or max(1, CPU_COUNT // threads), runs))


@contextlib.contextmanager
def local_cluster(workers: int) -> Iterator[Client]:
    with (
        dask.config.set(_QUIET),
        _start_cluster(workers) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def _start_cluster(workers: int) -> LocalCluster:
    anywhere = f"{_LOOPBACK}:0"  # left unset, the status pages listen on every interface
    # Ctrl-C goes to every process of the terminal's job, but only this one should act on it.
    # Workers inherit the mask; the tracker starts first because starting it clears the mask.
    resource_tracker.ensure_running()
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        return LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            host=_LOOPBACK,
            dashboard_address=anywhere,
            worker_dashboard_address=anywhere,
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        )
    except (RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"cannot start a local cluster: {error.__cause__ or error}") from None
    finally:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])


def join_cluster(target: str) -> Client:
    """Connect to an address, or to the one in a scheduler file, with Dask's own TLS settings."""
    address = target
    if target.endswith(".json") or Path(target).is_file():
        try:
            address = str(json.loads(Path(target).read_bytes())["address"])
        except OSError as error:
            raise InputError(f"{target}: {error.strerror}") from None
        except (ValueError, LookupError, TypeError):
            raise InputError(f"{target}: not a Dask scheduler file") from None
    # It would log a traceback for a lost scheduler, which the dispatcher reports in one line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        return Client(address, set_as_default=False)
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"cannot join the cluster at {address}: {error}") from None


def _remote_task() -> Callable[..., dict[str, Any]]:
    # A nested function is pickled by value, so the scheduler does not need evsp installed.
    def evsp_run(job: dict[str, Any], builds: list[str]) -> dict[str, Any]:
        try:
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
        self._refused: set[str] = set()
        self._losses: Counter[str] = Counter()
        self._stalled_since: float | None = None

    def run(self, runs: Sequence[Run]) -> None:
        self._waiting.extend(runs)
        try:
            while self._waiting or self._running:
                workers = self._workers()
                for future, (_, worker) in list(self._running.items()):
                    if future.done():
                        self._collect(future)
                    elif worker not in workers:
                        self._lose(future)
                self._submit(workers)
                self._wait(workers)
        finally:
            for future in self._running:
                future.release()

    def put_first(self, runs: Sequence[Run]) -> None:
        """Add runs that one just finished has made possible."""
        self._waiting.extendleft(reversed(runs))

    def _workers(self) -> dict[str, int]:
        # A client that is reconnecting has already lost its tasks.
        if self._client.status == "running":
            with contextlib.suppress(OSError, RuntimeError, AttributeError, CancelledError):
                return dict(self._client.nthreads())
        raise InputError("lost the scheduler; run the command again to resume")

    def _submit(self, workers: dict[str, int]) -> None:
        busy = Counter(worker for _, worker in self._running.values())
        free = [
            (thread, worker)
            for worker, threads in workers.items()
            if worker not in self._refused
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

    def _wait(self, workers: dict[str, int]) -> None:
        if self._running:
            self._stalled_since = None
            self._one_is_done.wait(0.5)  # or look for workers that have come or gone
            self._one_is_done.clear()
        elif self._waiting:
            if self._stalled_since is None:
                self._tell("waiting for a worker")
            if self._stalled_since is None or not workers:
                self._stalled_since = time.monotonic()
            if time.monotonic() - self._stalled_since > _SECONDS_FOR_A_USABLE_WORKER:
                raise InputError("no worker has this build of evsp; install the same wheel on all")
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
        if build and all(same_build(build, known) for known in self._builds):
            self._builds.append(build)  # the first worker of another platform
        elif worker not in self._refused:
            self._refused.add(worker)
            reason = outcome.get("unusable") or (
                f"it has another build of evsp ({build}, not {self._builds[-1]})"
            )
            self._tell(f"warning: worker {worker} is not used: {reason}")

    def _lose(self, future: "Future[Any]") -> None:
        run, worker = self._running.pop(future)
        future.release()
        self._losses[run.name] += 1
        if self._losses[run.name] < _MOST_ATTEMPTS:
            self._tell(f"warning: lost worker {worker}; {run} will run again")
            self._waiting.appendleft(run)
        else:
            self._finish(run, failure("lost", f"its worker was lost {_MOST_ATTEMPTS} times"))
