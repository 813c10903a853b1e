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


class PingResult(StrEnum):
    """What a ping brings back."""

    SILENCE = auto()
    NOISE = auto()
    MISNUMBERED = auto()
    GATEWAY = auto()
    """An exception that shows the line's settings to be right, and nothing more."""
    UNSENT = auto()
    """A gateway says that it has not put the request on the line."""
    DEVICE = auto()


def with_quick_timeout(wire: Wire) -> Wire:
    """Return the timing that only an instrument with a prompt answer meets."""
    characters = READ_OVERHEAD_CHARACTERS + 2 * len(COMMON_REGISTERS)
    return replace(
        wire, timeout=QUICK_TIMEOUT_SECONDS + characters * wire.character_time
    )


async def ping(
    station: Station, *, full_timeout: bool, one_shot: bool = False
) -> PingResult:
    """Read what every model lists. One that is locked refuses, which will do."""
    quick_timeout = None if full_timeout else with_quick_timeout(station.wire).timeout
    match await station.ping(COMMON_REGISTERS, quick_timeout, one_shot=one_shot):
        case None | RefusedError():
            return PingResult.DEVICE
        case GatewayTimeoutError():
            return PingResult.GATEWAY
        case TroubleError() as error:
            return (
                PingResult.UNSENT if error.key == "gateway_path" else PingResult.DEVICE
            )
        case MisnumberedError():
            return PingResult.MISNUMBERED
        case NoAnswerError() if not station.line.traffic.noise:
            return PingResult.SILENCE
    return PingResult.NOISE


def take_responders(station: Station) -> set[int]:
    """Return the addresses that have replied since the last call, however late."""
    traffic = station.line.traffic
    responders, traffic.responders = traffic.responders, set()
    return responders
