"""Print the figures of docs/performance.md. Name parts to run only those."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Iterable
from contextlib import AsyncExitStack
from functools import cache, partial
from itertools import pairwise
import logging
import random
from statistics import median
import sys
import time
import tracemalloc

from custom_components.paperless_recorder.const import DOMAIN
from custom_components.paperless_recorder.instruments import ALARMS
from custom_components.paperless_recorder.instruments.models import FAMILIES
from custom_components.paperless_recorder.instruments.protocol import MAX_READ, join
from custom_components.paperless_recorder.instruments.registers.formats import Bit
from custom_components.paperless_recorder.instruments.registers.model import Model
from homeassistant.const import EVENT_STATE_CHANGED, EVENT_STATE_REPORTED, __version__
from homeassistant.core import callback
from homeassistant.helpers import entity_registry as er, issue_registry as ir
from simulator.instrument import Instrument
from simulator.profiles import PROFILES
from simulator.profiles.logoscreen_600 import Logoscreen600

from ..largest_model import largest_model
from .bench import allocated, bench, poll_all, timed
from .contenders import CONTENDERS, UNIT, floats_and_signals, listed, paperless_recorder
from .first_use import rows, search
from .journal import journal
from .outbox import outbox
from .output import row, table
from .record import salvage, size, year
from .recording import recording
from .reports import reports
from .trend import trend

PAUSE = 0.035
MTRON = "mtron_t_840"


def _model(key: str) -> Model:
    return largest_model(FAMILIES[key])


def _bus_time(counts: Iterable[int], baudrate: int) -> float:
    return sum((13 + 2 * count) * 10 / baudrate + 0.020 + PAUSE for count in counts)


def _least_bus_time(model: Model, baudrate: int) -> float:
    """Try every way to cut the wanted registers into reads."""
    spans, areas = join(p.span for p in floats_and_signals(model)), listed(model)

    @cache
    def rest(first: int) -> float:
        start = spans[first].start if first < len(spans) else 0
        area = next((area for area in areas if start in area), range(0))
        return min(
            (
                _bus_time([span.stop - start], baudrate) + rest(index + 1)
                for index, span in enumerate(spans[first:], first)
                if span.stop - start <= MAX_READ and span.start in area
            ),
            default=0,
        )

    return [rest(first) for first in reversed(range(len(spans)))][-1]


def _changer(
    instrument: Instrument, model: Model, *, alarms: bool = True
) -> Callable[[], None]:
    """Return a function that changes 5% of the points. Most of them are alarms."""
    points, chance = floats_and_signals(model), random.Random(1)
    among = [point for point in points if alarms or point.kind not in ALARMS]

    def change() -> None:
        for point in chance.sample(among, len(points) // 20):
            if isinstance(point.format, Bit):
                word, position = divmod(point.format.position, 16)
                instrument.registers[point.span[-1 - word]] ^= 1 << position
            else:
                instrument.put_float(point.address, chance.uniform(0, 1000))

    return change


async def bus() -> None:
    """Record each contender's requests, and price them by the cost rule."""
    table("Instrument", "Baud", "Least possible", *CONTENDERS, "Ours on the clock")
    for key in ("logoscreen_600", MTRON):
        model = _model(key)
        for baudrate in (9600, 38400):
            cells, clock = [], 0.0
            for contender in CONTENDERS.values():
                instrument, ours = PROFILES[key](), contender is paperless_recorder
                async with bench() as setup:
                    # Only our plan depends on the line. The others run faster by TCP.
                    server = await setup.serve(
                        {1 if ours else UNIT: instrument}, baudrate if ours else None
                    )
                    async with contender(setup, server, model) as poll:
                        _, wall = await timed(poll, 3, instrument.requests.clear)
                counts = [request.count for request in instrument.requests]
                cells.append(f"{_bus_time(counts, baudrate):.3f} s in {len(counts)}")
                clock = wall if ours else clock
            name = f"{FAMILIES[key].name}, {len(floats_and_signals(model))} points"
            row(
                name,
                baudrate,
                f"{_least_bus_time(model, baudrate):.3f} s",
                *cells,
                f"{clock:.2f} s",
            )


async def cpu() -> None:
    """Time a poll of the mTRON by TCP, while 5% of its points change."""
    model = _model(MTRON)
    turns: dict[str, Callable[[], Awaitable[tuple[float, float]]]] = {}
    async with AsyncExitStack() as stack:
        for name, contender in CONTENDERS.items():
            setup = await stack.enter_async_context(bench())
            instrument = PROFILES[MTRON]()
            server = await setup.serve({UNIT: instrument})
            poll = await stack.enter_async_context(contender(setup, server, model))
            turns[name] = partial(timed, poll, 50, _changer(instrument, model))
            if contender is paperless_recorder:
                calm = _changer(instrument, model, alarms=False)
                turns[f"{name}, no alarm changes"] = partial(timed, poll, 50, calm)
        # They take turns, because a virtual machine's speed drifts.
        rounds = [{n: (await turn())[0] for n, turn in turns.items()} for _ in range(9)]
    seconds = {name: median(each[name] for each in rounds) for name in turns}
    table("Contender", "CPU a poll", "Share of YAML's")
    for name, spent in seconds.items():
        row(name, f"{spent * 1000:.1f} ms", f"1/{seconds['YAML `modbus`'] / spent:.0f}")


