"""The order in which a search tries line settings and unit addresses."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from ..const import (
    CONF_BAUDRATE,
    CONF_PARITY,
    CONF_STOPBITS,
    CONF_TRANSPORT,
    ETHERNET_UNIT_ID,
    Transport,
)
from ..link.settings import ASSUMED_BAUDRATE, Settings

# All baud rates that the five manuals list, with the makers' defaults first.
BAUDRATES = (9600, 38400, 19200, 115200, 57600, 4800, 2400, 1200)
FORMATS = (("none", 1), ("even", 1), ("odd", 1), ("none", 2), ("even", 2), ("odd", 2))
COMMON_BAUDRATES, COMMON_FORMATS = BAUDRATES[:3], FORMATS[:2]

ADDRESSES = range(1, 255)
# An RS-485 line takes at most 32 devices, and people number them from 1.
LOW_ADDRESSES = ADDRESSES[:32]


@dataclass(frozen=True)
class Sweep:
    """A range of unit addresses to try with one set of line settings."""

    settings: Settings
    addresses: Sequence[int]
    full_timeout: bool = False
    one_shot: bool = False
    """Whether the sweep is one read with a short time-out, and then disconnects."""


def alternatives(typed: Settings) -> list[Settings]:
    """Return the line settings to try besides the user's, the likeliest first."""
    data = dict(typed.data)
    if typed.transport is Transport.TCP:
        rtu = {CONF_TRANSPORT: Transport.RTU_OVER_TCP.value}
        return [Settings(data | rtu | {CONF_BAUDRATE: ASSUMED_BAUDRATE})]
    if typed.transport is Transport.RTU_OVER_TCP:
        del data[CONF_BAUDRATE]
        return [Settings(data | {CONF_TRANSPORT: Transport.TCP.value})]
    every = (
        Settings(data | {CONF_BAUDRATE: rate, CONF_PARITY: parity, CONF_STOPBITS: bits})
        for (parity, bits), rate in product(FORMATS, BAUDRATES)
    )
    return sorted((each for each in every if each != typed), key=_is_rare)


def _is_rare(settings: Settings) -> bool:
    data = settings.data
    return settings.transport is Transport.SERIAL and (
        data[CONF_BAUDRATE] not in COMMON_BAUDRATES
        or (data[CONF_PARITY], data[CONF_STOPBITS]) not in COMMON_FORMATS
    )


def _likeliest(settings: Settings) -> list[int]:
    own_port = [ETHERNET_UNIT_ID] * (settings.transport is Transport.TCP)
    return list(dict.fromkeys([settings.unit_id, *own_port, 1]))


def first_round(typed: Settings, others: Sequence[Settings]) -> list[Sweep]:
    """Return the sweeps that find nearly every instrument, within a few minutes."""
    common = [each for each in others if not _is_rare(each)]
    # A gateway has only one other mode, so trying that early costs almost nothing.
    at_once = others if typed.transport is not Transport.SERIAL else []
    first = [Sweep(each, _likeliest(each)) for each in (typed, *at_once)]
    if at_once and typed.transport is Transport.RTU_OVER_TCP:
        # Send only one read by Modbus TCP: a second would have to wait for a gateway
        # that queues.
        first[1] = Sweep(at_once[0], _likeliest(at_once[0])[:1], one_shot=True)
    return [
        *first,
        Sweep(typed, LOW_ADDRESSES),
        *(Sweep(each, _likeliest(each)) for each in others),
        *(Sweep(each, LOW_ADDRESSES) for each in at_once),
        *(
            Sweep(each, _likeliest(each), full_timeout=True)
            for each in (typed, *common)
        ),
        *(Sweep(each, LOW_ADDRESSES) for each in common),
        *(Sweep(each, ADDRESSES) for each in (typed, *at_once)),
        Sweep(typed, LOW_ADDRESSES[:4], full_timeout=True),
    ]


def second_round(typed: Settings, others: Sequence[Settings]) -> list[Sweep]:
    """Return the slow sweeps, which cover the rarer settings and addresses."""
    common = [typed, *(each for each in others if not _is_rare(each))]
    return [
        *(Sweep(each, LOW_ADDRESSES, full_timeout=True) for each in common),
        *(Sweep(each, LOW_ADDRESSES) for each in others),
        *(Sweep(each, _likeliest(each), full_timeout=True) for each in others),
        *(Sweep(each, ADDRESSES) for each in others),
        *(Sweep(each, ADDRESSES, full_timeout=True) for each in common[:2]),
    ]
