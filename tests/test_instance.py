import dataclasses
import math
import pickle

import numpy as np
import pytest

import evsp
from tests.samples import INSTANCE, edited

pytestmark = pytest.mark.quick


def parts(changes=None):
    document = edited(INSTANCE, changes or {})
    del document["format"]
    return document


def test_dicts_objects_and_arrays_make_the_same_instance():
    stored = evsp.read(INSTANCE)
    assert evsp.Instance(**parts()) == stored
    built = evsp.Instance(
        name="harbour",
        vehicle=evsp.Vehicle(np.int64(1000), np.float32(100), 10),
        places=np.array(["yard", "square", "pier"]),
        travel={
            "time": np.asfortranarray(stored.travel.time, dtype=np.int32),
            "energy": list(stored.travel.energy),
            "cost": np.array(parts()["travel"]["cost"]),
        },
        depots=iter(stored.depots),
        stations=list(stored.stations),
        trips=parts()["trips"],
    )
    assert built == stored
    assert hash(built) == hash(stored)
    assert type(built.vehicle.cost) is float
    assert type(built.places[0]) is str
    assert built.travel.time.flags.c_contiguous
    assert built.travel.time.dtype == np.float64
    assert built.place_index == {"yard": 0, "square": 1, "pier": 2}


def test_an_instance_cannot_change():
    time = np.ones((3, 3))
    instance = evsp.Instance(**parts({"travel.time": time}))
    time[0, 0] = -1
    for copy in (instance, pickle.loads(pickle.dumps(instance))):
        assert copy.travel.time[0, 0] == 1
        with pytest.raises(ValueError, match="read-only"):
            copy.travel.time[0, 0] = 2
        with pytest.raises(dataclasses.FrozenInstanceError):
            copy.name = "other"


def test_replace_validates_again():
    instance = evsp.read(INSTANCE)
    assert dataclasses.replace(instance, trips=[], stations=[]).trips == ()
    with pytest.raises(evsp.InputError, match="duplicate id 'out'"):
        dataclasses.replace(instance, trips=instance.trips * 2)


def test_whole_numbers_serve_as_ids_and_clock_times_may_be_negative():
    trip = evsp.Trip(7, 0, np.int64(1), -30, -10, 1)
    assert (trip.id, trip.origin, trip.destination, trip.start) == ("7", "0", "1", -30)


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (np.ones((3, 2)), "must be square, not 3 by 2"),
        (np.ones((3, 3), dtype=bool), r"time\[0\]\[0\] must be a number"),
        (np.ones((3, 3), dtype=complex), "must be a number"),
        (np.ones(3), r"time\[0\] must be a list"),
        (np.ones((3, 3, 3)), "must be a number"),
        (np.full((3, 3), math.inf), "must be a finite number"),
    ],
)
def test_bad_arrays_are_refused(matrix, cause):
    with pytest.raises(evsp.InputError, match=cause):
        evsp.Instance(**parts({"travel.time": matrix}))


def test_places_need_an_order():
    with pytest.raises(evsp.InputError, match="places must be a list"):
        evsp.Instance(**parts({"places": {"yard", "square", "pier"}}))
