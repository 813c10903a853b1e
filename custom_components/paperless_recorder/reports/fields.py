"""Turn the fields of `create_report` into a request, or raise what is wrong."""

import asyncio
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
import math
from typing import Any

from homeassistant.auth.permissions.const import POLICY_CONTROL, POLICY_READ
from homeassistant.components.recorder import (
    DOMAIN as RECORDER_DOMAIN,
    is_entity_recorded,
)
from homeassistant.components.sensor import ATTR_STATE_CLASS
from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.const import (
    ATTR_DEVICE_CLASS,
    ATTR_RESTORED,
    ATTR_UNIT_OF_MEASUREMENT,
)
from homeassistant.core import HomeAssistant, ServiceCall, callback, split_entity_id
from homeassistant.exceptions import Unauthorized
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from ..alarms.range_monitor import NAMES
from ..channels.unit_statistics import LAST_UNIT
from ..channels.units import COMPUTED
from ..common.fields import timestamp_of
from ..common.inventory import LINK_KEYS, Inventory, Item, Role, async_inventory
from ..common.permissions import async_caller, async_require
from ..common.presentation import refusal
from ..common.registry import instrument_id
from ..const import DOMAIN, SECONDS_PER_DAY
from ..instruments import CHANNELS, COLLECTIVE, LATCHED, Level
from .data_types import Period, SourceEntity
from .loading.access import async_last_batch
from .loading.batch import Batch
from .loading.conversion import is_convertible
from .loading.signals import async_note_signal
from .request import MAX_SPREADSHEET_ROWS, Cover, Limits, ReportRequest, Scope
from .wording import Wording

ATTR_AT = "at"
ATTR_CHANNELS = "channels"
ATTR_COMMENT = "comment"
ATTR_DURING = "during"
ATTR_EMAIL = "email"
ATTR_END = "end"
ATTR_HIGH = "high"
ATTR_INTERVAL = "interval"
ATTR_LANGUAGE = "language"
ATTR_LOW = "low"
ATTR_ONLY_NEW = "only_new"
ATTR_START = "start"
ATTR_TITLE = "title"

WARNING_SUFFIX = f"_{NAMES[Level.WARNING]}"
MAX_COMMENT_LENGTH = 2000
MAX_TITLE_LENGTH = 200
# A cell is one channel in one interval.
MAX_TABLE_CELLS = 2_000_000
MAX_PERIOD_DAYS = 3660
MAX_CHANNELS = 150
NUMERIC_DOMAINS = frozenset({"sensor", "number", "input_number", "counter"})
WITHOUT_POINT = frozenset(
    {*LINK_KEYS, "record_size", "stored_writes", "unacknowledged_alarms"}
)
LETTER_COUNTRIES = frozenset(
    [
        "BZ",
        "CA",
        "CL",
        "CO",
        "CR",
        "DO",
        "GT",
        "MX",
        "NI",
        "PA",
        "PH",
        "PR",
        "SV",
        "US",
        "VE",
    ]
)


def check_fields(fields: Mapping[str, Any]) -> None:
    """Raise for a report's fields that are too long or contradict each other."""
    if len(fields.get(ATTR_TITLE, "")) > MAX_TITLE_LENGTH:
        raise refusal("report_title_too_long", limit=MAX_TITLE_LENGTH)
    if len(fields.get(ATTR_COMMENT, "")) > MAX_COMMENT_LENGTH:
        raise refusal("report_comment_too_long", limit=MAX_COMMENT_LENGTH)
    if len(fields.get(ATTR_CHANNELS, ())) > MAX_CHANNELS:
        raise refusal("report_too_many_channels", limit=MAX_CHANNELS)
    limits = Limits(fields.get(ATTR_LOW), fields.get(ATTR_HIGH)).given
    if limits != sorted(limits) or not all(abs(limit) < 1e37 for limit in limits):
        raise refusal("report_limits")
    by_signal = ATTR_DURING in fields
    if (
        by_signal == (ATTR_START in fields)
        or (ATTR_END if by_signal else ATTR_AT) in fields
    ):
        raise refusal("report_period_needed")


