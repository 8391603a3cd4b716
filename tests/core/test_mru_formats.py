"""The four formats of an MRU, as a stream of bytes."""

import math
from contextlib import closing

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from steadyhook.config.mru import Mru
from steadyhook.mru.formats import GOOD, INVALID, REDUCED, Reading
from steadyhook.mru.stream import MAX_LINE_BYTES, Stream
from steadyhook_sim.emulators.mru import MruEmulator

FORMATS = ("km-binary", "em3000", "tss1", "psxn")
quick = settings(max_examples=60, derandomize=True, deadline=None, database=None, phases=[Phase.generate])


def hundredths(low, high):
    return st.integers(low, high).map(lambda count: count / 100)


READINGS = st.builds(
    lambda *numbers: Reading(*numbers), *[hundredths(-4500, 4500)] * 2, hundredths(-999, 999), hundredths(0, 35999)
)


def packets(kind, readings, quality=0):
    with closing(MruEmulator(Mru(format=kind, position_m=(0, 0, 0), bow_deg=0, udp_port=1))) as emulator:
        emulator.quality = quality
        return [emulator.encode(index / 100, reading) for index, reading in enumerate(readings)]


def assert_same(kind, found, sent):
    count = 3 if kind == "tss1" else 4
    assert [each[:count] for each in found] == [pytest.approx(each[:count], abs=1e-4) for each in sent]


@pytest.mark.parametrize(
    ("kind", "data", "expected"),
    [
        ("em3000", bytes.fromhex("9090 7b00 d3ff 4e00 7b55"), (1.23, -0.45, -0.78, 218.83)),
        ("tss1", b":0A2EE0 -0135U-0238 -0367\r\n", (-2.38, -3.67, 1.35, math.nan)),
        ("psxn", b"$PSXN,23,0.58,-1.09,218.83,0.78*1F\r\n", (0.58, -1.09, 0.78, 218.83)),
    ],
)
def test_heave_is_given_downwards_whichever_way_the_format_has_it(kind, data, expected):
    [reading] = Stream(kind).feed(data)
    assert reading[:4] == pytest.approx(expected, nan_ok=True) and reading.quality == GOOD


@pytest.mark.parametrize("kind", FORMATS)
@quick
@given(st.lists(READINGS, min_size=1, max_size=6), st.integers(1, 150))
def test_every_reading_is_found_however_the_bytes_are_cut_up(kind, readings, size):
    data, stream = b"".join(packets(kind, readings)), Stream(kind)
    found = [reading for at in range(0, len(data), size) for reading in stream.feed(data[at : at + size])]
    assert_same(kind, found, readings)
    assert stream.malformed == 0


@pytest.mark.parametrize("kind", FORMATS)
@quick
@given(st.lists(READINGS, min_size=5, max_size=5), st.data())
def test_a_packet_cut_short_is_counted_and_gives_no_false_reading(kind, readings, data):
    parts, stream = packets(kind, readings), Stream(kind)
    lost = data.draw(st.integers(1, len(parts[1]) - 1) if kind in FORMATS[:2] else st.integers(4, 20))
    parts[1] = parts[1][:-lost]
    found = stream.feed(b"".join(parts), whole=True)
    assert stream.malformed >= 1 and 3 <= len(found) <= 4  # A line also takes the next one with it.
    assert_same(kind, found, [readings[0], *readings[6 - len(found) :]])


@pytest.mark.parametrize("kind", FORMATS)
@quick
@given(READINGS, st.lists(st.tuples(st.integers(0, 131), st.binary(max_size=300)), max_size=4))
def test_damage_raises_nothing_fills_no_memory_and_leaves_the_stream_usable(kind, reading, damages):
    [packet], stream = packets(kind, [reading]), Stream(kind)
    for at, junk in damages:
        for found in stream.feed(packet[:at] + junk + packet[at + len(junk) :]):
            assert not any(map(math.isinf, found))
        assert len(stream._rest) <= MAX_LINE_BYTES
    assert_same(kind, stream.feed(3 * packet)[-1:], [reading])


@quick
@given(READINGS, st.data())
def test_no_wrong_bit_in_a_sentence_changes_a_reading(reading, data):
    line = bytearray(packets("psxn", [reading])[0])
    line[data.draw(st.integers(0, len(line) - 1))] ^= 1 << data.draw(st.integers(0, 7))
    found = Stream("psxn").feed(bytes(line), whole=True)
    assert_same("psxn", found, [reading] * len(found))


@pytest.mark.parametrize("kind", FORMATS)
def test_each_format_says_how_good_it_is(kind):
    found = [Stream(kind).feed(packets(kind, [Reading(1, 2, 3, 4)], quality)[0])[0].quality for quality in range(3)]
    assert found == [GOOD, GOOD if kind == "tss1" else REDUCED, INVALID]


@pytest.mark.parametrize("kind", ["km-binary", "psxn"])
def test_a_heading_or_a_velocity_that_is_marked_invalid_is_left_out(kind):
    [reading] = Stream(kind).feed(packets(kind, [Reading(1, 2, 3)])[0])
    assert reading.quality == GOOD and math.isnan(reading.heading_deg) and math.isnan(reading.north_mps)
