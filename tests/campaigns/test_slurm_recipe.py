"""The recipe in docs/campaigns.md, as it is printed there."""

import re
import shutil
from pathlib import Path

import psutil

from .helpers import family, gone, slow_campaign, solvers, table, until

PAGE = Path(__file__).parents[2] / "docs" / "campaigns.md"
SOON = {
    "DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT": "100ms",
    "DASK_DISTRIBUTED__ADAPTIVE__INTERVAL": "100ms",
}


def test_the_recipe_is_private_and_outlives_a_wall_time_beside_a_users_runner(here, start):
    (recipe,) = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    Path("recipe.py").write_text(recipe)
    shutil.copy(Path(__file__).with_name("batch_system.py"), ".")
    Path("campaign.toml").write_text(slow_campaign(1))
    # Without a safe path, this comes first for the command, the workers and their supervisors.
    Path("runner.py").write_text("raise RuntimeError('the wrong runner')")
    login = start("batch_system", PYTHONSAFEPATH="", **SOON)

    def solving():
        assert login.poll() is None, login.log.read_text()
        return solvers(login)

    (solver,) = until(solving)
    solver.suspend()  # so that it cannot finish first
    listening = {
        socket.laddr.ip
        for process in [psutil.Process(login.pid), *family(login)]
        for socket in process.net_connections()
        if socket.status == psutil.CONN_LISTEN
    }
    assert listening == {"127.0.0.1"}
    job = next(process for process in solver.parents() if process.ppid() == login.pid)
    members = [job, *family(job)]
    for process in members:
        process.kill()
    until(lambda: gone(members))

    assert login.wait(60) == 0, login.log.read_text()
    assert "lost worker tls://127.0.0.1:" in login.log.read_text()
    assert [row["stop_reason"] for row in table(Path("runs/campaign"))] == ["time limit"]