def _interval(fields: Mapping[str, Any], period: Period, channels: int) -> float | None:
    """Return the seconds that a CSV row covers, or None for a row per change."""
    if not (interval := fields.get(ATTR_INTERVAL)):
        return None
    rows = min(MAX_SPREADSHEET_ROWS - 2, MAX_TABLE_CELLS // max(channels, 1))
    seconds: float = interval.total_seconds()
    if seconds < (shortest := math.ceil(period.seconds / rows)):
        raise refusal("report_interval_too_short", seconds=shortest)
    return seconds


def given_period(fields: Mapping[str, Any], say: Wording, notes: list[str]) -> Period:
    """Return the period from `start` to `end`, but not beyond now."""
    now, start = dt_util.utcnow().timestamp(), timestamp_of(fields[ATTR_START])
    end = timestamp_of(fields[ATTR_END]) if ATTR_END in fields else now
    if start >= now:
        raise refusal("report_in_future")
    if end <= start:
        raise refusal("report_end_before_start")
    if end > now:
        notes.append(say("note_cut"))
    period = Period(start, min(end, now))
    if period.seconds > MAX_PERIOD_DAYS * SECONDS_PER_DAY or start < 0:
        raise refusal("report_too_long", limit=MAX_PERIOD_DAYS)
    return period


@callback
def async_source(hass: HomeAssistant, entity_id: str) -> SourceEntity:
    """Describe an entity as it is now. Raise if nothing keeps its history."""
    state, entity = hass.states.get(entity_id), er.async_get(hass).async_get(entity_id)
    if not (state or entity):
        raise refusal("report_no_such_entity", entity_id=entity_id)
    attributes = dict(state.attributes if state else {})
    name = state.name if state else entity_id
    if entity:
        attributes.setdefault(ATTR_UNIT_OF_MEASUREMENT, entity.unit_of_measurement)
        attributes.setdefault(ATTR_DEVICE_CLASS, entity.original_device_class)
        attributes = {**(entity.capabilities or {}), **attributes}
        name = entity.name or entity.original_name or name
    source = SourceEntity(
        entity_id=entity_id,
        name=name,
        unit=attributes.get(ATTR_UNIT_OF_MEASUREMENT),
        state_class=attributes.get(ATTR_STATE_CLASS),
        device_class=attributes.get(ATTR_DEVICE_CLASS),
        in_history=RECORDER_DOMAIN not in hass.config.components
        or is_entity_recorded(hass, entity_id),
    )
    if entity and entity.platform == DOMAIN:
        source = _as_recorded(hass, entity, source)
        if state is None or ATTR_RESTORED in state.attributes:
            source = _in_chosen_unit(entity, source)
    if not (source.recorded or source.in_history):
        raise refusal("report_excluded", entity_id=entity_id)
    return source


def _as_recorded(
    hass: HomeAssistant, entity: er.RegistryEntry, source: SourceEntity
) -> SourceEntity:
    """Add what the record and the registry know about one of our own entities."""
    entry = hass.config_entries.async_get_known_entry(entity.config_entry_id or "")
    name = instrument_id(entry)
    if (key := entity.unique_id.removeprefix(f"{name}_")) in WITHOUT_POINT:
        return source
    return replace(
        source,
        recorded=(name, key),
        native_unit=entity.options[DOMAIN][LAST_UNIT]
        if DOMAIN in entity.options
        else source.unit,
        disabled=entity.disabled,
        computed=entity.translation_key in COMPUTED,
        collective=entity.translation_key in COLLECTIVE,
        latched=entity.translation_key == LATCHED,
    )


def _in_chosen_unit(entity: er.RegistryEntry, source: SourceEntity) -> SourceEntity:
    """Give an unloaded entity the unit that it would show.

    The registry's is that of the last set-up, whatever was chosen since.
    """
    options: Mapping[str, Any] = entity.options.get(entity.domain) or {}
    chosen = replace(source, unit=options.get(ATTR_UNIT_OF_MEASUREMENT))
    return chosen if is_convertible(chosen, source.native_unit) else source


def _with_distinct_names(
    sources: list[SourceEntity], hints: Iterable[str | None]
) -> list[SourceEntity]:
    """Add a hint in brackets to each name that several entities share."""
    count = Counter(source.name for source in sources if not source.disabled)
    return [
        replace(each, name=f"{each.name} ({hint})")
        if count[each.name] + each.disabled > 1
        else each
        for each, hint in zip(sources, hints, strict=True)
    ]


def own_channels(entry: ConfigEntry, inventory: Inventory) -> list[Item]:
    """Return those of an instrument's entities that are channels or counters."""
    items = inventory.of(Role.MEASUREMENT, Role.COUNTER)
    if entry.state is not ConfigEntryState.LOADED:
        return items
    # Only the model tells a channel from a reading such as a cold junction's.
    points = entry.runtime_data.model.by_key
    return [
        item
        for item in inventory.of(Role.MEASUREMENT, Role.COUNTER, Role.STATE)
        if item.key in points and points[item.key].kind in CHANNELS
    ]


async def async_build_request(
    call: ServiceCall, entry: ConfigEntry
) -> ReportRequest | None:
    """Check a call of `create_report`. Return None if `only_new` finds no batch yet."""
    hass, fields = call.hass, call.data
    check_fields(fields)
    named = [*fields.get(ATTR_CHANNELS, ()), *filter(None, [fields.get(ATTR_DURING)])]
    await async_require(call, POLICY_READ, named)
    await async_require(call, POLICY_CONTROL, fields.get(ATTR_EMAIL, ()))
    user = await async_caller(call)
    inventory = async_inventory(
        hass,
        entry,
        lambda each: not user or user.permissions.check_entity(each, POLICY_READ),
        disabled_too=True,
    )
    if inventory is None or (user and not inventory.items):
        raise Unauthorized(context=call.context, config_entry_id=entry.entry_id)

    say, batch = await Wording.async_load(hass, fields.get(ATTR_LANGUAGE)), None
    if ATTR_START in fields:
        period = given_period(fields, say, notes := list[str]())
    # An automation runs before the record has the poll that triggered it.
    await asyncio.sleep(0)
    if ATTR_DURING in fields:
        if (batch := await _async_batch(hass, entry, fields)) is None:
            return None
        period, notes = batch.period(dt_util.utcnow().timestamp()), [*batch.notes(say)]
    cover = Cover(
        title=" ".join(fields.get(ATTR_TITLE, "").split())
        or say("title", instrument=inventory.name),
        site=hass.config.location_name,
        instrument=inventory.name,
        model=inventory.device.model,
        serial=inventory.device.serial_number,
        comment=fields.get(ATTR_COMMENT, "").strip(),
        notes=notes,
        is_letter=hass.config.country in LETTER_COUNTRIES,
    )
    scope = _async_scope(hass, entry, inventory, fields, period, batch)
    return ReportRequest(scope, cover, say)


async def _async_batch(
    hass: HomeAssistant, entry: ConfigEntry, fields: Mapping[str, Any]
) -> Batch | None:
    """Return the batch that `during` names. Only with `only_new` may there be none."""
    signal = async_source(hass, entity_id := fields[ATTR_DURING])
    if not signal.recorded or signal.recorded[0] != instrument_id(entry):
        await async_note_signal(hass, entry, entity_id)
    batch = await async_last_batch(
        hass,
        signal,
        ended=fields[ATTR_ONLY_NEW],
        at=timestamp_of(fields[ATTR_AT]) if ATTR_AT in fields else None,
    )
    if batch is None and not fields[ATTR_ONLY_NEW]:
        raise refusal("report_never_on", entity_id=entity_id)
    return batch


@callback
def _async_scope(
    hass: HomeAssistant,
    entry: ConfigEntry,
    inventory: Inventory,
    fields: Mapping[str, Any],
    period: Period,
    batch: Batch | None,
) -> Scope:
    def recorded(items: list[Item]) -> list[SourceEntity]:
        sources = [async_source(hass, item.entity_id) for item in items]
        return _with_distinct_names(
            sources, (item.page or item.entity_id for item in items)
        )

    if chosen := list(dict.fromkeys(fields.get(ATTR_CHANNELS, ()))):
        channels = _with_distinct_names(
            [async_source(hass, each) for each in chosen], chosen
        )
        for entity_id in chosen:
            if split_entity_id(entity_id)[0] not in NUMERIC_DOMAINS:
                raise refusal("report_not_numeric", entity_id=entity_id)
    else:
        channels = recorded(own_channels(entry, inventory))
    columns = sum(bool(chosen) or not each.disabled for each in channels)
    # A warning is on beside its alarm too. The journal has those that count.
    signals = [
        e for e in inventory.of(Role.ALARM) if not e.key.endswith(WARNING_SUFFIX)
    ]
    return Scope(
        instrument_id=instrument_id(entry),
        period=period,
        is_batch=batch is not None,
        is_whole=not batch or (batch.start_seen and batch.end_seen),
        channels=channels,
        channels_named=bool(chosen),
        alarm_signals=recorded(signals),
        limit_values=recorded(inventory.of(Role.LIMIT)),
        batch_lines=recorded(inventory.of(Role.BATCH_LINE)),
        limits=Limits(fields.get(ATTR_LOW), fields.get(ATTR_HIGH)),
        interval=_interval(fields, period, columns),
    )
