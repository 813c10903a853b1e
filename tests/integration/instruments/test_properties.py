"""Property tests: the planner against brute force, and formats by round trips."""

from itertools import pairwise, product
import math
import struct

from hypothesis import given, settings, strategies as st
import pytest

from custom_components.paperless_recorder.instruments.bus.wire import NETWORK, ReadCost
from custom_components.paperless_recorder.instruments.errors import InvalidInputError
from custom_components.paperless_recorder.instruments.protocol import without
from custom_components.paperless_recorder.instruments.reading.planner import plan_reads
from custom_components.paperless_recorder.instruments.registers.formats import (
    Float,
    Text,
    to_words,
)

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=300)


@st.composite
def maps(draw):
    """Return wanted spans, and the addresses between them that are not listed."""
    spans, holes, address = [], [], 0
    for _ in range(draw(st.integers(0, 9))):
        gap = draw(st.sampled_from([0, 0, 1, 5, 20, 33, 34, 60, 110, 130]))
        if gap and draw(st.integers(0, 4)) == 0:
            holes.append(range(address + gap - 1, address + gap))
        size = draw(st.sampled_from([1, 1, 2, 2, 4, 32, 47, 122, 125]))
        spans.append(range(address + gap, address + gap + size))
        address = spans[-1].stop
    return spans, holes


def all_plans(spans, holes):
    for cuts in product([False, True], repeat=max(len(spans) - 1, 0)):
        edges = [0, *(n for n, cut in enumerate(cuts, 1) if cut), len(spans)]
        plan = [
            range(spans[a].start, spans[b - 1].stop) for a, b in pairwise(edges) if b
        ]
        if all(
            len(read) <= 125 and not any(hole[0] in read for hole in holes)
            for read in plan
        ):
            yield plan


@seeded
@given(maps(), st.sampled_from([9600, 38400]), st.sampled_from([0.035, 0.025, 0.004]))
def test_plan_is_the_cheapest(register_map, baudrate, pause):
    spans, holes = register_map
    readable = without([range(5000)], holes)
    possible = list(all_plans(spans, holes))

    def bus_time(plan):
        return sum(
            (13 + 2 * len(read)) * 10 / baudrate + 0.020 + pause for read in plan
        )

    plan = plan_reads(
        spans[::-1] + spans, readable, ReadCost.serial(10 / baudrate, pause)
    )
    assert plan in possible
    assert bus_time(plan) == pytest.approx(min(map(bus_time, possible)))
    plan = plan_reads(spans, readable, NETWORK)
    assert plan in possible
    assert len(plan) == min(map(len, possible))


@seeded
@given(st.floats(width=32, allow_nan=False, allow_infinity=False).filter(bool))
def test_float_is_the_shortest_decimal_with_the_same_bits(number):
    bits = struct.pack(">f", number)
    shown = Float(ceiling=math.inf).decode(to_words(bits))
    assert struct.pack(">f", shown) == bits
    digits = len(repr(abs(shown)).partition("e")[0].replace(".", "").strip("0"))
    if digits > 1 and abs(number) < 3e38:
        assert struct.pack(">f", float(f"{number:.{digits - 1}g}")) != bits


@seeded
@given(st.binary(min_size=20, max_size=20))
def test_any_bytes_become_clean_text(data):
    text = Text.of(20).decode(to_words(data))
    assert "\0" not in text
    assert text.encode().decode() == text.strip()


@seeded
@given(st.text(max_size=22))
def test_text_arrives_whole_or_is_refused(text):
    try:
        words = Text.of(21).encode(text)
    except InvalidInputError:
        assert len(text.encode()) > 20 or not text.isprintable()
    else:
        assert len(words) <= 11
        assert struct.pack(f">{len(words)}H", *words).partition(b"\0")[:2] == (
            text.encode(),
            b"\0",
        )
