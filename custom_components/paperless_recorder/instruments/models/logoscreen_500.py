"""JUMO LOGOSCREEN AQUA 500 (B 20.2595.2) and WEST DataVU 5 (59482/1).

The two are siblings, and chapter 8 of their manuals is largely the same.
"""

from collections.abc import Callable, Iterable, Mapping

from ..registers.formats import Bit, Fault, Float, Text, WordOrder
from ..registers.model import Family, Hiding, Identity, Model
from ..registers.point import Access, Kind, Point, point, run
from ..registers.probe import Probe, as_serial, as_text
from .rows import (
    BOOL,
    CHANNEL,
    COUNTER,
    DEVICE_ALARM,
    EVENT_TEXT,
    INFO,
    SIGNAL,
    TROUBLE,
    alarm_of,
    too_high,
    too_low,
)

MODBUS, JBUS = 0, 1
PASSWORD_ADDRESS = 0x7007
LOCK_FLAG_ADDRESS = 0x7008
# These addresses hold measurements in both Modbus and Jbus mode.
DATA = range(0x0037, 0x0039)
# The exception codes with which a locked instrument refuses a read.
AQUA_LOCKED, DATAVU_LOCKED = 3, 2
# A password lock that hides the device name hides these addresses too.
OWN_ADDRESSES = (0x000A, DATA.start)
# Addresses at which the register maps of other devices tend to begin.
FOREIGN_ADDRESSES = (0, 1, 100, 0x100, 1000, 3000, 0x1000, 0x2000, 0x4000, 40000)

FLOAT = Float(
    "low_word_first",
    {-200000.0: Fault.UNDERRANGE, 200000.0: Fault.OVERRANGE, 200003.0: Fault.INVALID},
)
# As a double, the marker 8e18 + 3 for "invalid" is 8e18.
DOUBLE = Float(
    markers={-8e18: Fault.UNDERRANGE, 8e18: Fault.OVERRANGE_OR_INVALID}, size=4
)


def _bits(first: int) -> Callable[[int], Bit]:
    return lambda index: Bit(first + index)


# fmt: off
def _common() -> list[Point]:
    return [
        *run("channel_{n}", 0x0035, FLOAT, 6, **CHANNEL),
        # Counters are read as doubles: their float copies from 0x0041 lose digits, and
        # 200000 there is an error marker.
        *run("counter_{n}", 0x0066, DOUBLE, 6, **COUNTER),
        point("combination_alarm", 0x0030, Bit(8), featured=True, **DEVICE_ALARM),
        point("fault", 0x0030, Bit(10), featured=True, **DEVICE_ALARM),
        point("low_combination_alarm", 0x0030, Bit(11), featured=True, **too_low(DEVICE_ALARM)),
        point("high_combination_alarm", 0x0030, Bit(12), featured=True, **too_high(DEVICE_ALARM)),
        point("counter_combination_alarm", 0x0030, Bit(13), featured=True, **DEVICE_ALARM),
        *run("relay_output_{n}", 0x0031, _bits(0), 3, **SIGNAL),
        *run("logic_channel_{n}", 0x0031, _bits(8), 6, **SIGNAL),
        *run("counter_{n}_limit_alarm", 0x0032, _bits(8), 6, **alarm_of("counter_{n}")),
        point("modbus_flag", 0x0033, BOOL, featured=True, kind=Kind.INPUT, access=Access.VOLATILE),
        *run("channel_{n}_low_alarm", 0x0034, _bits(0), 6, **too_low(alarm_of("channel_{n}"))),
        *run("channel_{n}_high_alarm", 0x0034, _bits(8), 6, **too_high(alarm_of("channel_{n}"))),
    ]


def _float_copies(points: list[Point]) -> dict[Point, Point]:
    counters = [each for each in points if each.kind is Kind.COUNTER]
    return dict(zip(counters, run("copy_{n}", 0x0041, FLOAT, 6), strict=True))


def _build_aqua(_variant: Mapping[str, int], _order: WordOrder) -> Model:
    points = [
        *_common(),
        point("vdn_number", 0x000D, Text.of(13), **INFO),
        *run("last_configuration_change_{n}", 0x0019, Text.of(15), 2, **INFO),
        *run("logic_input_{n}", 0x002F, _bits(8), 4, **SIGNAL),
        *run("channel_{n}_electrode_calibration", 0x0030, _bits(0), 6, kind=Kind.RUNNING, section="signals"),
        point("electrode_calibration", 0x0030, Bit(6), featured=True),
        point("diskette_reserve", 0x0030, Bit(9), featured=True, **TROUBLE),
    ]
    return Model(
        points=points,
        spare=[range(0x0029), range(0x002F, 0x004D)],
        float_copies=_float_copies(points),
        # Bit 6 means "is or was calibrated", so it does not show when a calibration
        # runs.
        calibration_signals={f"channel_{n}": f"channel_{n}_electrode_calibration" for n in range(1, 7)},
        last_address=0x007D,
    )


