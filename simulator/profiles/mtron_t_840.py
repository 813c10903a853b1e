"""A JUMO mTRON T multifunction panel 840 at a tunnel kiln."""

from typing import override

from ..contrary import Contrary
from ..instrument import wave
from .jumo_ethernet import JumoEthernet

NO_INPUT = 3e37


class MtronT840(JumoEthernet):
    """An mTRON T panel 840, as chapter 7.2 of its interface description has it."""

    clock_address = 0x1041
    analog_inputs = range(0x1047, 0x10B3)
    batch_signal = 0x15F0
    frames = range(0x8000, 0x8C00)
    writing_frame = 0x8800
    integers = (0x00EC, 0x118B)

    def __init__(self, version: int = 4, third_block_starts_with: int = 1) -> None:
        """Build the register map of this system version.

        The manual contradicts itself on the third block of batch texts, so the block
        can start with text 1 or with text 28.
        """
        super().__init__()
        self.add_bit_functions()
        for address in (0x000A, 0x009D, 0x00B0, 0x00C3, 0x00D6, 0x00EC, 0x010C):
            self.add(address, address + 1)
        self.add(0x1000, 0x101D)
        self.add(0x103F, 0x1046)
        self.add(0x1047, 0x10B2, writable=True)
        self.add(0x111F, 0x118A)
        self.add(0x118B, 0x11AA, writable=True)
        self.add(0x11AB, 0x1204)
        self.add(0x1209, 0x1328, writable=True)
        self.add(0x1449, 0x1625, writable=True)
        self.add(0x1626, 0x219F)
        self.add(0x21AC, 0x232B)
        self.event_addresses.update(range(0x1449, 0x15C2, 47))
        if version >= 2:
            self.add(0x232C, 0x256B, writable=True)
        if version >= 4:
            last_text = 0x32CC if third_block_starts_with == 1 else 0x2F6C
            self.add(0x27AC, last_text + 31, writable=True)
        for frame in range(0, 0x400, 0x80):
            self.add(0x8000 + frame, 0x8000 + frame + 126, writable=True)
            self.add(0x8800 + frame, 0x8800 + frame + 126)
        for recipe in range(0x9000, 0xB001, 0x400):
            self.add_long_text(recipe, 602, writable=True)

        self.put(0x000A, [0x00F9, 0x0100 * version + 1])
        self.put(0x00EC, [0, 42])
        self.put_text(0x1000, "Kiln panel")
        self.put(0x219C, [10, 10, 1, 69])
        for address in (*range(0x1047, 0x10B2, 2), *range(0x223C, 0x22A8, 2)):
            self.put_float(address, NO_INPUT)
        for index, text in enumerate(("Floor tiles 30x60", "Firing 0917", "Car 12")):
            self.put_text(0x165C + 32 * index, text)
        self.put_text(0x9000, "Ramp 120 K/h to 1180 °C\nSoak 45 min")
        self.move(0)

    @override
    def rearrange(self, reading: Contrary) -> None:
        super().rearrange(reading)
        if reading is Contrary.THIRD_BLOCK_FROM_28:
            for address in range(0x2F8C, 0x32EC):
                self.registers.pop(address, None)
        elif reading is Contrary.RECIPES_FROM_1:
            self.put(0x9400, self.get(0x9000, 602))
            self.put_text(0x9000, "")

    @override
    def move(self, seconds: float) -> None:
        for index, middle in enumerate((420, 760, 1050, 1180, 890, 510)):
            value = wave(seconds, middle, 14, 200 + 45 * index)
            self.measure(0x223C + 2 * index, value)
            self.put(0x22DE + index, [value > middle + 15])
        alarm = any(self.get(0x22DE, 6))
        self.put(0x1201, [alarm])
        self.put(0x21AC, [alarm])
        self.put(0x2317, [seconds % 40 < 20])
        # Write frame 1 holds a controller module's output in tenths of a percent.
        self.put(0x8800, [round(10 * wave(seconds, 62, 9, 120))])
