"""A FISCHER TOUCH EA15 or EA16 in a clean room."""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime
import math
import struct
from typing import override

from ..contrary import Contrary
from ..instrument import (
    ILLEGAL_ADDRESS,
    ILLEGAL_FUNCTION,
    ILLEGAL_VALUE,
    Instrument,
    RefusalError,
    bytes_of,
    wave,
    words_of,
)
from .fischer_table import Parameter, parameter_table

BYTE_ORDER = 10206
FIRST_INVALID = 1014

# For each channel: name, unit, start and end of the range, and the value's mean and
# amplitude.
PROCESS = [
    ("Airlock", "Pa", 0, 50, 22, 6),
    ("Room", "°C", 0, 40, 21, 0.8),
    ("Humidity", "%rF", 0, 100, 46, 4),
    ("Filter", "mbar", 0, 10, 3.2, 0.3),
]


class FischerTouch(Instrument):
    """A FISCHER TOUCH, as chapters 2 and 4 of its manual describe it."""

    max_words = 125
    protected_code = ILLEGAL_ADDRESS  # This model has no exception 08.
    clock_address = 10015

    def __init__(
        self,
        channels: int = 4,
        serial: str = "1703456.01.00042",
        device: int = 0xEA16,
        *,
        switch_outputs: int = 4,
        little_endian: bool = False,
    ) -> None:
        """Build the register map for this many channels and switch outputs."""
        super().__init__()
        self.channels = channels
        self.waits = False
        """Whether the configured end-of-frame wait delays the replies."""
        self.switches = switch_outputs
        self.table = parameter_table(channels, self.switches)
        self.rejected: set[int] = set()
        """The addresses of parameters whose writes are always ignored, for tests."""
        self.broken_loops: set[int] = set()
        """The numbers, from 1, of the channels whose transmitter is disconnected."""
        self.counters = dict.fromkeys(range(11, 16), 0)
        self.functions |= {
            1: self._read_bits,
            2: self._read_bits,
            8: self._diagnostics,
            17: lambda _: b"\x05" + device.to_bytes(2) * 2 + b"\xff",
            22: self._mask_write,
            23: self._write_and_read,
            43: self._identification,
        }
        self.add(0, 51)
        self.add(1000, 1014)
        self.add(10000, 10069, writable=True)
        self.add(10201, 10206)
        self.add(15000, 14999 + 25 * channels, writable=True)
        self.add(16000, 15999 + 9 * self.switches, writable=True)

        self.put(BYTE_ORDER, [little_endian])
        self.put(10201, [3, 4, 1])
        self.put(1000, words_of(serial.encode().ljust(16, b"\0")))
        self.put(1008, [device, 0x0112, channels, bool(switch_outputs), 1, 0])
        self.put_text(10000, "Clean room")
        for index in range(channels):
            self._configure(index)
        self._show_units()
        self.move(0)

    def _configure(self, index: int) -> None:
        name, unit, start, end, middle, swing = PROCESS[index]
        base = 11000 + 1000 * index
        self.add(base, base + 202, writable=True)
        self.put_text(base, name)
        self.put(base + 16, [3, 1])
        floats = {6: 4.0, 8: 20, 12: 10, 183: start, 185: end, 192: start, 194: end}
        for offset, distance in ((24, -1.6), (27, -1.05), (30, 1.05), (33, 1.6)):
            self.put(base + offset - 1, [1])
            floats[offset] = round(middle + distance * swing, 1)
        for offset, value in floats.items():
            self.put_float(base + offset, value)
        for offset in (180, 189):
            self.put_text(base + offset, unit, "latin-1")
        self.put(15000 + 25 * index, [index + 1])
        if index < self.switches:
            self.put(16000 + 9 * index, [index + 1])
            self.put_float(16003 + 9 * index, middle + swing / 2)
            self.put_float(16005 + 9 * index, middle)

    @override
    def rearrange(self, reading: Contrary) -> None:
        match reading:
            case Contrary.UTF_8_TEXTS:
                texts = (at for at, each in self.table.items() if each.kind == "text")
                self.recode(texts, "latin-1", "utf-8")
                self._show_units()
            case Contrary.CHANNEL_4_NOT_ASSIGNABLE:
                for address in {16000, 16009} & set(self.table):
                    self.table[address] = replace(self.table[address], limits=(0, 3))
            case Contrary.ONE_ANALOG_OUTPUT:
                self.refused.update(range(15025, 15100))
            case Contrary.ABSENT_OUTPUTS_ANSWER:
                self.add(16000 + 9 * self.switches, 16035, writable=True)
            case Contrary.THREE_PART_VERSION:
                self.put(1009, [0x1120])

    @property
    @override
    def reply_delay(self) -> float:
        return (
            int.from_bytes(self._in_order(bytes_of(self.get(10204, 2)))) / 1000
            if self.waits
            else 0
        )

    def _in_order(self, data: bytes) -> bytes:
        return data[::-1] if self.registers[BYTE_ORDER] else data

    @override
    def put_float(self, address: int, value: float) -> None:
        self.put(address, words_of(self._in_order(struct.pack(">f", value))))

    @override
    def get_float(self, address: int) -> float:
        data = self._in_order(bytes_of(self.get(address, 2)))
        return float(struct.unpack(">f", data)[0])

    def _scale(self, channel: int) -> int:
        """Return the address of the unit and range that a channel uses."""
        base = 10000 + 1000 * channel
        linear = (0, 2) if Contrary.FLOW_USES_LINEAR_RANGE in self.contrary else (0,)
        return base + (180 if self.registers[base + 179] in linear else 189)

    def _show_units(self) -> None:
        for index in range(self.channels):
            self.put(40 + 3 * index, self.get(self._scale(index + 1), 3))

    def _limits(self, address: int, parameter: Parameter) -> tuple[float, float]:
        if isinstance(parameter.limits, tuple):
            return parameter.limits
        channel = parameter.channel or self.registers[address - (address - 16000) % 9]
        if not channel:
            return -math.inf, math.inf
        start, end = sorted(self.get_float(self._scale(channel) + at) for at in (3, 5))
        span = end - start
        return {
            "threshold": (start - span / 2, end + span / 2),
            "span": (0, span),
            "offset": (-span, span),
        }[parameter.limits]

    def _is_valid(self, address: int, parameter: Parameter) -> bool:
        data = bytes_of(self.get(address, parameter.size))
        value: float
        match parameter.kind:
            case "text":
                value = len(data.partition(b"\0")[0])
            case "float":
                value = self.get_float(address)
            case "long":
                value = int.from_bytes(self._in_order(data))
            case "word":
                value = int.from_bytes(data)
        low, high = self._limits(address, parameter)
        return address not in self.rejected and low <= value <= high

    @override
    def apply(self, address: int, words: list[int]) -> None:
        """Apply each valid parameter of a write, and report the first invalid one."""
        before = dict(self.registers)
        self.put(address, words)
        self.put(FIRST_INVALID, [0])
        if Contrary.WHOLE_CONFIGURATION_CHECKED in self.contrary:
            for at, parameter in sorted(self.table.items()):
                if not self._is_valid(at, parameter):
                    self.registers.update(before | {FIRST_INVALID: parameter.number})
                    return
        for at, parameter in sorted(self.table.items()):
            touched = address - parameter.size < at < address + len(words)
            if touched and not self._is_valid(at, parameter):
                self.put(at, (before[at + index] for index in range(parameter.size)))
                self.put(
                    FIRST_INVALID, [self.registers[FIRST_INVALID] or parameter.number]
                )
        if self.now is not None and address <= 10020 < address + len(words) + 5:
            year, month, day, hour, minute, second = self.get(10015, 6)
            with suppress(ValueError):
                shown = datetime(year, month, day, hour, minute, second)
                self.clock_offset = shown - self.now()
        self._show_units()

    def _signal_span(self, base: int) -> tuple[float, float]:
        """Return an input's signal at the start and at the end of its range."""
        at = base + (10 if self.registers[base + 5] else 6)
        return self.get_float(at), self.get_float(at + 2)

    @override
    def move(self, seconds: float) -> None:
        for index, (*_, start, end, middle, swing) in enumerate(
            PROCESS[: self.channels]
        ):
            base = 11000 + 1000 * index
            value = wave(seconds, middle, swing, 130 + 70 * index)
            low, high = self._signal_span(base)
            signal = low + (high - low) * (value - start) / (end - start)
            if index + 1 in self.broken_loops:
                value = start - (end - start) * low / ((high - low) or 1)
                if Contrary.BROKEN_LOOP_HOLDS_SIGNAL not in self.contrary:
                    signal = 0
            self.measure(2 * index, value)
            self.put_float(8 + 2 * index, round(signal, 3))
            current = 4 + 16 * (value - start) / (end - start)
            self.put_float(16 + 2 * index, round(current, 3))
            above = sum(value > self.get_float(base + at) for at in (24, 27, 30, 33))
            self.put(28 + 3 * index, [above - 2])
            if index < self.switches:
                point = 16005 if self.registers[24 + index] else 16003
                self.put(24 + index, [value > self.get_float(point + 9 * index)])

    @override
    def answer(self, pdu: bytes) -> bytes | None:
        self.counters[11] += 1
        self.counters[14] += 1
        reply = super().answer(pdu)
        self.counters[13] += reply is not None and reply[0] > 0x80
        self.counters[15] += reply is None
        return reply

    @override
    def read(self, address: int, count: int) -> list[int]:
        if count > self.max_words:
            raise RefusalError(ILLEGAL_VALUE)
        words = super().read(address, count)
        if Contrary.MONTH_ELSEWHERE in self.contrary and 0 <= 10016 - address < count:
            words[10016 - address] = 0
        return words

    @override
    def bit(self, address: int) -> int:
        if address < 4:
            return self.registers[24 + address]
        channel, position = divmod(address - 4, 16)
        if channel > 3:
            raise RefusalError(ILLEGAL_ADDRESS)
        color, buzzer, acknowledged = self.get(28 + 3 * channel, 3)
        bits = [color == code & 0xFFFF for code in range(-2, 3)]
        bits += [buzzer == 0xFFFF, buzzer == 1, bool(acknowledged)]
        return position < 8 and bits[position]

    def _diagnostics(self, data: bytes) -> bytes:
        sub_function = int.from_bytes(data[:2])
        if sub_function in self.counters:
            return data[:2] + (self.counters[sub_function] & 0xFFFF).to_bytes(2)
        if sub_function == 10:
            self.counters = dict.fromkeys(self.counters, 0)
        elif sub_function:
            raise RefusalError(ILLEGAL_FUNCTION)
        return data

    def _mask_write(self, data: bytes) -> bytes:
        address, keep, set_ = struct.unpack(">HHH", data)
        self.write(address, [self.read(address, 1)[0] & keep | set_ & ~keep])
        return data

    def _write_and_read(self, data: bytes) -> bytes | None:
        self._write_words(data[4:])
        return self._read_words(data[:4])

    def _identification(self, data: bytes) -> bytes:
        product = f"{self.registers[1008]:X}".encode()
        objects = (b"FISCHER GmbH", product, b"V1.0")
        listed = b"".join(
            bytes([n, len(text)]) + text for n, text in enumerate(objects)
        )
        return data[:2] + b"\x83\x00\x00\x03" + listed
