"""A JUMO LOGOSCREEN 600 in a brewhouse."""

from collections.abc import Sequence
from typing import override

from ..contrary import Contrary
from ..instrument import wave, words_of
from .jumo_ethernet import INVALID, JumoEthernet


class Logoscreen600(JumoEthernet):
    """A LOGOSCREEN 600, as chapter 7.2 of its interface description has it."""

    clock_address = 0x1000
    analog_inputs = range(0x103E, 0x106E)
    batch_signal = 0x1144
    frames = range(0x8000, 0xA000)
    writing_frame = 0x9000
    integers = (0x0005, 0x0007, 0x000B)

    def __init__(self, version: int = 2, serial: str = "0184652201016230001") -> None:
        """Build the register map of this device version."""
        super().__init__()
        self.version = version
        self.add(0x0001, 0x00B8)
        self.add(0x1000, 0x103D)
        self.add(0x103E, 0x106D, writable=True)
        self.add(0x106E, 0x1143)
        self.add(0x1144, 0x1357, writable=True)
        self.event_addresses |= {0x115C, 0x118B, 0x11BA, 0x11E9}
        if version >= 2:
            self.add(0x1358, 0x1A03, writable=True)
            self.add(0x1A04, 0x1A33)
            self.add(0x1A34, 0x1A93, writable=True)
            self.event_addresses |= {0x1358, 0x13D2, 0x144C, 0x14C6}
        for frame in range(0x8000, 0xA000, 0x80):
            self.add(frame, frame + 126, writable=frame < 0x9000)
        self.add_long_text(0xA000, 602, writable=True)
        for line in range(0xA600, 0xB801, 0x200):
            self.add_long_text(line, 240)

        self.put(0x0001, [0x0143, 0x0100 * version + 1])
        self.put(0x0009, [0, 3])
        self.put_text(0x000D, serial)
        self.put(0x0018, words_of(bytes.fromhex("000CD8 0A") + serial[-2:].encode()))
        self.put(0x001B, [10, 10, 1, 69])
        self.put_text(0x001F, "logoscreen600")
        self.put(0x113E, [0, 1, 0, 1, 0, 1])
        for address in (*range(0x1006, 0x1012, 2), *range(0x101E, 0x106E, 2)):
            self.put_float(address, INVALID)
        if version >= 2:
            for index, limit in enumerate((68.0, 101.0, 14.0, 1.6)):
                self.put_float(0x1A34 + 2 * index, limit)
                self.put_float(0x1A64 + 2 * index, 0.5)
        for index, text in enumerate(("Pilsner", "Brew 2418", "Copper 2")):
            self.put_text(0xA600 + 0x200 * index, text)
        self.put_text(
            0xA000, "Mash in at 52 °C\nRest 40 min at 63 °C\nMash out at 78 °C"
        )
        self.move(0)

    @override
    def rearrange(self, reading: Contrary) -> None:
        super().rearrange(reading)
        if reading is Contrary.LARGER_SIBLING:
            # A model with more channels has floats where a 600 has binary signals, and
            # its map ends later.
            self.add(0x1A94, 0x1BFF, writable=True)
            for address in range(0x1088, 0x10A0, 2):
                self.put_float(address, 21.3)

    @override
    def move(self, seconds: float) -> None:
        inputs = [
            wave(seconds, 65, 4, 240),
            wave(seconds, 97, 2.5, 330),
            wave(seconds, 11.5, 1.2, 420),
            wave(seconds, 1.2, 0.25, 150),
        ]
        for index, value in enumerate(inputs):
            self.measure(0x1006 + 2 * index, value)
        for address in range(0x1012, 0x101E, 2):
            self.put_float(address, wave(seconds, 27, 0.3, 900))
        self.measure(0x1022, wave(seconds, 4.2, 0.6, 90))
        self.put_float(0x1024, wave(seconds, 840, 120, 90))
        self.put_float(0x1026, round(1520 + seconds * 4.2 / 3600, 3))
        self.put_float(0x1032, round(inputs[1] - inputs[0], 2))
        self.put(0x1070, [too_hot := inputs[0] > 68.5])
        self.put(0x10D5, [seconds % 60 < 30])
        self.monitor(inputs)
        # Writing frame 1 holds input 1 in tenths, and the alarm as bit 0.
        self.put(0x9000, [round(inputs[0] * 10), too_hot])

    def monitor(self, inputs: Sequence[float]) -> None:
        """Compare the first inputs with the limit values, and set the alarms."""
        alarms = [bool(self.registers[0x1070])]
        for index, value in enumerate(inputs if self.version >= 2 else ()):
            limit = self.get_float(0x1A34 + 2 * index)
            if self.registers[0x1A04 + index]:
                limit -= self.get_float(0x1A64 + 2 * index)
            alarms.append(value > limit)
            for address in (0x111E, 0x1124, 0x1A04, 0x1A1C):
                self.put(address + index, alarms[-1:])
        self.put(0x1134, [any(alarms), any(alarms)])

    @override
    def apply(self, address: int, words: list[int]) -> None:
        super().apply(address, words)
        # The batch is configured to show the text variables.
        first, size = (0x1540, 122) if self.version >= 2 else (0x1218, 32)
        index, rest = divmod(address - first, size)
        if not rest and 0 <= index < 10:
            self.put_text(0xA600 + 0x200 * index, self.get_text(address))
