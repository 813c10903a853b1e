"""Ask with one read whether anything is at an address."""

from dataclasses import replace
from enum import StrEnum, auto

from ..bus.station import Station
from ..bus.wire import Wire
from ..errors import (
    GatewayTimeoutError,
    MisnumberedError,
    NoAnswerError,
    RefusedError,
    TroubleError,
)
from ..protocol import READ_OVERHEAD_CHARACTERS
from .identify import COMMON_REGISTERS

# An mTRON comes with a reply delay of 40 ms, and a gateway adds its own.
QUICK_TIMEOUT_SECONDS = 0.14


class Echo(StrEnum):
    """What a ping brings back."""

    SILENCE = auto()
    NOISE = auto()
    MISNUMBERED = auto()
    GATEWAY = auto()
    """An exception that shows the line's settings to be right, and nothing more."""
    UNSENT = auto()
    """A gateway says that it has not put the request on the line."""
    DEVICE = auto()


def hurried(wire: Wire) -> Wire:
    """Return the timing that only an instrument with a prompt answer meets."""
    characters = READ_OVERHEAD_CHARACTERS + 2 * len(COMMON_REGISTERS)
    return replace(
        wire, timeout=QUICK_TIMEOUT_SECONDS + characters * wire.character_time
    )


async def ping(station: Station, *, patient: bool, glance: bool = False) -> Echo:
    """Read what every model lists. One that is locked refuses, which will do."""
    hurry = None if patient else hurried(station.wire).timeout
    match await station.ping(COMMON_REGISTERS, hurry, glance=glance):
        case None | RefusedError():
            return Echo.DEVICE
        case GatewayTimeoutError():
            return Echo.GATEWAY
        case TroubleError() as error:
            return Echo.UNSENT if error.key == "gateway_path" else Echo.DEVICE
        case MisnumberedError():
            return Echo.MISNUMBERED
        case NoAnswerError() if not station.line.traffic.noise:
            return Echo.SILENCE
    return Echo.NOISE


def take_speakers(station: Station) -> set[int]:
    """Return the addresses that have replied since the last call, however late."""
    traffic = station.line.traffic
    speakers, traffic.speakers = traffic.speakers, set()
    return speakers
