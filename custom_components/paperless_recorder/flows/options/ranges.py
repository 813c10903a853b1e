"""The fields of a range, and the options' page that lists all channels with theirs."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

import probatio

from homeassistant.components.http import KEY_HASS_USER
from homeassistant.config_entries import (
    ConfigEntry,
    ConfigEntryState,
    ConfigFlowResult,
    OptionsFlow,
)
from homeassistant.const import (
    ATTR_UNIT_OF_MEASUREMENT,
    CONF_DELAY,
    CONF_UNIT_OF_MEASUREMENT,
)
from homeassistant.core import HomeAssistant
from homeassistant.data_entry_flow import section
from homeassistant.helpers import entity_registry as er, http
from homeassistant.helpers.selector import DurationSelector
from homeassistant.helpers.typing import VolDictType

from ...channels.names import channel_name
from ...channels.options import channel_options
from ...channels.ranges import RANGE_KEYS, Range, ranges_of
from ...channels.units import standard_unit
from ...common.presentation import number_text
from ...common.registry import async_enabled_and_new_points, async_entity_id
from ...common.storage import async_memory
from ...const import CONF_CHANNELS, CONF_HIGH, CONF_LOW, CONF_RANGE_UNIT
from ...instruments import Derived, Kind, Point
from ..fields import ANY_NUMBER
from .naming import SECTIONS

LARGEST_LIMIT = 1e37
LONGEST_DELAY = timedelta(days=7)
RANGE_FIELDS: VolDictType = {
    probatio.Optional(CONF_LOW): ANY_NUMBER,
    probatio.Optional(CONF_HIGH): ANY_NUMBER,
    probatio.Optional(CONF_DELAY): DurationSelector(),
}


def range_problem(typed: Mapping[str, Any]) -> str | None:
    """Return what is wrong with a typed range."""
    try:
        delay = timedelta(**typed.get(CONF_DELAY, {}))
    except OverflowError, TypeError, ValueError:
        return "range_delay"
    if not timedelta() <= delay <= LONGEST_DELAY:
        return "range_delay"
    if (limits := Range.from_options(typed)) is None:
        return None
    if not all(abs(each) < LARGEST_LIMIT for each in limits.given):
        return "range_not_finite"
    return None if limits.given == sorted(limits.given) else "range_reversed"


def _entity(
    hass: HomeAssistant, entry: ConfigEntry, point: Point
) -> er.RegistryEntry | None:
    return er.async_get(hass).async_get(async_entity_id(hass, entry, point) or "")


def _named_unit(entry: ConfigEntry, point: Point) -> str | None:
    traits = point.traits_for(entry.runtime_data.instrument.values)
    return standard_unit(
        (traits and traits.unit)
        or channel_options(entry, point).get(CONF_UNIT_OF_MEASUREMENT)
    )


def shown_unit(hass: HomeAssistant, entry: ConfigEntry, point: Point) -> str | None:
    """Return the unit in which a channel shows, and so its limits are typed."""
    # The registry learns of another display unit only at the next set-up.
    if state := hass.states.get(async_entity_id(hass, entry, point) or ""):
        return state.attributes.get(ATTR_UNIT_OF_MEASUREMENT)
    return _named_unit(entry, point)


def _as_shown(hass: HomeAssistant, entry: ConfigEntry, point: Point) -> Range | None:
    """Return a channel's range in the unit that it shows, if it can be had."""
    stored, entity = ranges_of(entry).get(point.key), _entity(hass, entry, point)
    return stored and stored.in_unit(
        _named_unit(entry, point),
        shown_unit(hass, entry, point),
        entity.original_device_class if entity else None,
    )


def range_in_form(
    hass: HomeAssistant, entry: ConfigEntry, point: Point
) -> dict[str, Any]:
    """Return a channel's range as its fields show it."""
    if (stored := ranges_of(entry).get(point.key)) is None:
        return {}
    limits = _as_shown(hass, entry, point) or stored
    fields = {
        CONF_LOW: limits.low,
        CONF_HIGH: limits.high,
        CONF_DELAY: channel_options(entry, point).get(CONF_DELAY),
    }
    return {name: value for name, value in fields.items() if value is not None}


