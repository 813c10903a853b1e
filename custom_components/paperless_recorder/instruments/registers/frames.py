"""Points for the Modbus frames that a user defines in JUMO's set-up program.

Directions are named from the instrument's side: the integration reads the instrument's
writing frames, and may write its reading frames.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
import math
from typing import Literal, NotRequired, TypedDict

from ..errors import InvalidInputError
from .formats import (
    Bit,
    Fault,
    Float,
    Format,
    Integer,
    Text,
    WordOrder,
    shortest_float32,
)
from .model import FrameSpace, Model
from .point import Access, Derived, Kind, Point, Rate, Traits, Values

FRAME_WORDS = 127
FRAME_STRIDE_WORDS = 0x80
DEFAULT_ERROR_VALUE = 3e37
MAX_ERROR_VALUE = 3.37e38

# Assumed: "MSB" means that the high word comes first, and "LSB" the low word.
FLOATS: dict[str, WordOrder] = {
    "float_msb": "high_word_first",
    "float_lsb": "low_word_first",
}
INTEGERS = {
    "int8": Integer(8, signed=True),
    "int16": Integer(16, signed=True),
    "int32": Integer(32, signed=True),
    "uint8": Integer(8),
    "uint16": Integer(16),
    "uint32": Integer(32),
}
TEXTS: dict[str, Literal[1, 2]] = {"text_1": 1, "text_2": 2}
FURTHER_BIT = "none"
DATA_TYPES = [*FLOATS, *INTEGERS, *TEXTS, FURTHER_BIT]


def _unknown(_values: Values) -> Traits:
    raise LookupError


# A bit cannot be located without the width of its integer, so such a bit is neither
# shown nor written.
UNKNOWN_WIDTH = Derived((), _unknown)


class Entry(TypedDict):
    """One line of a frame, as the set-up program shows it."""

    name: str
    address: str
    data_type: str
    bit: NotRequired[float]
    length: NotRequired[float]
    factor: NotRequired[float]
    unit: NotRequired[str]


class Frame(TypedDict):
    """A user-defined Modbus frame: a block of registers with chosen entries."""

    direction: Literal["reading", "writing"]
    number: int
    error_value: float
    entries: list[Entry]


def frame_key(frame: Frame) -> str:
    """Return the frame's key, which is the prefix of its points' keys."""
    return f"{frame['direction']}_frame_{frame['number']}"


def with_frames(model: Model, frames: Iterable[Frame]) -> Model:
    """Return the model with these frames in its map."""
    points, spare = list(model.points), list(model.spare)
    for frame in frames:
        assert model.frames is not None
        added = frame_points(model.frames, frame, stored=True)
        points += added
        spans = [point.span for point in added]
        spare.append(range(min(s.start for s in spans), max(s.stop for s in spans)))
    return replace(model, points=points, spare=spare)


def frame_points(
    space: FrameSpace, frame: Frame, *, stored: bool = False
) -> list[Point]:
    """Return a point for each entry of a frame, or raise for the first invalid one.

    A `stored` frame may have a further bit (data type "none") without the integer that
    it belongs to, because release 1.0.0 accepted that.
    """
    if not 1 <= len(frame["entries"]) <= space.entries:
        raise InvalidInputError("frame_entry_count", maximum=space.entries)
    if not abs(frame["error_value"]) <= MAX_ERROR_VALUE:
        raise InvalidInputError("frame_error_value")
    writable = frame["direction"] == "reading"
    base = space.reading if writable else space.writing
    base += FRAME_STRIDE_WORDS * (frame["number"] - 1)
    area = range(base, base + FRAME_WORDS)

    points: list[Point] = []
    for entry in frame["entries"]:
        name = entry["name"].strip()
        try:
            if not name:
                raise InvalidInputError("frame_name_missing")
            integer = _integer_of(entry, frame, area)
            if orphan := (entry["data_type"] == FURTHER_BIT and integer is None):
                if not stored:
                    raise InvalidInputError("frame_lone_bit")
                value_format: Format = Bit(int(entry["bit"]), alone=False)
            else:
                value_format = _format(space, frame, entry, integer)
            address = _address(entry["address"], value_format.size, area)
            point = _point(frame, entry, address, value_format)
            if orphan:
                point = replace(point, traits=UNKNOWN_WIDTH)
            elif not stored:
                _check_overlap(point, points)
        except InvalidInputError as error:
            label = name or entry["address"]
            raise InvalidInputError(error.key, entry=label, **error.details) from None
        points.append(point)
    return points


def _integer_of(entry: Entry, frame: Frame, area: range) -> Integer | None:
    """Return an entry's integer format, or for a further bit that of its integer."""
    if entry["data_type"] != FURTHER_BIT:
        return INTEGERS.get(entry["data_type"])
    address = _address(entry["address"], 1, area)
    for other in frame["entries"]:
        integer = INTEGERS.get(other["data_type"])
        with suppress(InvalidInputError):
            if integer and _address(other["address"], 1, area) == address:
                return integer if entry.get("bit", 0) < integer.bits else None
    return None


