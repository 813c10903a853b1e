"""Convert between register words and values, including the makers' error markers."""

from abc import ABC, abstractmethod
import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from enum import Enum
import math
import struct
import sys
from typing import Literal, override
import unicodedata

from ..errors import InvalidInputError
from ..protocol import Words

type Value = bool | int | float | str | Fault | ClockReading
type Encoding = Literal["UTF-8", "Latin-1", "ASCII"]
type WordOrder = Literal["high_word_first", "low_word_first", "reversed"]


class Fault(Enum):
    """Why a point has no value."""

    UNDERRANGE = "underrange"
    OVERRANGE = "overrange"
    INVALID = "invalid"
    OVERRANGE_OR_INVALID = "overrange_or_invalid"
    DIVISION_BY_ZERO = "division_by_zero"
    MATH_ERROR = "math_error"
    COMPENSATION_ERROR = "compensation_error"
    PROBE_SHORT_CIRCUIT = "probe_short_circuit"
    PROBE_BREAK = "probe_break"
    INVALID_FLOAT = "invalid_float"
    INTEGRATOR_DESTROYED = "integrator_destroyed"
    INACTIVE = "inactive"


def to_bytes(words: Words, order: WordOrder = "high_word_first") -> bytes:
    """Return the bytes of these words, the most significant first."""
    data = struct.pack(
        f">{len(words)}H", *(words[::-1] if order == "low_word_first" else words)
    )
    return data[::-1] if order == "reversed" else data


def to_words(data: bytes, order: WordOrder = "high_word_first") -> list[int]:
    """Return the words that hold these bytes. This is the inverse of `to_bytes`."""
    words = struct.unpack(
        f">{len(data) // 2}H", data[::-1] if order == "reversed" else data
    )
    return list(words[::-1] if order == "low_word_first" else words)


def shortest_float32(number: float) -> float:
    """Return the shortest decimal that is the same 32-bit float."""
    bits = struct.pack(">f", number)
    (exact,) = struct.unpack(">f", bits)
    for digits in range(1, 9):
        candidate = float(f"{exact:.{digits}g}")
        # Rounding up the very largest floats leaves the 32-bit range.
        if abs(candidate) < 3.4028236e38 and struct.pack(">f", candidate) == bits:
            return candidate
    return float(f"{exact:.9g}")


