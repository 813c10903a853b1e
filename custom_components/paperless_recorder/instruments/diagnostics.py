"""Link health figures, and diagnostics data that the simulator can replay."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .reading.client import Client, Selection
from .registers.point import Rate

REDACTED = "**REDACTED**"


def _span(span: range) -> dict[str, Any]:
    return {"address": f"0x{span.start:04X}", "count": len(span)}


def _registers(client: Client) -> dict[str, str]:
    """Return each point's latest words by address, with private ones redacted.

    Registers that a read covered only to bridge a gap are not kept.
    """
    registers = {}
    for key, words in client.words.items():
        point = client.model.by_key[key]
        if not point.bus_counter:
            raw = " ".join(f"{word:04X}" for word in words)
            registers[f"0x{point.address:04X}"] = REDACTED if point.private else raw
    return dict(sorted(registers.items()))


def describe_registers(client: Client) -> dict[str, Any]:
    """Return the registers that were read, and the addresses that were refused."""
    return {
        "refused": [_span(span) for span in sorted(client.refused, key=min)],
        "registers": _registers(client),
    }


def describe(
    client: Client, wanted: Mapping[Rate, Selection], poll_seconds: float
) -> dict[str, Any]:
    """Return an instrument's identity, read plan, registers and link statistics."""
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
    """One instrument's link health. A figure is None while its polls fail."""

    failed_share: float
    poll_seconds: float | None
    line_share: float | None
