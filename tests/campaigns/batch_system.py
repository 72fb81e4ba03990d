"""Runs `recipe.py` with local processes in place of SLURM's jobs, and on loopback only."""

import contextlib
import runpy

import dask_jobqueue
from dask_jobqueue.local import LocalCluster, LocalJob


class Job(LocalJob):
    @classmethod
    async def _close_job(cls, job_id, cancel_command):
        with contextlib.suppress(ProcessLookupError):  # as scancel does for a job that is over
            await super()._close_job(job_id, cancel_command)


def on_this_machine(scheduler_options, worker_extra_args, **settings):
    # Checked here, before anything listens.
    assert scheduler_options["dashboard_address"].startswith("127.0.0.1:")
    assert worker_extra_args == ["--dashboard-address", "127.0.0.1:0"]
    return LocalCluster(
        job_cls=Job,
        nanny=False,  # a process fewer to start
        scheduler_options={"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"},
        worker_extra_args=[*worker_extra_args, "--host", "127.0.0.1"],
        **settings,
    )


if __name__ == "__main__":
    dask_jobqueue.SLURMCluster = on_this_machine
    runpy.run_path("recipe.py")
