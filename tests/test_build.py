"""tox builds one sdist twice, and an installer's cache could hand either build to both."""

import os
from pathlib import Path

import pytest

from evsp._ext import pricing


@pytest.mark.skipif("EVSP_TEST_INSTALLED" not in os.environ, reason="only tox says which build")
def test_the_kernels_check_bounds_just_where_that_was_asked_for():
    checks = b"Out of bounds on buffer access" in Path(pricing.__file__).read_bytes()
    assert checks == ("EVSP_CHECKED" in os.environ)
