import shutil

import matplotlib
import pytest

import evsp
from evsp.scenario import read_scenario

from .samples import TOWN

matplotlib.use("agg")


@pytest.fixture
def town(tmp_path):
    """A copy of the example that a test may change."""
    return shutil.copytree(TOWN, tmp_path / "town")


@pytest.fixture(scope="session")
def solved_town():
    scenario = read_scenario(TOWN / "scenario.toml")
    return scenario, evsp.solve(scenario.instance)
