"""How a link is doing, and a bug report in a form that the simulator can serve."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .reading.client import Client, Selection
from .registers.point import Rate

REDACTED = "**REDACTED**"


def _span(span: range) -> dict[str, Any]:
    return {"address": f"0x{span.start:04X}", "count": len(span)}


def _registers(client: Client) -> dict[str, str]:
    """Return the last words of each point. What a read only crossed is not kept."""
    registers = {}
    for key, words in client.words.items():
        point = client.model.by_key[key]
        if not point.bus_counter:
            raw = " ".join(f"{word:04X}" for word in words)
            registers[f"0x{point.address:04X}"] = REDACTED if point.private else raw
    return dict(sorted(registers.items()))


def describe_registers(client: Client) -> dict[str, Any]:
    """Return what was read, and what was refused."""
    return {
        "refused": [_span(span) for span in sorted(client.refused, key=min)],
        "registers": _registers(client),
    }


def describe(
    client: Client, wanted: Mapping[Rate, Selection], poll_seconds: float
) -> dict[str, Any]:
    """Return what the instrument is, what is read from it, and how that goes."""
    identity, station = client.session.identity, client.session.station
    return {
        "instrument": {
            "model": identity.family.key,
            "model_id": identity.model_id,
            "software": identity.software,
            "hardware": identity.hardware,
            "variant": dict(identity.variant),
            "jbus": bool(identity.offset),
        },
        "read_plan": {
            rate.name.lower(): [_span(block.span) for block in client.plan(selection)]
            for rate, selection in wanted.items()
        },
        **describe_registers(client),
        "link": {
            "timeout": station.wire.timeout,
            "pause": station.wire.pause,
            "longest_read": station.longest_read,
            "longest_write": station.longest_write,
            "seconds_a_poll": poll_seconds,
            **station.statistics.counts,
        },
    }


@dataclass(frozen=True, kw_only=True)
class Health:
    """The figures of one instrument. None means that it does not answer."""

    failed_share: float
    poll_seconds: float | None
    line_share: float | None
