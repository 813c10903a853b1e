"""Check what a trend is asked for, read it, and describe it."""

import asyncio
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_READ
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback, split_entity_id
from homeassistant.exceptions import Unauthorized
from homeassistant.helpers import entity_registry as er
from homeassistant.util.hass_dict import HassKey

from ...alarms.alarm import Alarm
from ...alarms.history import async_alarms_for
from ...alarms.manager import async_get_manager
from ...common.inventory import async_inventory
from ...common.presentation import refusal
from ...common.registry import instrument_id
from ...common.renames import async_present_id
from ...const import DOMAIN, SECONDS_PER_DAY
from ..data_types import Period, SourceEntity
from ..fields import (
    MAX_CHANNELS,
    MAX_PERIOD_DAYS,
    NUMERIC_DOMAINS,
    async_source,
    own_channels,
)
from ..loading.access import async_with_history_source
from ..loading.history_source import HistorySource
from ..wording import Wording
from .query import ChannelTrend, read_trend

# Disabling an instrument disables its entities, but its record is still of interest.
ENABLED_WITH_INSTRUMENT = (
    None,
    er.RegistryEntryDisabler.CONFIG_ENTRY,
    er.RegistryEntryDisabler.DEVICE,
)
MAX_BUCKETS = 5000
MAX_ALARMS = 200
LIMITS = ("low", "high", "warn_low", "warn_high")
# Two threads would only take turns, and leave fewer for the record's commits.
ONE_AT_A_TIME: HassKey[asyncio.Lock] = HassKey(f"{DOMAIN}_trend")

type Moment = Callable[[float], object]
"""Gives a time the form that its receiver wants."""


def check_size(period: Period, buckets: int, channels: int) -> None:
    """Raise for a trend that is past a limit."""
    if not 1 <= buckets <= MAX_BUCKETS:
        raise refusal("trend_buckets", limit=MAX_BUCKETS)
    if channels > MAX_CHANNELS:
        raise refusal("report_too_many_channels", limit=MAX_CHANNELS)
    if not period.seconds >= 0.001:
        raise refusal("report_end_before_start")
    if (
        period.seconds > MAX_PERIOD_DAYS * SECONDS_PER_DAY
        or not 0 <= period.start < 1e11
    ):
        raise refusal("report_too_long", limit=MAX_PERIOD_DAYS)


@callback
def async_trend_sources(
    hass: HomeAssistant, user: User | None, entry: ConfigEntry | None, named: list[str]
) -> dict[str, SourceEntity]:
    """Return the channels by the IDs that name them, or else an instrument's own."""

    def may_read(entity_id: str) -> bool:
        return not user or user.permissions.check_entity(entity_id, POLICY_READ)

    if not named:
        if entry is None or not (
            inventory := async_inventory(hass, entry, may_read, disabled_too=True)
        ):
            raise refusal("report_no_instrument")
        if not inventory.items:
            raise Unauthorized(config_entry_id=entry.entry_id)
        entities = er.async_get(hass).entities
        named = [
            each.entity_id
            for each in own_channels(entry, inventory)
            if entities[each.entity_id].disabled_by in ENABLED_WITH_INSTRUMENT
        ]
    sources = {}
    for asked in named:
        if not may_read(entity_id := async_present_id(hass, asked)):
            raise Unauthorized(entity_id=entity_id, permission=POLICY_READ)
        if split_entity_id(entity_id)[0] not in NUMERIC_DOMAINS:
            raise refusal("report_not_numeric", entity_id=entity_id)
        sources[asked] = async_source(hass, entity_id)
    return sources


@dataclass(frozen=True, kw_only=True)
class TrendRequest:
    """Channels that the caller may read, and the buckets to reduce them to."""

    user: User | None
    sources: dict[str, SourceEntity]
    edges: Sequence[float]
    period: Period
    """The part of the buckets that does not lie in the future."""
    wording: Wording
    moment: Moment
    checkpoint: Callable[[], None] = lambda: None


