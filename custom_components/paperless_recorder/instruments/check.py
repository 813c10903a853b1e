"""Read an instrument's whole register map, and compare it with the manual."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from .bus.line import Priority
from .diagnostics import describe_registers
from .errors import TextPartsError
from .reading.client import Client, Selection
from .recognition.map_comparison import Response, misfits, response_at
from .recognition.session import Session
from .registers.formats import Choice, Clock, Encoding, Fault, Float, OnOff, Value
from .registers.interpretations import is_plausible
from .registers.model import Model
from .registers.point import Point
from .writing.text_encoding import TextEncoder


@dataclass(frozen=True, kw_only=True)
class Check:
    """The result of checking an instrument against its manual."""

    values: Mapping[str, Value]
    read: int
    """How many points were read."""
    unread: list[Point]
    odd: list[Point]
    """Points whose words make no sense in the manual's format."""
    misfits: list[int]
    unlisted: Response | None
    """The response to a read of an address that the manual does not list."""
    reads_inside_text: bool | None
    encodings: set[Encoding]
    registers: Mapping[str, Any]

    def describe(self) -> dict[str, Any]:
        """Return the result for a bug report, without private data."""
        return {
            "read": self.read,
            "unread": [point.key for point in self.unread],
            "odd": [point.key for point in self.odd],
            "misfits": [f"0x{address:04X}" for address in self.misfits],
            "unlisted": self.unlisted,
            "reads_inside_text": self.reads_inside_text,
            "encodings": sorted(self.encodings),
            **self.registers,
        }


async def check(
    session: Session, model: Model, on_progress: Callable[[float], None]
) -> Check:
    """Read every point at background priority, without changing the polled values."""
    client, priority = Client(session, model, defer_ignored=False), Priority.BACKGROUND
    await client.check_invariants(priority)
    blocks = client.plan(Selection(model.points))
    for done, block in enumerate(blocks):
        on_progress(done / len(blocks))
        await client.read(Selection(block.points), priority)

    unlisted = None
    if model.last_address is not None:
        unlisted = await response_at(session, model.last_address + 1, priority)
    return Check(
        values=client.values,
        read=len(client.values),
        unread=[point for point in model.points if point.key not in client.values],
        odd=[
            p
            for p in model.points
            if p.key in client.values and _is_implausible(client, p)
        ],
        misfits=await misfits(session, model, priority),
        unlisted=unlisted,
        reads_inside_text=await _reads_inside_text(client),
        encodings=TextEncoder(client, None).shown,
        registers=describe_registers(client),
    )


def _is_implausible(client: Client, point: Point) -> bool:
    match point.format:
        case Float(size=2) as number:
            return not is_plausible(number, client.words[point.key])
        case Choice() | OnOff() | Clock():
            return client.values[point.key] is Fault.INVALID
    return False


async def _reads_inside_text(client: Client) -> bool | None:
    if not client.model.batches:
        return None
    try:
        await client.read_inside_text(
            client.model.batches[0].recipe.span[-2:], Priority.BACKGROUND
        )
    except TextPartsError:
        return False
    return True
