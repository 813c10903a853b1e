"""The registers of a simulated instrument, and its answers to requests."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
import math
import random
import struct
import time
from typing import ClassVar, Self

from .contrary import Contrary

ILLEGAL_FUNCTION = 1
ILLEGAL_ADDRESS = 2
ILLEGAL_VALUE = 3
WRITE_PROTECTED = 8


class RefusalError(Exception):
    """Raised to answer the request with a Modbus exception."""

    def __init__(self, code: int) -> None:
        """Take the exception code."""
        self.code = code


class SilenceError(RefusalError):
    """Raised to leave the request without any reply."""


@dataclass(slots=True)
class Request:
    """A logged request, and the exception code that it got, or 0."""

    time: float
    pdu: bytes
    exception: int = 0

    @property
    def function(self) -> int:
        """Return the function code."""
        return self.pdu[0]

    @property
    def address(self) -> int:
        """Return the first register address of the request."""
        return int.from_bytes(self.pdu[1:3])

    @property
    def count(self) -> int:
        """Return the number of words that the request reads or writes."""
        return 1 if self.function == 6 else int.from_bytes(self.pdu[3:5])


def words_of(data: bytes) -> list[int]:
    """Return the bytes as words, padded to an even length."""
    data += bytes(len(data) % 2)
    return list(struct.unpack(f">{len(data) // 2}H", data))


def bytes_of(words: Sequence[int]) -> bytes:
    """Return the words as bytes."""
    return struct.pack(f">{len(words)}H", *words)


def wave(seconds: float, middle: float, swing: float, period: float) -> float:
    """Return the value of a simulated process that oscillates around `middle`."""
    angle = 2 * math.pi * seconds / period
    return round(middle + swing * (math.sin(angle) + 0.12 * math.sin(7.3 * angle)), 2)


class Instrument:
    """A Modbus slave that serves only the addresses that its manual lists."""

    max_words: ClassVar[int] = 127
    protected_code: ClassVar[int] = WRITE_PROTECTED
    clock_address: ClassVar[int | None] = None
    has_ethernet: ClassVar[bool] = False

    def __init__(self) -> None:
        """Start with an empty register map."""
        self.registers: dict[int, int] = {}
        self.writable: set[int] = set()
        self.encoding = "utf-8"
        self.event_addresses: set[int] = set()
        self.functions: dict[int, Callable[[bytes], bytes | None]] = {
            3: self._read_words,
            4: self._read_words,
            6: self._write_word,
            16: self._write_words,
        }
        self.requests: deque[Request] = deque(maxlen=10_000)
        self.events: list[str] = []
        """The texts in the instrument's event list."""
        self.contrary: set[Contrary] = set()
        self.flash_writes = 0
        """The number of writes to flash memory, counted only with `INPUTS_IN_FLASH`."""
        self.moving = False
        self.noise = 0.004
        """The largest random error that is added to a moving measurement."""
        self._chance = random.Random(0)
        self.now: Callable[[], datetime] | None = datetime.now
        self.clock_offset = timedelta()

        # Faults that tests can switch on.
        self.refused: set[int] = set()
        self.refusal_code = ILLEGAL_ADDRESS
        """The exception code for the addresses in `refused`."""
        self.unanswered: set[int] = set()
        self.silent = False
        self.ignores_writes = False
        self.apply_delay = 0.0
        self._pending: deque[tuple[float, int, list[int]]] = deque()
        self._started = time.monotonic()

    def take(self, *readings: str) -> Self:
        """Switch on these `Contrary` behaviours, and return the instrument."""
        for reading in map(Contrary, readings):
            self.contrary.add(reading)
            self.rearrange(reading)
        return self

    def rearrange(self, reading: Contrary) -> None:
        """Change the registers as a `Contrary` behaviour requires."""

    def add(self, first: int, last: int, *, writable: bool = False) -> None:
        """Add the addresses from `first` to `last` to the register map."""
        self.registers.update(dict.fromkeys(range(first, last + 1), 0))
        if writable:
            self.writable.update(range(first, last + 1))

    def put(self, address: int, words: Iterable[int]) -> None:
        """Set registers, which must be in the register map."""
        for at, word in enumerate(words, address):
            if at not in self.registers:
                raise KeyError(f"0x{at:04X} is not listed")
            self.registers[at] = word & 0xFFFF

    def get(self, address: int, count: int) -> list[int]:
        """Return the words of registers, which must be in the register map."""
        return [self.registers[at] for at in range(address, address + count)]

    def put_float(self, address: int, value: float) -> None:
        """Set a float, low word first as JUMO sends it."""
        self.put(address, words_of(struct.pack(">f", value))[::-1])

    def measure(self, address: int, value: float) -> None:
        """Set a measured float, with noise if the values are moving."""
        stray = self._chance.uniform(-self.noise, self.noise) if self.moving else 0
        self.put_float(address, value + stray)

    def get_float(self, address: int) -> float:
        """Return the float at an address, low word first as JUMO sends it."""
        return float(struct.unpack(">f", bytes_of(self.get(address, 2)[::-1]))[0])

    def put_text(self, address: int, text: str, encoding: str | None = None) -> None:
        """Set a text and its terminator. Any old bytes after those stay."""
        self.put(address, words_of(text.encode(encoding or self.encoding) + b"\0"))

    def get_text(self, address: int, encoding: str | None = None) -> str:
        """Return the text that begins at an address."""
        data = b""
        while 0 not in data and address in self.registers:
            data += self.registers[address].to_bytes(2)
            address += 1
        return data.partition(b"\0")[0].decode(encoding or self.encoding, "replace")

    def recode(self, addresses: Iterable[int], old: str, new: str) -> None:
        """Convert the texts at these addresses from one encoding to another."""
        for address in addresses:
            self.put_text(address, self.get_text(address, old), new)

    def answer(self, pdu: bytes) -> bytes | None:
        """Return the reply to a request, or None for silence."""
        request = Request(time.monotonic(), pdu)
        self.requests.append(request)
        if self.silent:
            return None
        self._advance(request.time)
        try:
            if (function := self.functions.get(pdu[0])) is None:
                return self.unknown_function(pdu)
            reply = function(pdu[1:])
        except RefusalError as refusal:
            if isinstance(refusal, SilenceError):
                return None
            request.exception = refusal.code
            return bytes([pdu[0] | 0x80, refusal.code])
        except struct.error:
            return None  # The request is incomplete.
        return None if reply is None else pdu[:1] + reply

    @property
    def reply_delay(self) -> float:
        """Return the instrument's configured response delay, in seconds."""
        return 0

    @property
    def age(self) -> float:
        """Return the seconds since the simulated process started."""
        return time.monotonic() - self._started

    def unknown_function(self, _pdu: bytes) -> bytes | None:
        """Answer a function that the instrument lacks."""
        raise RefusalError(ILLEGAL_FUNCTION)

    def move(self, seconds: float) -> None:
        """Update the process values to this many seconds after the start."""

    def read(self, address: int, count: int) -> list[int]:
        """Return the words for a read request, or raise `RefusalError`."""
        span = range(address, address + count)
        if Contrary.ZERO_UNLISTED in self.contrary:
            return [self.registers.get(at, 0) for at in span]
        self._check(address, count)
        if Contrary.EVENT_TEXT_WRITE_ONLY in self.contrary and (
            self.event_addresses.intersection(span)
        ):
            raise RefusalError(ILLEGAL_ADDRESS)
        return self.get(address, count)

    def write(self, address: int, words: list[int]) -> None:
        """Accept a write, to apply after `apply_delay`, or raise `RefusalError`."""
        self._check(address, len(words))
        if not self.writable.issuperset(range(address, address + len(words))):
            raise RefusalError(self.protected_code)
        if not self.ignores_writes:
            self._pending.append((time.monotonic() + self.apply_delay, address, words))
            self._apply_due(time.monotonic())

    def apply(self, address: int, words: list[int]) -> None:
        """Store a write's words, and log an event if they are an event text."""
        is_event = address in self.event_addresses
        before = self.get_text(address) if is_event else None
        self.put(address, words)
        self.flash_writes += Contrary.INPUTS_IN_FLASH in self.contrary
        if is_event:
            text = self.get_text(address)
            if text != before or Contrary.REPEATED_EVENT_IGNORED not in self.contrary:
                self.events.append(text)
            if Contrary.EVENT_TEXT_CLEARED in self.contrary:
                self.put(address, [0])

    def _check(self, address: int, count: int) -> None:
        span = range(address, address + count)
        unlisted = any(at not in self.registers for at in span)
        if not self.unanswered.isdisjoint(span) or (
            unlisted and Contrary.SILENT_UNLISTED in self.contrary
        ):
            raise SilenceError(ILLEGAL_ADDRESS)
        if count > self.max_words or unlisted:
            raise RefusalError(ILLEGAL_ADDRESS)
        if not self.refused.isdisjoint(span):
            raise RefusalError(self.refusal_code)

    def _apply_due(self, now: float) -> None:
        while self._pending and self._pending[0][0] <= now:
            self.apply(*self._pending.popleft()[1:])

    def _advance(self, now: float) -> None:
        self._apply_due(now)
        if self.clock_address is not None and self.now is not None:
            self.put(
                self.clock_address, (self.now() + self.clock_offset).timetuple()[:6]
            )
        if self.moving:
            self.move(self.age)

    def _read_words(self, data: bytes) -> bytes | None:
        address, count = struct.unpack(">HH", data)
        if not count:
            return None
        words = self.read(address, count)
        return bytes([2 * count]) + bytes_of(words)

    def _write_word(self, data: bytes) -> bytes:
        address, word = struct.unpack(">HH", data)
        self.write(address, [word])
        return data

    def _write_words(self, data: bytes) -> bytes:
        address, count = struct.unpack(">HH", data[:4])
        self.write(address, list(struct.unpack(f">{count}H", data[5:])))
        return data[:4]

    def add_bit_functions(self) -> None:
        """Serve JUMO's bit access, where bit 16 * n + b is bit b of word n."""
        self.functions |= {1: self._read_bits, 2: self._read_bits, 5: self._write_bit}

    def bit(self, address: int) -> int:
        """Return the bit at a bit address."""
        return self.read(address // 16, 1)[0] >> address % 16 & 1

    def _read_bits(self, data: bytes) -> bytes | None:
        first, count = struct.unpack(">HH", data)
        if count > 256:
            raise RefusalError(ILLEGAL_ADDRESS)
        size = math.ceil(count / 8)
        bits = sum(self.bit(first + index) << index for index in range(count))
        return bytes([size]) + bits.to_bytes(size, "little") if count else None

    def _write_bit(self, data: bytes) -> bytes:
        address, state = struct.unpack(">HH", data)
        mask = 1 << address % 16
        word = self.read(address // 16, 1)[0]
        self.write(address // 16, [word | mask if state else word & ~mask])
        return data
