"""Connect to an instrument, and build its `Instrument` from the user's settings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .bus.station import Station
from .instrument import Instrument
from .reading.counters import Count, CounterDropFilter
from .reading.loop_monitor import ExpectedSignals
from .recognition.session import Session
from .registers.formats import Encoding
from .registers.frames import Frame, with_frames
from .registers.model import Family
from .registers.point import Point
from .writing.budget import Usage, WriteBudget
from .writing.operations import Spawn


@dataclass(frozen=True, kw_only=True)
class Configuration:
    """Which instrument to expect, and the user's options for it."""

    family: Family
    serial: str | None
    password: int | None
    scan_interval: float
    frames: Sequence[Frame]
    swap_words: bool
    encoding: Encoding | None
    write_budget: int
    refill_seconds: float
    read_only: Callable[[], bool]
    """Returns whether writing is disabled. It is called before every write."""
    only_rises: Callable[[Point], bool]
    """Returns whether a drop in a point's value would be taken for a counter reset."""


@dataclass(frozen=True, kw_only=True)
class Carryover:
    """The state that survives reopening an instrument, and callbacks to save it."""

    counts: dict[str, Count]
    usage: Usage
    save_usage: Callable[[Usage], object]
    signals_seen: set[str]
    """The channels whose input has ever had a signal."""
    save_signals_seen: Callable[[set[str]], object]


async def open_instrument(
    station: Station,
    configuration: Configuration,
    carryover: Carryover,
    *,
    spawn: Spawn,
    first_answer_within: float | None = None,
) -> Instrument:
    """Verify the instrument's model and serial number, unlock it, and return it."""
    wanted = configuration
    async with station.answering_within(first_answer_within):
        session = await Session.open(
            station, wanted.family, wanted.serial, wanted.password
        )
    model = session.identity.build_model(swap_words=wanted.swap_words)
    model = with_frames(model, wanted.frames)
    rising = {point.key for point in model.points if wanted.only_rises(point)}
    return Instrument(
        session,
        model,
        WriteBudget(
            wanted.write_budget,
            wanted.refill_seconds,
            carryover.usage,
            carryover.save_usage,
        ),
        scan_interval=wanted.scan_interval,
        read_only=wanted.read_only,
        encoding=wanted.encoding,
        drop_filter=CounterDropFilter(rising, carryover.counts),
        signals=ExpectedSignals(
            frozenset(), carryover.signals_seen, carryover.save_signals_seen
        ),
        spawn=spawn,
    )
