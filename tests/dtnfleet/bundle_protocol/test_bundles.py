import cbor2
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dtn_wire.errors import MalformedError
from dtnfleet.bundle_protocol.bundles import read_bundle
from dtnfleet.bundle_protocol.endpoints import node_id
from support.bundles import block, bundle, crc, dtn_time, ipn
from support.fuzz_bundles import fuzz

NUMBERS = st.integers(0, 2**64 - 1)
NODES = st.integers(1, 2**32 - 1)
PRIMARY = [7, 0, 0, ipn(2, 1), ipn(1, 1), [1, 0], [5, 0], 1000]
PAYLOAD = [1, 1, 0, 0, b"x"]


def of(*blocks):
    return b"\x9f" + b"".join(map(cbor2.dumps, blocks)) + b"\xff"


def test_the_crcs_of_these_tests_give_the_published_check_values():
    assert (crc(1, b"123456789").hex(), crc(2, b"123456789").hex()) == ("906e", "e3069283")


@given(
    nodes=st.tuples(NODES, NUMBERS, NODES, NUMBERS),
    payload=st.binary(max_size=300),
    options=st.fixed_dictionaries(
        {
            "created": NUMBERS,
            "sequence": NUMBERS,
            "lifetime": NUMBERS,
            "fragment": st.just(()) | st.tuples(NUMBERS, NUMBERS),
            "extensions": st.lists(st.tuples(st.integers(13, 255), st.binary()), max_size=3),
            "primary_crc": st.integers(0, 2),
            "other_crc": st.integers(0, 2),
        }
    ),
)
def test_what_is_written_is_read_and_an_added_crc_changes_nothing_else(nodes, payload, options):
    ends = ipn(*nodes[:2]), ipn(*nodes[2:])
    found = read_bundle(bundle(payload, *ends, **options))
    extent = f"-{options['fragment'][0]}-{len(payload)}" if options["fragment"] else ""
    assert (
        found.id == f"ipn:{nodes[0]}.{nodes[1]}-{options['created']}-{options['sequence']}{extent}"
    )
    assert found.destination == f"ipn:{nodes[2]}.{nodes[3]}"
    assert (found.lifetime, found.lacks_crc) == (
        options["lifetime"] / 1000,
        not options["primary_crc"],
    )
    options["primary_crc"] = options["primary_crc"] or 2
    assert found.with_crc() == bundle(payload, *ends, **options)


@pytest.mark.parametrize("kind", [1, 2])
def test_every_cut_and_every_flipped_bit_is_refused(kind):
    data = bundle(created=8 * 10**11, extensions=[(9, b"ab")], primary_crc=kind, other_crc=kind)
    assert read_bundle(data).data == data
    for place in range(len(data)):
        flips = (data[:place] + bytes([data[place] ^ 1 << n]) + data[place + 1 :] for n in range(8))
        for damaged in (data[:place], *flips):
            with pytest.raises(MalformedError):
                read_bundle(damaged)


@pytest.mark.parametrize(
    ("options", "left"),
    [
        ({"created": dtn_time(1_800_000_000 - 100)}, 3500),
        ({"created": dtn_time(1_800_000_000 - 100), "extensions": [(7, b"\x01")]}, 3500),
        ({"created": dtn_time(1_800_000_000 - 4000)}, -400),
        ({"created": dtn_time(1_800_000_000 + 86_400)}, 3600),
        ({"created": 0, "extensions": [(7, cbor2.dumps(600_500))]}, 2999.5),
        ({"created": 0}, 3600),
    ],
)
def test_remaining_lifetime(options, left):
    assert read_bundle(bundle(**options)).remaining_lifetime(1_800_000_000) == left


@pytest.mark.parametrize(
    ("destination", "node"),
    [
        (ipn(2, 7), "ipn:2.0"),
        (ipn(0, 2, 7), "ipn:2.0"),
        (ipn(977_000, 2, 7), "ipn:977000.2.0"),
        (ipn((977_000 << 32) + 2, 7), "ipn:977000.2.0"),
        ([1, "//farm/photos/1"], "dtn://farm/"),
        ([1, "//farm"], "dtn://farm/"),
        ([1, 0], None),
        (ipn(0, 0), None),
        ([3, [2, 7]], None),
    ],
)
def test_node_of_a_destination(destination, node):
    assert node_id(read_bundle(bundle(destination=destination)).destination) == node


def test_anonymous_bundles_of_one_instant_are_told_apart():
    ids = [read_bundle(bundle(text, [1, 0], created=5)).id for text in (b"a", b"b", b"a")]
    assert ids[0] == ids[2] != ids[1]


def test_blocks_may_share_a_number_as_in_the_fragments_of_ion():
    assert read_bundle(of(PRIMARY, [6, 0, 0, 0, b""], [193, 0, 0, 0, b""], PAYLOAD)).lifetime == 1


def test_the_data_of_a_block_may_be_tagged_as_cbor():
    data = bundle(
        cbor2.CBORTag(24, b"\x01"), created=0, extensions=[(7, cbor2.CBORTag(24, b"\x05"))]
    )
    assert read_bundle(data).age == 0.005


def test_no_crc_is_added_where_it_could_break_a_signature():
    data = bundle(primary_crc=0, extensions=[(11, b"signature")])
    assert read_bundle(data).with_crc() == data


def test_the_crc_of_a_block_of_indefinite_length_covers_its_closing_byte():
    start = b"\x9f" + cbor2.dumps([1, 1, 0, 1, b"x"])[1:] + b"\x42"
    payload = start + crc(1, start + b"\x00\x00\xff") + b"\xff"
    assert read_bundle(b"\x9f" + block(PRIMARY, 0) + payload + b"\xff").id == "ipn:1.1-5-0"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\x06\x81\x10", "version 6"),
        (of(PRIMARY, PAYLOAD)[:-1], "cut short"),
        (of(PRIMARY, PAYLOAD) + b"\x00", "more bytes follow"),
        (of(), "primary block does not have the fields"),
        (of([7.0, *PRIMARY[1:]], PAYLOAD), "primary block does not have the fields"),
        (of([7, 1, *PRIMARY[2:]], PAYLOAD), "primary block does not have the fields"),
        (of([7, 0, 3, *PRIMARY[3:], b"1"], PAYLOAD), "unknown CRC type 3"),
        (of([7, 0, 0, [2, [1]], *PRIMARY[4:]], PAYLOAD), "destination is not an endpoint ID"),
        (of(PRIMARY), "payload block"),
        (of(PRIMARY, PAYLOAD, [9, 2, 0, 0, b""]), "payload block"),
        (of(PRIMARY, [1, 1, 0, 1, b"x", b"no"]), "block 1 has a bad CRC"),
        (of([*PRIMARY[:7], 2**70], PAYLOAD), "primary block does not have the fields"),
        (b"\x9f" + b"\xd8\x18" * 100_000, "nesting"),
        (b"\x9f" + b"\x81" * 100_000, "nesting"),
        (bundle(extensions=[(9, b"")] * 255), "limit of 256 blocks"),
        (bundle(created=0, extensions=[(7, b"\x61a")]), "age block"),
    ],
    ids=lambda it: it if isinstance(it, str) else "",
)
def test_malformed_bundle_is_refused_with_its_cause(data, cause):
    with pytest.raises(MalformedError, match=cause):
        read_bundle(data)


def test_damaged_bundles_and_sessions_raise_nothing_unforeseen():
    outcomes = fuzz(1, lambda tried: tried < 4000)
    assert len(outcomes) == 4
    assert min(outcomes.values()) > 100
