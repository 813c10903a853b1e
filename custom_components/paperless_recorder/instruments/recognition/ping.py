"""Test with one read whether any device responds at a unit address."""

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

# An mTRON has a factory response delay of 40 ms, and a gateway adds its own.
QUICK_TIMEOUT_SECONDS = 0.14


class PingResult(StrEnum):
    """What came back from a test read of a unit address."""

    SILENCE = auto()
    NOISE = auto()
    MISNUMBERED = auto()
    GATEWAY = auto()
    """A gateway's exception, which only shows that the link's settings are right."""
    UNSENT = auto()
    """A gateway reports that it did not forward the request to the line."""
    DEVICE = auto()


def with_quick_timeout(wire: Wire) -> Wire:
    """Return `wire` with a time-out that only a promptly answering instrument meets."""
    characters = READ_OVERHEAD_CHARACTERS + 2 * len(COMMON_REGISTERS)
    return replace(
        wire, timeout=QUICK_TIMEOUT_SECONDS + characters * wire.character_time
    )


async def ping(
    station: Station, *, full_timeout: bool, one_shot: bool = False
) -> PingResult:
    """Read registers that every model has, and classify the response.

    A locked instrument refuses the read, which also shows that a device is there.
    """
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
    """Return the unit addresses that have replied since the last call, even late."""
    traffic = station.line.traffic
    responders, traffic.responders = traffic.responders, set()
    return responders
