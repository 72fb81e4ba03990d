"""Fixtures and settings for every test folder."""

from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("evsp", derandomize=True, deadline=None, database=None)
settings.load_profile("evsp")


@pytest.fixture(scope="session")
def shared():
    """The folder of benchmark data beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "check_schedule.py").is_file():
        pytest.skip("the benchmark data in ../shared is absent")
    return folder