def _finite(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InvalidInputError("not_a_number", value=value)
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        value = math.inf
    if not math.isfinite(value):
        raise InvalidInputError("not_a_number", value=value)
    return value


def _unscale(number: float, factor: float) -> float:
    """Divide, without the noise that binary fractions leave in the last digits."""
    return number if factor == 1 else float(f"{number / factor:.12g}")


class Format(ABC):
    """How a value is encoded in consecutive registers."""

    size: int

    @abstractmethod
    def decode(self, words: Words) -> Value:
        """Return the value of exactly `size` words."""

    def encode(self, value: object) -> list[int]:
        """Return the words to write, or refuse a value that does not fit."""
        raise NotImplementedError

    def merge(self, words: list[int], _current: Words) -> list[int]:
        """Return the words to write, keeping other values in the same registers."""
        return words

    @property
    def shares_registers(self) -> bool:
        """Whether a write must go through `merge`."""
        return False

    def same(self, first: Value, second: Value) -> bool:
        """Whether two values match, such as a written value and its read-back."""
        return first == second


class Numeric(Format):
    """A format that holds a number."""


class Binary(Format):
    """A format that holds on or off."""

    @staticmethod
    def _checked(value: object) -> bool:
        if not isinstance(value, bool):
            raise InvalidInputError("not_on_or_off", value=value)
        return value


@dataclass(frozen=True)
class Float(Numeric):
    """An IEEE 754 number of two or four words."""

    order: WordOrder = "high_word_first"
    markers: Mapping[float, Fault] = field(default_factory=dict)
    """Error markers by their shortest decimal, so a look-up compares exact bits."""
    ceiling: float = 3.4e38
    """A number of this magnitude or more is invalid."""
    size: int = 2
    factor: float = 1

    @override
    def decode(self, words: Words) -> Value:
        data = to_bytes(words, self.order)
        number: float = struct.unpack(">f" if self.size == 2 else ">d", data)[0]
        if not math.isfinite(number):
            return Fault.INVALID
        if self.size == 2:
            number = shortest_float32(number)
        if fault := self.markers.get(number):
            return fault
        if abs(number) >= self.ceiling:
            return Fault.INVALID
        return _unscale(number, self.factor) + 0.0  # Adding zero turns -0.0 into 0.0.

    @override
    def encode(self, value: object) -> list[int]:
        if isinstance(value, Fault):
            number = next(n for n, fault in self.markers.items() if fault is value)
        elif abs(number := _finite(value) * self.factor) >= self.ceiling:
            limit = self.ceiling / abs(self.factor)
            raise InvalidInputError(
                "out_of_range", value=value, minimum=-limit, maximum=limit
            )
        return to_words(struct.pack(">f", number), self.order)


@dataclass(frozen=True)
class Integer(Numeric):
    """A whole number of 8, 16 or 32 bits. A byte is the low half of a word."""

    bits: Literal[8, 16, 32] = 16
    signed: bool = False
    order: WordOrder = "high_word_first"
    factor: float = 1
    marker: float | None = None
    size: int = field(init=False)

    def __post_init__(self) -> None:
        """Derive the size in words from the number of bits."""
        object.__setattr__(self, "size", 2 if self.bits == 32 else 1)

    @property
    def limits(self) -> tuple[float, float]:
        """Return the least and the greatest value."""
        low = -(1 << self.bits - 1) if self.signed else 0
        ends = [_unscale(n, self.factor) for n in (low, low + (1 << self.bits) - 1)]
        return min(ends), max(ends)

    @override
    def decode(self, words: Words) -> Value:
        data = to_bytes(words, self.order)[-self.bits // 8 :]
        number = int.from_bytes(data, signed=self.signed)
        return Fault.INVALID if number == self.marker else _unscale(number, self.factor)

    @override
    def encode(self, value: object) -> list[int]:
        number = _finite(value)
        minimum, maximum = self.limits
        if not minimum <= number <= maximum:
            raise InvalidInputError(
                "out_of_range", value=value, minimum=minimum, maximum=maximum
            )
        raw = round(number * self.factor)
        if abs(raw - number * self.factor) > 1e-5:
            step = _unscale(1, abs(self.factor))
            raise InvalidInputError("not_a_step", value=value, step=step)
        return to_words((raw % (1 << self.bits)).to_bytes(2 * self.size), self.order)


@dataclass(frozen=True)
class Bit(Binary):
    """One bit of an integer, counted from the least significant."""

    position: int = 0
    size: int = 1
    order: WordOrder = "high_word_first"
    alone: bool = True
    """Whether the other bits are unused, so that a write may clear them."""

    @override
    def decode(self, words: Words) -> Value:
        word, bit = divmod(self.position, 16)
        return bool(words[word if self.order == "low_word_first" else ~word] >> bit & 1)

    @override
    def encode(self, value: object) -> list[int]:
        number = self._checked(value) << self.position
        return to_words(number.to_bytes(2 * self.size), self.order)

    @override
    def merge(self, words: list[int], _current: Words) -> list[int]:
        masks = self.encode(True)
        return [
            old & ~mask | new
            for old, mask, new in zip(_current, masks, words, strict=True)
        ]

    @property
    @override
    def shares_registers(self) -> bool:
        return not self.alone


@dataclass(frozen=True)
class OnOff(Binary):
    """A word whose listed codes each mean on or off."""

    states: Mapping[int, bool]
    size: int = 1

    @override
    def decode(self, words: Words) -> Value:
        return self.states.get(words[0], Fault.INVALID)

    @override
    def encode(self, value: object) -> list[int]:
        wanted = self._checked(value)
        return [next(code for code, state in self.states.items() if state is wanted)]


@dataclass(frozen=True)
class Choice(Format):
    """A word whose listed codes each have a name."""

    options: Mapping[int, str]
    size: int = 1

    @classmethod
    def of(cls, names: str, first: int = 0) -> Choice:
        """Return a choice of space-separated names, with codes counted from `first`."""
        return cls({c & 0xFFFF: name for c, name in enumerate(names.split(), first)})

    @override
    def decode(self, words: Words) -> Value:
        return self.options.get(words[0], Fault.INVALID)

    @override
    def encode(self, value: object) -> list[int]:
        for code, name in self.options.items():
            if name == str(value):
                return [code]
        options = ", ".join(self.options.values())
        raise InvalidInputError("not_an_option", value=value, options=options)


@dataclass(frozen=True)
class Text(Format):
    """A string that ends at a NUL, or at the end of its registers."""

    size: int
    limit: int
    """The most bytes that may be written, not counting the NUL."""
    encoding: Encoding = "UTF-8"
    per_word: Literal[1, 2] = 2
    multiline: bool = False
    write_whole: bool = False

    @classmethod
    def of(cls, length: int) -> Text:
        """Return the format of a JUMO manual's `Char[length]`."""
        return cls((length + 1) // 2, length - 1)

    def _content(self, words: Words) -> bytes:
        data = to_bytes(words)[1::2] if self.per_word == 1 else to_bytes(words)
        # Erased flash reads as 0xFF, which is no character of UTF-8 or ASCII.
        return data.partition(b"\0")[0].partition(b"\xff")[0]

    def ends_in(self, words: Words) -> bool:
        """Whether these words hold the terminator."""
        return len(self._content(words)) < len(words) * self.per_word

    def encoding_of(self, words: Words) -> Encoding | None:
        """Return the encoding that these words reveal, or None for plain ASCII."""
        try:
            # The incremental decoder ignores a last character that the instrument has
            # truncated.
            text = codecs.getincrementaldecoder("utf-8")().decode(self._content(words))
        except UnicodeDecodeError:
            return "Latin-1"
        return None if text.isascii() else "UTF-8"

    def _printable(self, character: str) -> bool:
        return unicodedata.category(character) != "Cc" or (
            self.multiline and character in "\t\r\n"
        )

    @override
    def decode(self, words: Words) -> str:
        data = self._content(words)
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = data.decode("latin-1")
        text = "".join(c if self._printable(c) else " " for c in text)
        return text if self.multiline else text.strip()

    @override
    def encode(self, value: object) -> list[int]:
        if not isinstance(value, str):
            raise InvalidInputError("not_a_text", value=value)
        # The length is checked first, because the check of each character is slow for a
        # huge text.
        data = value.encode(self.encoding, "replace")
        if len(data) > self.limit:
            raise InvalidInputError("text_too_long", size=len(data), limit=self.limit)
        for character in value:
            encoded = character.encode(self.encoding, "ignore")
            if encoded in (b"", b"\xff") or not self._printable(character):
                raise InvalidInputError(
                    "text_not_encodable",
                    character=f"U+{ord(character):04X}",
                    encoding=self.encoding,
                )
        if self.per_word == 1:
            words = [*data, 0]
        else:
            words = to_words(data + bytes(2 - len(data) % 2))
        return words + [0] * (self.size - len(words)) if self.write_whole else words


class IpAddress(Format):
    """An IPv4 address, one byte a word."""

    size = 4

    @override
    def decode(self, words: Words) -> Value:
        return ".".join(str(word & 0xFF) for word in words)


@dataclass(frozen=True)
class ClockReading:
    """The local time that an instrument's clock showed, and when it was read."""

    shown: datetime
    at: datetime


class Clock(Format):
    """Year, month, day, hour, minute and second, a word each."""

    size = 6

    @override
    def decode(self, words: Words) -> Value:
        year, month, day, hour, minute, second = words
        try:
            shown = datetime(
                year + 2000 if year < 100 else year, month, day, hour, minute, second
            )
        except ValueError:
            return Fault.INVALID
        return ClockReading(shown, datetime.now(UTC))

    @override
    def encode(self, value: object) -> list[int]:
        assert isinstance(value, datetime)
        return list(value.timetuple()[:6])

    @override
    def same(self, first: Value, second: Value) -> bool:
        if not (isinstance(first, ClockReading) and isinstance(second, ClockReading)):
            return False
        gained = (second.shown - first.shown) - (second.at - first.at)
        return abs(gained.total_seconds()) <= 2