def _build_datavu(_variant: Mapping[str, int], _order: WordOrder) -> Model:
    points = [
        *_common(),
        point("vdn_number", 0x0006, Text.of(13), **INFO),
        *run("binary_input_{n}", 0x002F, _bits(8), 4, **SIGNAL),
        point("memory_alarm_card_readout", 0x0030, Bit(0), featured=True, **TROUBLE),
        point("memory_alarm_interface", 0x0030, Bit(1), featured=True, **TROUBLE),
        point("memory_alarm_card", 0x0030, Bit(9), featured=True, **TROUBLE),
        point("card_inserted", 0x0030, Bit(14), featured=True, kind=Kind.PLUGGED),
        *run("analog_input_{n}", 0x004D, FLOAT, 6, section="signals", kind=Kind.CHANNEL),
        *run("math_{n}", 0x0059, FLOAT, 6, **CHANNEL),
        point("message_text", 0x0080, Text(11, 20, "ASCII"), featured=True, **EVENT_TEXT),
    ]
    return Model(points=points, spare=[range(0x002F, 0x0065)], float_copies=_float_copies(points), last_address=0x007D)
# fmt: on


async def _is_locked(probe: Probe, offset: int) -> bool:
    return await probe.words(LOCK_FLAG_ADDRESS + offset, 1) == [1]


async def _recognize_aqua(probe: Probe) -> Identity | None:
    hidden = True
    for offset in (MODBUS, JBUS):
        data = await probe.words(0x0002 + offset, 23)
        if data and as_text(data[:5]) == "LAQUA500":
            return Identity(
                family=AQUA,
                serial=as_serial(data[18:]),
                software=as_text(data[5:11]),
                offset=offset,
                locked=await _is_locked(probe, offset),
            )
        hidden = hidden and data is None
    # The manual leaves open whether the lock hides the device name. If it does, all
    # that can be seen is a set lock flag, after a password register that is refused or
    # reads 0. The name is checked after unlocking.
    for offset in (MODBUS, JBUS) if hidden else ():
        if (
            await _is_locked(probe, offset)
            and await probe.words(PASSWORD_ADDRESS + offset, 1) in (None, [0])
            and await _refuses(probe, OWN_ADDRESSES, AQUA_LOCKED)
        ):
            return Identity(family=AQUA, offset=offset, locked=True, hiding=Hiding.NAME)
    return None


async def _refuses(probe: Probe, addresses: Iterable[int], code: int) -> bool:
    """Whether the device refuses these addresses with `code`, as a locked one does.

    A device that has served anything but the password and lock flag is not locked.
    """
    if not probe.served <= {
        PASSWORD_ADDRESS,
        LOCK_FLAG_ADDRESS,
        LOCK_FLAG_ADDRESS + JBUS,
    }:
        return False
    for address in addresses:
        if not await probe.is_refused(address, code):
            return False
    return True


async def _refuses_all(probe: Probe, family: Family, code: int) -> Identity | None:
    addresses = (*OWN_ADDRESSES, family.anchor.start, *FOREIGN_ADDRESSES)
    if probe.served or not await _refuses(probe, addresses, code):
        return None
    return Identity(family=family, locked=True, hiding=Hiding.EVERYTHING)


async def _recognize_datavu(probe: Probe) -> Identity | None:
    for offset in (MODBUS, JBUS):
        data = await probe.words(0x000E + offset, 16)
        if data and as_text(data[:5]) == "LS500cf":
            return Identity(
                family=DATAVU,
                model_id="LS500cf",
                serial=as_serial(data[5:]),
                software=await probe.text(offset, 6),
                offset=offset,
                locked=await _is_locked(probe, offset),
            )
    return None


# Each anchor is valid in Modbus and in Jbus mode.
AQUA: Family = Family(
    key="logoscreen_aqua_500",
    name="LOGOSCREEN AQUA 500",
    manufacturer="JUMO",
    recognize=_recognize_aqua,
    build=_build_aqua,
    anchor=range(0x0001, 0x001A),
    pause=0.025,
    timeout=3,
    lockable=True,
    may_hide=lambda probe: _refuses_all(probe, AQUA, AQUA_LOCKED),
)
DATAVU: Family = Family(
    key="datavu_5",
    name="DataVU 5",
    manufacturer="WEST",
    recognize=_recognize_datavu,
    build=_build_datavu,
    anchor=range(0x000F, 0x001E),
    pause=0.025,
    baudrate=38400,
    answers_any=255,
    lockable=True,
    may_hide=lambda probe: _refuses_all(probe, DATAVU, DATAVU_LOCKED),
)