async def line() -> None:
    """Watch the pause, a write during a poll, and a poll without changes."""
    model, instrument = _model(MTRON), PROFILES[MTRON]()
    async with bench() as setup:
        server = await setup.serve({1: instrument}, 9600)
        async with paperless_recorder(setup, server, model) as poll:
            states: list[object] = []
            always = callback(lambda _: True)
            setup.hass.bus.async_listen(EVENT_STATE_CHANGED, states.append, always)
            setup.hass.bus.async_listen(EVENT_STATE_REPORTED, states.append, always)
            await poll()
            coordinator = setup.hass.config_entries.async_entries(DOMAIN)[
                0
            ].runtime_data
            waits = []
            for step in range(10):
                polling = asyncio.ensure_future(poll())
                await asyncio.sleep(0.03 + 0.13 * step)
                began, before = time.monotonic(), len(instrument.requests)
                await coordinator.async_write(
                    coordinator.model.by_key["event_text_1"], "Test"
                )
                later = list(instrument.requests)[before:]
                ahead = [request.function for request in later].index(16)
                waits.append((later[ahead].time - began, ahead))
                await polling
    pauses = [
        second.time - first.time - server.wire_time(13 + 2 * first.count)
        for first, second in pairwise(instrument.requests)
        if first.function == 3
    ]
    table("mTRON at 9600 baud", "Result")
    row(f"Shortest of {len(pauses)} pauses", f"{min(pauses) * 1000:.1f} ms")
    row("Requests begun ahead of a waiting write", max(ahead for _, ahead in waits))
    row("Longest wait of 10 writes during a poll", f"{max(waits)[0]:.2f} s")
    row("States written by 11 polls without a change", len(states))


async def memory() -> None:
    """Weigh an mTRON with everything enabled, and poll it 10,000 times."""
    async with bench() as setup:
        # Another instrument first, so that imports and translations do not count.
        await setup.add(await setup.serve({UNIT: Logoscreen600()}), UNIT)
        instrument = PROFILES[MTRON]()
        instrument.requests = deque(maxlen=0)
        server, change = (
            await setup.serve({UNIT: instrument}),
            _changer(instrument, _model(MTRON)),
        )
        tracemalloc.start()
        entry = await setup.add(server, UNIT)
        await setup.enable(entry)
        registered = er.async_entries_for_config_entry(
            er.async_get(setup.hass), entry.entry_id
        )
        entities = sum(not entity.disabled for entity in registered)
        table(f"mTRON, {entities} entities", "Allocated")
        row("After set-up", f"{allocated():.2f} MB")
        for done, more in ((1000, 1000), (5000, 4000), (10_000, 5000)):
            await timed(entry.runtime_data.async_refresh, more, change)
            row(f"After {done:,} polls", f"{allocated():.2f} MB")
        tracemalloc.stop()


async def scale() -> None:
    """Poll 1, 10 and 100 instruments by TCP, with their default entities."""
    table("LOGOSCREEN 600 by TCP", "CPU a round", "Each", "Allocated", "Each")
    for count in (1, 10, 100):
        async with bench() as setup:
            await setup.add(await setup.serve({UNIT: Logoscreen600()}), UNIT)
            recorders = [Logoscreen600(serial=f"S{n:03}") for n in range(count)]
            servers = []
            for recorder in recorders:
                recorder.moving, recorder.requests = True, deque(maxlen=0)
                servers.append(await setup.serve({UNIT: recorder}))
            tracemalloc.start()
            entries = [await setup.add(server, UNIT) for server in servers]
            weight = allocated()
            tracemalloc.stop()
            spent, _ = await timed(partial(poll_all, entries), 30)
        row(
            count,
            f"{spent * 1000:.1f} ms",
            f"{spent * 1000 / count:.2f} ms",
            f"{weight:.1f} MB",
            f"{weight / count:.2f} MB",
        )


async def crowd() -> None:
    """Let 31 instruments poll on one line that is too slow for them."""
    table("LOGOSCREEN 600 on one line at 38400 baud", "A round", "Each")
    units = {n: Logoscreen600(serial=f"S{n:03}") for n in range(1, 32)}
    async with bench() as setup:
        server, entries = await setup.serve(units, 38400), []
        for unit_id in units:
            entries.append(await setup.add(server, unit_id))
            if unit_id in (1, 10, 31):
                _, wall = await timed(partial(poll_all, entries), 3)
                row(unit_id, f"{wall:.2f} s", f"{wall / unit_id:.3f} s")
        for entry in entries:
            setup.hass.config_entries.async_update_entry(
                entry, options={"scan_interval": 5}, pref_disable_polling=False
            )
        await setup.hass.async_block_till_done()
        for recorder in units.values():
            recorder.requests.clear()
        await asyncio.sleep(90)
        polls = [
            sum(r.address == 0x1006 for r in each.requests) for each in units.values()
        ]
        (issue,) = (
            i for i in ir.async_get(setup.hass).issues.values() if i.domain == DOMAIN
        )
    assert issue.translation_placeholders
    print(
        f"\nAll 31, every 5 s for 90 s: {min(polls)} to {max(polls)} polls"
        f" each. The repair suggests {issue.translation_placeholders['suggested']} s."
    )


PARTS = {
    part.__name__: part
    for part in (
        bus,
        line,
        cpu,
        search,
        rows,
        size,
        recording,
        year,
        trend,
        salvage,
        journal,
        reports,
        outbox,
        memory,
        scale,
        crowd,
    )
}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(PARTS):
        sys.exit(f"Usage: scripts/benchmark [{'] ['.join(PARTS)}]")
    logging.basicConfig(level=logging.ERROR)
    # The simulator's server complains of each request in the wrong gateway mode.
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
    print(f"Home Assistant {__version__}, Python {sys.version.split()[0]}")
    for name in sys.argv[1:] or PARTS:
        asyncio.run(PARTS[name]())
