"""A trend of ten days and of a year, beside Home Assistant's own queries."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
import gc
from itertools import batched, product
from pathlib import Path
import sqlite3
from statistics import fmean, median
import tracemalloc
from typing import Any, override
from unittest.mock import Mock

from custom_components.paperless_recorder.const import DOMAIN, SECONDS_PER_DAY
from homeassistant.auth.models import User
from homeassistant.components import history
from homeassistant.components.recorder import Recorder, get_instance
from homeassistant.components.recorder.tasks import RecorderTask
from homeassistant.components.websocket_api import ActiveConnection
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.json import json_bytes
from homeassistant.helpers.recorder import async_initialize_recorder
from homeassistant.setup import async_setup_component
from homeassistant.util.json import json_loads_object
from simulator.profiles.logoscreen_600 import Logoscreen600

from ..made_up_record import fill_with_one_day, record_in
from .bench import Bench, bench
from .contenders import UNIT
from .cost import Cost, cost_of
from .output import row, table
from .record import CHANNELS, KINDS, YEAR, cold_rooms, default_points, midnight

BUCKETS = 1000
HISTORY_DAYS = 10
POLLS_PER_HOUR = 720
ROUNDS = 5

type Query = Callable[[], Awaitable[bytes]]
type Day = list[tuple[float, Any]]
"""The time and the values of each poll."""


@dataclass
class _Fill(RecorderTask):
    """Repeats the record's first day in Home Assistant's states and statistics."""

    path: str
    entity_ids: Mapping[str, str]
    day: Day
    done: Future[None]

    @override
    def run(self, instance: Recorder) -> None:
        with closing(sqlite3.connect(self.path)) as database, database:
            database.executemany(
                "INSERT INTO states (state, last_updated_ts, metadata_id,"
                " attributes_id) VALUES (?, ?, ?, ?)",
                self._states(database),
            )
            database.executemany(
                "INSERT INTO statistics (metadata_id, start_ts, min, mean, max)"
                " VALUES (?, ?, ?, ?, ?)",
                self._statistics(database),
            )
        instance.states_manager.load_from_db(instance.get_session())
        self.done.set_result(None)

    def _states(self, database: sqlite3.Connection) -> Iterator[tuple[object, ...]]:
        find = (
            "SELECT metadata_id, attributes_id FROM states JOIN states_meta USING"
            " (metadata_id) WHERE states_meta.entity_id = ? ORDER BY state_id DESC"
        )
        ids = {
            key: database.execute(find, [entity_id]).fetchone()
            for key, entity_id in self.entity_ids.items()
        }
        return (
            (str(values[key]), time + day * SECONDS_PER_DAY, *ids[key])
            for day in range(YEAR + 1 - HISTORY_DAYS, YEAR + 1)
            for (time, values), key in product(self.day, CHANNELS)
        )

    def _statistics(self, database: sqlite3.Connection) -> list[tuple[object, ...]]:
        ids = {
            key: database.execute(
                "INSERT INTO statistics_meta (statistic_id, source, unit_class,"
                " unit_of_measurement, has_sum, mean_type)"
                " VALUES (?, 'recorder', 'temperature', '°C', 0, 1)",
                [entity_id],
            ).lastrowid
            for key, entity_id in self.entity_ids.items()
        }
        hours = []
        for polls, key in product(batched(self.day, POLLS_PER_HOUR, strict=True), ids):
            values = [each[key] for _, each in polls]
            start = polls[0][0] // 3600 * 3600
            hours.append((ids[key], start, min(values), fmean(values), max(values)))
        return [
            (number, start + day * SECONDS_PER_DAY, *figures)
            for day, (number, start, *figures) in product(range(YEAR + 1), hours)
        ]


async def _plant(setup: Bench, end: int) -> tuple[str, list[str]]:
    """Add a LOGOSCREEN with a past in both databases. Return device and channels."""
    hass = setup.hass
    day: Day = []
    story = cold_rooms(*await default_points(), KINDS["Noisy 32-bit floats"])

    def poll(time: float) -> Any:
        day.append((time, values := story.poll(time)))
        return values

    path, noted = record_in(hass.config.config_dir), replace(story, poll=poll)
    # The card's first bucket begins before the period.
    days = YEAR + 1
    await asyncio.to_thread(
        fill_with_one_day, path, noted, end - days * SECONDS_PER_DAY, days
    )
    async_initialize_recorder(hass)
    await async_setup_component(hass, "recorder", {"recorder": {"auto_purge": False}})
    recorder = get_instance(hass)
    await recorder.async_recorder_ready.wait()
    history.websocket_api.async_setup(hass)
    entry = await setup.add(
        await setup.serve({UNIT: Logoscreen600()}),
        UNIT,
        channels={key: {"unit_of_measurement": "°C"} for key in CHANNELS},
    )
    await setup.enable(entry, {*day[0][1]})
    await recorder.async_block_till_done()
    find = partial(er.async_get(hass).async_get_entity_id, "sensor", DOMAIN)
    entity_ids = {key: find(f"{story.name}_{key}") or "" for key in CHANNELS}
    fill = _Fill(hass.config.path("home-assistant_v2.db"), entity_ids, day, Future())
    recorder.queue_task(fill)
    await asyncio.wrap_future(fill.done)
    return entry.runtime_data.device_id, list(entity_ids.values())


async def _command(hass: HomeAssistant, **message: object) -> bytes:
    """Return the reply to a WebSocket command, as it would be sent."""
    reply = hass.loop.create_future()
    owner = User(name="Owner", perm_lookup=Mock(), is_owner=True, is_active=True)
    connection = ActiveConnection(Mock(), hass, reply.set_result, owner, None, None)
    connection.async_handle({"id": 1, **message})  # type: ignore[dict-item]
    sent = await reply
    assert isinstance(sent, bytes), sent
    return sent


def _queries(
    hass: HomeAssistant, device_id: str, channels: list[str], start: int, end: int
) -> dict[str, Query]:
    """Return Home Assistant's own query for a period, and then our two."""
    since, until = (datetime.fromtimestamp(t, UTC).isoformat() for t in (start, end))
    own: dict[str, object] = {
        "type": "history/history_during_period",
        "entity_ids": channels,
        "minimal_response": True,
        "no_attributes": True,
    }
    if end - start > HISTORY_DAYS * SECONDS_PER_DAY:
        own = {
            "type": "recorder/statistics_during_period",
            "statistic_ids": channels,
            "period": "hour",
            "types": ["min", "mean", "max"],
        }
    asked = {"channels": channels, "buckets": BUCKETS}

    async def action() -> bytes:
        fields = asked | {"device_id": device_id, "start": since, "end": until}
        response = await hass.services.async_call(
            DOMAIN, "get_trend", fields, True, return_response=True
        )
        return json_bytes({"result": response})

    command = f"{DOMAIN}/trend"
    return {
        f"`{own['type']}`": partial(
            _command, hass, start_time=since, end_time=until, **own
        ),
        f"`{command}`": partial(
            _command, hass, type=command, start=start, end=end, **asked
        ),
        "`get_trend`": action,
    }