async def async_trend(hass: HomeAssistant, request: TrendRequest) -> dict[str, Any]:
    """Return each channel's buckets, gaps, ranges and suspensions, and the alarms."""
    sources = list(request.sources.values())
    async with hass.data.setdefault(ONE_AT_A_TIME, asyncio.Lock()):
        request.checkpoint()
        trend = await async_with_history_source(
            hass, request.period, sources, partial(_read, request)
        )
        request.checkpoint()
        alarms = await _async_alarms(hass, request)
    return trend | {
        "alarms": [_describe_alarm(request, *each) for each in alarms[-MAX_ALARMS:]],
        "more_alarms": max(len(alarms) - MAX_ALARMS, 0),
    }


def _read(request: TrendRequest, history: HistorySource) -> dict[str, Any]:
    say, sources = request.wording, request.sources
    for reader in history.readers.values():
        reader.want_buckets(request.edges)
    notes = []
    if not all(reader.has_file for reader in history.readers.values()):
        notes.append(say("note_no_record"))
    elif any(
        each.recorded and history.history_period(each) for each in sources.values()
    ):
        notes.append(say("note_trend_from_history"))
    starts = [
        each.oldest for each in history.readers.values() if each.oldest is not None
    ]
    return {
        "channels": {
            entity_id: _describe(
                request, read_trend(history, source, request.edges, request.checkpoint)
            )
            for entity_id, source in sources.items()
        },
        "oldest": request.moment(min(starts)) if starts else None,
        "notes": notes,
    }


def _describe(request: TrendRequest, trend: ChannelTrend) -> dict[str, Any]:
    say, moment = request.wording, request.moment

    def times(start: float, end: float) -> dict[str, object]:
        return {"start": moment(start), "end": moment(end)}

    return {
        "name": trend.source.name,
        "unit": trend.source.unit,
        **trend.columns(),
        "gaps": [
            times(each.start, each.end)
            | {"reason": each.reason, "text": say.reason(each.reason)}
            for each in trend.gaps.listed()
        ],
        "ranges": [
            times(period.start, period.end)
            | {name: getattr(limits, name) for name in LIMITS}
            for period, limits in trend.ranges
        ],
        "suspensions": [
            times(period.start, period.end)
            | {"user": why.user, "text": say.suspension(why.kind, why.reason)}
            for period, why in trend.suspensions
        ],
    }


async def _async_alarms(
    hass: HomeAssistant, request: TrendRequest
) -> list[tuple[Alarm, str | None]]:
    """Return the alarms of these channels, and of their instruments as a whole."""
    entity_ids = {each.recorded: key for key, each in request.sources.items()}
    manager, period = await async_get_manager(hass), request.period
    found = []
    for entry in entries_of(hass, request.sources.values()):
        state, name = manager.async_state(entry), instrument_id(entry)
        for alarm in await async_alarms_for(
            request.user, state, period.start, period.end
        ):
            channel = alarm.channel or alarm.point.removesuffix("_out_of_range")
            entity_id = entity_ids.get((name, channel))
            if entity_id or alarm.channel is None:
                found.append((alarm, entity_id))
    return sorted(found, key=lambda each: each[0].start)


def entries_of(
    hass: HomeAssistant, sources: Iterable[SourceEntity]
) -> list[ConfigEntry]:
    """Return the entries of those channels that are our own."""
    names = {each.recorded[0] for each in sources if each.recorded}
    entries = hass.config_entries.async_entries(DOMAIN, include_ignore=False)
    return [each for each in entries if instrument_id(each) in names]


def _describe_alarm(
    request: TrendRequest, alarm: Alarm, entity_id: str | None
) -> dict[str, Any]:
    moment = request.moment
    return {
        "start": moment(alarm.start),
        "end": alarm.end and moment(alarm.end),
        "since": moment(alarm.facts.get("since", alarm.start)),
        "channel": entity_id,
        "summary": request.wording.alarms.summary(alarm),
        "level": alarm.level.value,
        "side": alarm.side and alarm.side.value,
        "acknowledged_by": alarm.acknowledged_by,
        "acknowledged_at": alarm.acknowledged_at and moment(alarm.acknowledged_at),
        "note": alarm.note,
    }
