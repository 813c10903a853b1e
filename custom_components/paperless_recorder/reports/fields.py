"""Turn the fields of the action into an order, or say what is wrong with them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING, Any

from homeassistant.components.recorder import is_entity_recorded
from homeassistant.components.sensor import ATTR_STATE_CLASS
from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.const import ATTR_DEVICE_CLASS, ATTR_UNIT_OF_MEASUREMENT
from homeassistant.core import HomeAssistant, callback, split_entity_id
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from ..channels.units import COMPUTED
from ..common.inventory import Inventory, Item, Role
from ..const import DOMAIN
from ..instruments import CHANNELS
from .order import Limits, Order, Period, Source, refusal
from .wording import Wording

if TYPE_CHECKING:
    from .history.periods import LastOn

ATTR_CHANNELS = "channels"
ATTR_DURING = "during"
ATTR_END = "end"
ATTR_HIGH = "high"
ATTR_LANGUAGE = "language"
ATTR_LOW = "low"
ATTR_ONLY_NEW = "only_new"
ATTR_START = "start"
ATTR_TITLE = "title"

LONGEST_TITLE = 200
LONGEST_DAYS = 3660
MOST_CHANNELS = 150
NUMERIC_DOMAINS = frozenset({"sensor", "number", "input_number", "counter"})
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
    """Raise for what is wrong without a look at the history."""
    if len(fields.get(ATTR_TITLE, "")) > LONGEST_TITLE:
        raise refusal("report_title_too_long", limit=LONGEST_TITLE)
    if len(fields.get(ATTR_CHANNELS, ())) > MOST_CHANNELS:
        raise refusal("report_too_many_channels", limit=MOST_CHANNELS)
    limits = Limits(fields.get(ATTR_LOW), fields.get(ATTR_HIGH)).given
    if limits != sorted(limits) or not all(abs(limit) < 1e37 for limit in limits):
        raise refusal("report_limits")
    by_signal = ATTR_DURING in fields
    if by_signal == (ATTR_START in fields) or (by_signal and ATTR_END in fields):
        raise refusal("report_period_needed")


def _timestamp(time: datetime) -> float:
    zone = time.tzinfo or dt_util.get_default_time_zone()
    return time.replace(tzinfo=zone).timestamp()


def given_period(fields: Mapping[str, Any], say: Wording, notes: list[str]) -> Period:
    """Return the period from `start` to `end`, but not beyond now."""
    now, start = dt_util.utcnow().timestamp(), _timestamp(fields[ATTR_START])
    end = _timestamp(fields[ATTR_END]) if ATTR_END in fields else now
    if start >= now:
        raise refusal("report_in_future")
    if end <= start:
        raise refusal("report_end_before_start")
    if end > now:
        notes.append(say("note_cut"))
    period = Period(start, min(end, now))
    if period.seconds > LONGEST_DAYS * 86400 or start < 0:
        raise refusal("report_too_long", limit=LONGEST_DAYS)
    return period


def signal_period(on: LastOn, say: Wording, notes: list[str]) -> Period:
    """Return the period in which a signal was on."""
    if not on.start_seen:
        notes.append(say("note_start_unseen"))
    if on.end is None:
        notes.append(say("note_still_on"))
    period = Period(on.start, on.end or dt_util.utcnow().timestamp())
    if period.seconds <= 0:
        raise refusal("report_end_before_start")
    return period


def require_recorded(hass: HomeAssistant, entity_id: str) -> None:
    """Raise for an entity that can have no history."""
    if not (hass.states.get(entity_id) or er.async_get(hass).async_get(entity_id)):
        raise refusal("report_no_such_entity", entity_id=entity_id)
    if not is_entity_recorded(hass, entity_id):
        raise refusal("report_excluded", entity_id=entity_id)


def _source(hass: HomeAssistant, entity_id: str) -> Source:
    state, entity = hass.states.get(entity_id), er.async_get(hass).async_get(entity_id)
    attributes = dict(state.attributes if state else {})
    name = state.name if state else entity_id
    if entity:
        attributes.setdefault(ATTR_UNIT_OF_MEASUREMENT, entity.unit_of_measurement)
        attributes = {**(entity.capabilities or {}), **attributes}
        name = entity.name or entity.original_name or name
    return Source(
        entity_id=entity_id,
        name=name,
        unit=attributes.get(ATTR_UNIT_OF_MEASUREMENT),
        state_class=attributes.get(ATTR_STATE_CLASS),
        device_class=attributes.get(ATTR_DEVICE_CLASS),
        computed=entity is not None
        and entity.platform == DOMAIN
        and entity.translation_key in COMPUTED,
    )


def _told_apart(sources: list[Source], hints: Iterable[str | None]) -> list[Source]:
    count = Counter(source.name for source in sources)
    return [
        replace(each, name=f"{each.name} ({hint})") if count[each.name] > 1 else each
        for each, hint in zip(sources, hints, strict=True)
    ]


def _own_channels(entry: ConfigEntry, inventory: Inventory) -> list[Item]:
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


@callback
def async_order(
    hass: HomeAssistant,
    entry: ConfigEntry,
    inventory: Inventory,
    fields: Mapping[str, Any],
    period: Period,
    say: Wording,
    notes: list[str],
) -> Order:
    """Return the order. The inventory holds only what the caller may read."""
    excluded: list[str] = []

    def recorded(items: list[Item]) -> list[Source]:
        kept = [item for item in items if is_entity_recorded(hass, item.entity_id)]
        excluded.extend(item.name for item in items if item not in kept)
        sources = [_source(hass, item.entity_id) for item in kept]
        return _told_apart(sources, (item.page or item.entity_id for item in kept))

    if chosen := list(dict.fromkeys(fields.get(ATTR_CHANNELS, ()))):
        for entity_id in chosen:
            require_recorded(hass, entity_id)
            if split_entity_id(entity_id)[0] not in NUMERIC_DOMAINS:
                raise refusal("report_not_numeric", entity_id=entity_id)
        channels = _told_apart([_source(hass, each) for each in chosen], chosen)
    elif not (channels := recorded(_own_channels(entry, inventory))):
        raise refusal("report_no_channel", name=inventory.name)

    order = Order(
        title=" ".join(fields.get(ATTR_TITLE, "").split())
        or say("title", instrument=inventory.name),
        instrument=inventory.name,
        model=inventory.device.model,
        serial=inventory.device.serial_number,
        period=period,
        limits=Limits(fields.get(ATTR_LOW), fields.get(ATTR_HIGH)),
        channels=channels,
        alarms=recorded(inventory.of(Role.ALARM)),
        limit_values=recorded(inventory.of(Role.LIMIT)),
        batch_lines=recorded(inventory.of(Role.BATCH_LINE)),
        notes=notes,
        wording=say,
        letter=hass.config.country in LETTER_COUNTRIES,
    )
    if excluded:
        notes.append(say("note_excluded", names=say.some(excluded)))
    return order