def _address(text: str, size: int, area: range) -> int:
    # Frames lie above 0x8000, so no address is valid both as hexadecimal and as
    # decimal.
    for base in (16, 10):
        with suppress(ValueError):
            address = int(text, base)
            if address in area and address + size <= area.stop:
                return address
    raise InvalidInputError(
        "frame_address", first=f"0x{area.start:04X}", last=f"0x{area[-1]:04X}"
    )


def _format(
    space: FrameSpace, frame: Frame, entry: Entry, integer: Integer | None
) -> Format:
    data_type = entry["data_type"]
    if per_word := TEXTS.get(data_type):
        length = entry.get("length", 0)
        if length not in range(1, FRAME_WORDS * per_word + 1):
            raise InvalidInputError("frame_length", maximum=FRAME_WORDS * per_word)
        size = math.ceil(length / per_word)
        return Text(size, int(length) - 1, per_word=per_word, write_whole=True)

    if "bit" in entry or data_type == FURTHER_BIT:
        if integer is None or entry.get("bit") not in range(integer.bits):
            raise InvalidInputError("frame_bit")
        return Bit(int(entry["bit"]), integer.size, space.integer_order, alone=False)

    factor = entry.get("factor", 1)
    if not 1e-12 <= abs(factor) <= 1e12:
        raise InvalidInputError("frame_factor")
    marker = None
    if frame["direction"] == "writing":
        marker = shortest_float32(frame["error_value"])
    if integer is not None:
        return replace(integer, order=space.integer_order, factor=factor, marker=marker)
    markers = dict(space.markers)
    if marker is not None:
        markers[marker] = Fault.INVALID
    return Float(FLOATS[data_type], markers, ceiling=1e37, factor=factor)


def _point(frame: Frame, entry: Entry, address: int, value_format: Format) -> Point:
    writable = frame["direction"] == "reading"
    key = f"{frame_key(frame)}_{address:04x}"
    kind, traits = Kind.STATE, Traits()
    if isinstance(value_format, Bit):
        key += f"_bit_{value_format.position}"
    elif not isinstance(value_format, Text):
        kind = Kind.CHANNEL
        traits = Traits(unit=entry.get("unit", "").strip() or None)
    is_text = isinstance(value_format, Text)
    return Point(
        key=key,
        name="frame_entry",
        placeholders={"n": entry["name"].strip()},
        address=address,
        format=value_format,
        kind=Kind.INPUT if writable else kind,
        access=Access.VOLATILE if writable else Access.NONE,
        rate=Rate.SLOW if is_text else Rate.FAST,
        traits=traits,
        section=frame_key(frame),
        featured=True,
        private=is_text,
    )


def _check_overlap(point: Point, others: Sequence[Point]) -> None:
    for other in others:
        apart = point.address >= other.span.stop or other.address >= point.span.stop
        bits_of_one_integer = (
            isinstance(point.format, Bit)
            and isinstance(other.format, Bit)
            and point.span == other.span
            and point.key != other.key
        )
        if not (apart or bits_of_one_integer):
            raise InvalidInputError("frame_overlap", other=other.placeholders["n"])
