"""A bundle keeps the surface that users' routers know, though its message is apart from it."""

import copy
import pickle

import pytest

from dtn_wire.codec import decode, encode
from dtn_wire.copies import changed, new_bundle
from dtn_wire.frames import StepToken, Transfer
from dtnfleet import Bundle

FIELDS = {
    "serial": 7,
    "id": "m",
    "source": 1,
    "destination": 2,
    "created": 3.0,
    "expires": float("inf"),
    "size": 5,
    "payload": "text",
    "arrived": 6.0,
    "hops": 8,
    "copies": 9,
    "left": (4,),
    "priority": -1,
    "state": (0.5,),
}


def test_constructor_and_attributes_are_those_of_earlier_releases():
    bundle = Bundle(*FIELDS.values())
    assert bundle == Bundle(**FIELDS)
    assert {name: getattr(bundle, name) for name in FIELDS} == FIELDS
    earlier = Bundle(**FIELDS | {"serial": 6, "id": "z"})
    assert sorted({bundle, earlier}) == [earlier, bundle]
    for name in ("size", "hops"):
        with pytest.raises(AttributeError):
            setattr(bundle, name, 0)


def test_named_functions_put_each_field_in_its_place():
    bundle = Bundle(**FIELDS)
    assert new_bundle(**bundle._asdict()) == bundle
    assert changed(bundle, 2, ()) == Bundle(**FIELDS | {"copies": 2, "state": ()})


def test_bundle_survives_the_wire_a_pickle_and_a_copy():
    bundle = Bundle(**FIELDS)
    frame = Transfer(1, StepToken(0, 0.0, [], []), 0, [bundle], None, 0, 1.0, {})
    (decoded,) = decode(encode(("epoch", [frame])))[1][0].bundles
    for again in (decoded, pickle.loads(pickle.dumps(bundle)), copy.deepcopy(bundle)):
        assert (type(again), again, again.size) == (Bundle, bundle, 5)
