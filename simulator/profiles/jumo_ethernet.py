"""What the LOGOSCREEN 600 and the mTRON panel have in common."""

import struct
from typing import ClassVar, override

from ..contrary import Contrary
from ..instrument import (
    ILLEGAL_ADDRESS,
    ILLEGAL_VALUE,
    Instrument,
    RefusalError,
    bytes_of,
    words_of,
)

INVALID = 3e37
FRAME_STRIDE = 0x80


class JumoEthernet(Instrument):
    """The long texts, frames, external inputs and batches of JUMO's Ethernet models."""

    has_ethernet = True
    analog_inputs: ClassVar[range]
    batch_signal: ClassVar[int]
    frames: ClassVar[range]
    writing_frame: ClassVar[int]
    integers: ClassVar[tuple[int, ...]]
    """The addresses of some 32-bit integers."""

    def __init__(self) -> None:
        """Start without texts, and with no batch running."""
        super().__init__()
        self.long_texts: list[range] = []
        self.batch_running = False

    def add_long_text(self, address: int, size: int, *, writable: bool = False) -> None:
        """Add a text to the register map that is too long for one request."""
        self.add(address, address + size - 1, writable=writable)
        self.long_texts.append(range(address, address + size))

    @override
    def rearrange(self, reading: Contrary) -> None:
        match reading:
            case Contrary.LOW_WORD_FIRST:
                for address in self.integers:
                    self.put(address, self.get(address, 2)[::-1])
            case Contrary.LATIN_1_TEXTS:
                self.recode((t.start for t in self.long_texts), "utf-8", "latin-1")
                self.encoding = "latin-1"
            # Writing frame 2 holds 21.3 as "Float (MSB)", 42 as a 1-byte integer, and
            # a broken probe as a 2-byte integer.
            case Contrary.MSB_LOW_WORD_FIRST:
                self.put_float(self.writing_frame + FRAME_STRIDE, 21.3)
            case Contrary.BYTE_IN_HIGH_HALF:
                self.put(self.writing_frame + FRAME_STRIDE + 2, [42 << 8])
            case Contrary.INTEGER_ERROR_SATURATES:
                self.put(self.writing_frame + FRAME_STRIDE + 3, [0x7FFF])

    def _check_start(self, address: int, middle: Contrary) -> None:
        if middle in self.contrary and any(address in t[1:] for t in self.long_texts):
            raise RefusalError(ILLEGAL_ADDRESS)
        if (
            Contrary.FRAMES_FROM_START in self.contrary
            and address in self.frames
            and address % FRAME_STRIDE
        ):
            raise RefusalError(ILLEGAL_ADDRESS)

    @override
    def read(self, address: int, count: int) -> list[int]:
        self._check_start(address, Contrary.NO_READ_FROM_MIDDLE)
        return super().read(address, count)

    @override
    def write(self, address: int, words: list[int]) -> None:
        self._check_start(address, Contrary.NO_WRITE_FROM_MIDDLE)
        if (
            Contrary.TERMINATOR_NEEDED in self.contrary
            and any(address in text for text in self.long_texts)
            and 0 not in bytes_of(words)
        ):
            raise RefusalError(ILLEGAL_VALUE)
        marker = words_of(struct.pack(">f", INVALID))[::-1]
        if address in self.analog_inputs and words == marker:
            if Contrary.MARKER_REFUSED in self.contrary:
                raise RefusalError(ILLEGAL_VALUE)
            if Contrary.MARKER_CHANGED in self.contrary:
                words = words_of(struct.pack(">f", 99999))[::-1]
        super().write(address, words)

    @override
    def apply(self, address: int, words: list[int]) -> None:
        was_on = self.registers[self.batch_signal]
        super().apply(address, words)
        is_on = self.registers[self.batch_signal]
        if Contrary.BATCH_ON_EDGE not in self.contrary:
            self.batch_running = bool(is_on)
        elif is_on and not was_on:
            self.batch_running = not self.batch_running