def _extremes(reply: bytes) -> list[tuple[float, float]]:
    """Return each channel's lowest and highest value, from any of the replies."""
    result: Any = json_loads_object(reply)["result"]
    if "channels" in result:
        return sorted(
            (min(e["min"]), max(e["max"])) for e in result["channels"].values()
        )
    return sorted(
        (
            min(float(each.get("min") or each["s"]) for each in rows),
            max(float(each.get("max") or each["s"]) for each in rows),
        )
        for rows in result.values()
    )


def _bytes_written() -> int:
    """Return what the process has sent towards the disk so far."""
    lines = Path("/proc/self/io").read_text().splitlines()
    return int(dict(line.split(": ") for line in lines)["write_bytes"])


async def _compare(period: str, queries: Mapping[str, Query]) -> None:
    sent, extremes = {}, []
    for name, query in queries.items():
        sent[name] = len(reply := await query())
        extremes.append(_extremes(reply))
    assert all(each == extremes[0] for each in extremes), extremes
    costs: dict[str, list[Cost]] = {name: [] for name in queries}
    written: dict[str, list[int]] = {name: [] for name in queries}
    # They take turns, because a virtual machine's speed drifts.
    for _, (name, query) in product(range(ROUNDS), queries.items()):
        gc.collect()  # Or else one query's garbage would stall the next.
        before = _bytes_written()
        costs[name].append(await cost_of(query()))
        written[name].append(_bytes_written() - before)
    own = next(iter(costs.values()))
    for name, runs in costs.items():
        allocated = "not measured"
        if runs is not own:
            tracemalloc.start()
            await queries[name]()
            allocated = f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB"
            tracemalloc.stop()
        share = median(a.cpu / b.cpu for a, b in zip(runs, own, strict=True))
        row(
            period,
            name,
            f"{median(each.cpu for each in runs):.2f} s",
            f"{share:.3f}",
            f"{median(each.clock for each in runs):.2f} s",
            f"{max(each.stall for each in runs):.3f} s",
            f"{max(each.clock_stall for each in runs):.3f} s",
            allocated,
            f"{sent[name] / 1000:,.0f} KB",
            # Both recorders commit on timers of their own, which some runs meet.
            f"{min(written[name]):,}",
        )


async def trend() -> None:
    """Time the card's command and `get_trend` by turns with Home Assistant's query."""
    table(
        "Period",
        "Query",
        "CPU time",
        "Share of Home Assistant's",
        "Time on the clock",
        "Longest stall in CPU time",
        "On the clock",
        "Most memory allocated",
        "Sent",
        "Bytes written",
    )
    async with bench() as setup:
        device_id, channels = await _plant(setup, end := midnight())
        for period, days in (("10 days", HISTORY_DAYS), ("A year", YEAR)):
            queries = _queries(
                setup.hass, device_id, channels, end - days * SECONDS_PER_DAY, end
            )
            await _compare(period, queries)
        await get_instance(setup.hass).async_block_till_done()
