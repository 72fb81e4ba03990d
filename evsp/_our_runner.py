"""The package `runner` has a name that a user's own runner.py may have too."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from evsp.errors import InputError


@contextmanager
def our_runner() -> Iterator[None]:
    """Let the package beside evsp win over a user's runner.py, here and in local workers."""
    home = Path(__file__).resolve().parents[1]
    found = find_spec("runner")
    if found and found.origin and Path(found.origin).resolve().parent == home / "runner":
        yield
        return
    if "runner" in sys.modules:
        raise InputError(
            f"the module {sys.modules['runner']} hides the runner of evsp, which a cluster or a "
            "campaign needs; rename it"
        )
    sys.path.insert(0, str(home))
    try:
        yield
    finally:
        sys.path.remove(str(home))
