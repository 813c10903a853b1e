"""A JUMO LOGOSCREEN AQUA 500 in a water plant, and a WEST DataVU 5 in a cold store."""

import math
import struct
import time
from typing import ClassVar, override

from ..contrary import Contrary
from ..instrument import (
    ILLEGAL_ADDRESS,
    ILLEGAL_VALUE,
    Instrument,
    RefusalError,
    wave,
    words_of,
)

INVALID = 200003.0
PASSWORD = 0x7007
LOCK_FLAG = 0x7008


class Logoscreen500(Instrument):
    """The process data, password and Jbus mode that the AQUA and DataVU share."""

    locked_code: ClassVar[int]
    process: ClassVar[list[tuple[float, float]]]
    """The mean and the amplitude of each channel in use."""

    def __init__(self, password: int, *, jbus: bool) -> None:
        """Add the addresses that both models have."""
        super().__init__()
        self.password = password
        self.jbus = jbus
        self.relock_time = self.block_time = 10.0
        self.readable_when_locked: range = range(0x001F)
        self._unlocked = False
        self._last_traffic = self._blocked_until = -math.inf
        self.add(0x002F, 0x004C)
        self.add(0x0066, 0x007D)
        self.writable.add(0x0033)
        for index in range(6):
            self.put_float(0x0035 + 2 * index, INVALID)

    def lock(self) -> None:
        """Lock the interface at once, as a restart does."""
        self._unlocked = False

    @property
    def locked(self) -> bool:
        """Whether the password is needed."""
        return bool(self.password) and not self._unlocked

    def put_counter(self, number: int, value: float) -> None:
        """Set a counter's double, and its float copy."""
        self.put(0x0062 + 4 * number, words_of(struct.pack(">d", value)))
        self.put_float(0x003F + 2 * number, value)

    @override
    def rearrange(self, reading: Contrary) -> None:
        if reading is Contrary.LOCK_SHOWS_NAME:
            self.readable_when_locked = range(0x0029)
        elif reading is Contrary.LOCK_REFUSES_ALL:
            self.readable_when_locked = range(0)

    @override
    def answer(self, pdu: bytes) -> bytes | None:
        if time.monotonic() - self._last_traffic > self.relock_time:
            self.lock()
        self._last_traffic = time.monotonic()
        return super().answer(pdu)

    @override
    def read(self, address: int, count: int) -> list[int]:
        address -= self.jbus
        if self.locked and Contrary.LOCK_REFUSES_ALL in self.contrary:
            raise RefusalError(self.locked_code)
        if (address, count) == (LOCK_FLAG, 1):
            stays = Contrary.LOCK_FLAG_STAYS in self.contrary
            return [bool(self.password) if stays else self.locked]
        if (address, count) == (
            PASSWORD,
            1,
        ) and Contrary.PASSWORD_READS_ZERO in self.contrary:
            return [0]
        if self.locked and not (
            address in self.readable_when_locked
            and address + count <= self.readable_when_locked.stop
        ):
            raise RefusalError(self.locked_code)
        return super().read(address, count)

    @override
    def write(self, address: int, words: list[int]) -> None:
        address -= self.jbus
        if address == PASSWORD and len(words) == 1:
            self._try_password(words[0])
        elif self.locked:
            raise RefusalError(self.locked_code)
        else:
            super().write(address, words)

    def _try_password(self, password: int) -> None:
        if Contrary.BLOCKED_BY_STRANGER in self.contrary:
            # Simulate another master's wrong password, just before the first password
            # that is received.
            self.contrary.remove(Contrary.BLOCKED_BY_STRANGER)
            self._blocked_until = time.monotonic() + self.block_time
        if time.monotonic() < self._blocked_until:
            raise RefusalError(self.locked_code)
        if self.password and password != self.password:
            self._blocked_until = time.monotonic() + self.block_time
            raise RefusalError(self.locked_code)
        self._unlocked = True

    @override
    def move(self, seconds: float) -> None:
        high = 0
        for index, (middle, swing) in enumerate(self.process):
            value = wave(seconds, middle, swing, 170 + 60 * index)
            self.measure(0x0035 + 2 * index, value)
            high |= (value > middle + 1.05 * swing) << index
        self.put(0x0034, [high << 8])
        self.put(0x0030, [self.registers[0x0030] & ~0x1100 | (0x1100 if high else 0)])
        self.put_counter(1, round(1234567.89 + seconds * 0.02, 2))


class Aqua500(Logoscreen500):
    """A LOGOSCREEN AQUA 500, as chapter 8 of its interface description has it."""

    locked_code = ILLEGAL_VALUE
    protected_code = ILLEGAL_ADDRESS  # This model has no exception 08.
    process: ClassVar = [(7.2, 0.2), (680, 25), (0.45, 0.08), (14.5, 0.6)]

    def __init__(
        self, password: int = 0, serial: str = "041200317", *, jbus: bool = False
    ) -> None:
        """Fill in the instrument data: name, version and serial number.

        The manual does not say whether the lock hides these data. Here it does, which
        is the harder case. Set `readable_when_locked` for the other case.
        """
        super().__init__(password, jbus=jbus)
        self.add_bit_functions()
        self.readable_when_locked = range(0)
        self.add(0x0000, 0x0028)
        self.put(0x0000, [23, 0])
        self.put_text(0x0002, "LAQUA500")
        self.put_text(0x0007, "163.01.01 ")
        self.put_text(0x0014, serial)
        self.put_text(0x0019, "19.11.02 16:22")
        self.put_text(0x0021, "20.11.02 07:26")
        self.move(0)


class DataVu5(Logoscreen500):
    """A DataVU 5, as chapter 8 of its interface manual describes it."""

    locked_code = ILLEGAL_ADDRESS
    process: ClassVar = [(-21, 1.5), (3.5, 0.8), (4.2, 0.7)]

    def __init__(
        self, password: int = 0, serial: str = "0" * 20, *, jbus: bool = False
    ) -> None:
        """Fill in the device data: name, version and serial number."""
        super().__init__(password, jbus=jbus)
        self.add(0x0000, 0x000C)
        self.add(0x000E, 0x001D)
        self.add(0x004D, 0x0064)
        self.add(0x0080, 0x008A, writable=True)
        self.event_addresses.add(0x0080)
        self.put_text(0x0000, "208.01.01")
        self.put(0x000E, words_of(b"LS500cf \0\xaa"))
        self.put_text(0x0013, serial)
        self.put(0x0030, [1 << 14])
        for address in range(0x004D, 0x0065, 2):
            self.put_float(address, INVALID)
        self.move(0)

    @override
    def unknown_function(self, _pdu: bytes) -> None:
        return None

    @override
    def move(self, seconds: float) -> None:
        super().move(seconds)
        self.put(0x004D, self.get(0x0035, 12))
