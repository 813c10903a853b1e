"""Interpret registers whose format is uncertain."""

from dataclasses import replace
import math
import struct
from typing import Any

from ..protocol import Words
from .formats import Fault, Float, Text, Value, WordOrder, shortest_float32, to_bytes

# A measurement with swapped words is nearly always outside this range of magnitudes.
PLAUSIBLE_MAGNITUDES = (1e-9, 1e10)


def is_plausible(number: Float, words: Words) -> bool:
    """Whether these words are a measurement or an error marker in this format."""
    raw = _float(words, number.order)
    return raw is not None and (
        raw in number.markers
        or not any(words)
        or PLAUSIBLE_MAGNITUDES[0] < abs(raw) < PLAUSIBLE_MAGNITUDES[1]
    )


def other_order(number: Float) -> Float:
    """Return a float format with the opposite word order."""
    low_first = number.order == "low_word_first"
    return replace(number, order="high_word_first" if low_first else "low_word_first")


def shown(value: Value) -> str:
    """Return a value or an error marker as text."""
    return value.value if isinstance(value, Fault) else str(value)


def _float(words: Words, order: WordOrder) -> float | None:
    (number,) = struct.unpack(">f", to_bytes(words, order))
    return shortest_float32(number) if math.isfinite(number) else None


def all_readings(
    words: Words, float_order: WordOrder, integer_order: WordOrder
) -> dict[str, Any]:
    """Return the words as integers, floats and a text."""
    pairs = [words[at : at + 2] for at in range(0, len(words) - 1, 2)]
    return {
        "words": list(words),
        "hex": " ".join(f"{word:04X}" for word in words),
        "integer": [int.from_bytes(to_bytes([word]), signed=True) for word in words],
        "integer_32": [
            int.from_bytes(to_bytes(pair, integer_order), signed=True) for pair in pairs
        ],
        "float": [_float(pair, float_order) for pair in pairs],
        "float_swapped": [_float(pair[::-1], float_order) for pair in pairs],
        "text": Text.of(2 * len(words)).decode(words),
    }