def range_part(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of a channel's options that make its range."""
    return {name: options[name] for name in RANGE_KEYS if name in options}


def with_range(
    hass: HomeAssistant,
    entry: ConfigEntry,
    point: Point,
    options: Mapping[str, Any],
    typed: Mapping[str, Any],
) -> dict[str, Any]:
    """Return a channel's new options, with the typed range in place of any other."""
    before = channel_options(entry, point)
    changed = {name: value for name, value in options.items() if name not in RANGE_KEYS}
    typed = range_part(typed)
    if point.kind is not Kind.CHANNEL or Range.from_options(typed) is None:
        return changed
    # Limits that are typed along with a new unit are in that.
    same_unit = options.get(CONF_UNIT_OF_MEASUREMENT) == before.get(
        CONF_UNIT_OF_MEASUREMENT
    )
    untouched = same_unit and typed == range_in_form(hass, entry, point)
    if untouched and _as_shown(hass, entry, point):
        return changed | range_part(before)
    unit = shown_unit(hass, entry, point)
    if (
        unit
        and same_unit
        and (unit != _named_unit(entry, point) or isinstance(point.traits, Derived))
    ):
        typed[CONF_RANGE_UNIT] = unit
    return changed | typed


def note_user(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Remember for the journal who is saving, which only the request tells."""
    request = hasattr(http, "current_request") and http.current_request.get()
    user = request.get(KEY_HASS_USER) if request else None
    async_memory(hass, entry).range_changed_by = user.name if user else None


class RangeSteps(OptionsFlow):
    """Takes the limits and the delay of each channel."""

    _unanswered: list[Point]
    _changed: dict[str, Any]

    async def async_step_ranges(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """List the channels with their ranges."""
        hass, entry = self.hass, self.config_entry
        if entry.state is not ConfigEntryState.LOADED:
            return self.async_abort(reason="not_loaded")
        if user_input is None:
            model = entry.runtime_data.model
            wanted = {
                *(p.key for p in async_enabled_and_new_points(hass, entry, model)[0]),
                *ranges_of(entry),
            }
            self._unanswered = [
                p for p in model.points if p.kind is Kind.CHANNEL and p.key in wanted
            ]
            self._changed = {}
            return self._show_ranges()
        for row, point in self._rows.items():
            if problem := range_problem(user_input.get(row, {})):
                return self._show_ranges(user_input, problem, point)
        for row, point in self._rows.items():
            before = channel_options(entry, point)
            if (
                row in user_input
                and (after := with_range(hass, entry, point, before, user_input[row]))
                != before
            ):
                self._changed[point.key] = after
        del self._unanswered[:SECTIONS]
        if self._unanswered:
            return self._show_ranges()
        note_user(hass, entry)
        channels = entry.options.get(CONF_CHANNELS, {}) | self._changed
        return self.async_create_entry(
            data={**entry.options, **({CONF_CHANNELS: channels} if channels else {})}
        )

    @property
    def _rows(self) -> dict[str, Point]:
        return {f"row_{n}": p for n, p in enumerate(self._unanswered[:SECTIONS], 1)}

    def _show_ranges(
        self,
        typed: dict[str, Any] | None = None,
        problem: str | None = None,
        culprit: Point | None = None,
    ) -> ConfigFlowResult:
        hass, entry = self.hass, self.config_entry
        if not (rows := self._rows):
            return self.async_abort(reason="no_channel_in_use")
        present = {
            row: range_in_form(hass, entry, point) for row, point in rows.items()
        }
        schema = probatio.Schema(
            {
                probatio.Optional(row): section(probatio.Schema(RANGE_FIELDS))
                for row in rows
            }
        )
        return self.async_show_form(
            step_id="ranges",
            data_schema=self.add_suggested_values_to_schema(schema, typed or present),
            errors={"base": problem} if problem else None,
            description_placeholders={
                "channel": channel_name(entry.runtime_data, culprit) if culprit else "",
                **{row: self._range_heading(point) for row, point in rows.items()},
            },
        )

    def _range_heading(self, point: Point) -> str:
        hass, entry = self.hass, self.config_entry
        name, unit = (
            channel_name(entry.runtime_data, point),
            shown_unit(hass, entry, point),
        )
        state = hass.states.get(async_entity_id(hass, entry, point) or "")
        try:
            value = f"{float(state.state if state else ''):.7g}"
        except ValueError:
            return f"{name} ({unit})" if unit else name
        return f"{name}: {number_text(hass, value, unit)}"
