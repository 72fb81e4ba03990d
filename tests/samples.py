"""The sample files, and ways to vary them."""

import json
import sys
from pathlib import Path

DATA = Path(__file__).parent / "data"
STORED = Path(__file__).parent / "stored"
INSTANCE = STORED / "instance-1.json"
INSTANCE_2 = STORED / "instance-2.json"
RESULT = STORED / "result-1.json"
TYPED_INSTANCE = STORED / "instance-2-types.json"
TYPED_RESULT = STORED / "result-1-types.json"
WEN = DATA / "wen.txt"
MDVSP = DATA / "mdvsp.inp"

EVSP = [sys.executable, "-m", "evsp"]
ABSENT = object()


def edited(sample, changes):
    """A sample's JSON with new values at dotted paths, such as "trips.0.energy"."""
    document = json.loads(sample.read_text())
    for path, value in changes.items():
        *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
        holder = document
        for key in parents:
            holder = holder[key]
        if value is ABSENT:
            del holder[last]
        else:
            holder[last] = value
    return document


def saved(folder, sample, changes):
    """The path of an edited copy of a sample."""
    path = folder / sample.name
    path.write_text(json.dumps(edited(sample, changes)))
    return path
