"""The options flow: its menu, the general options, and the options of channels."""

from collections.abc import Collection
from typing import Any, override

import probatio

from homeassistant.components.sensor import (
    DEVICE_CLASS_UNITS,
    NON_NUMERIC_DEVICE_CLASSES,
    SensorDeviceClass,
    SensorStateClass,
)
from homeassistant.config_entries import ConfigEntryState, ConfigFlowResult
from homeassistant.const import (
    CONF_DEVICE_CLASS,
    CONF_MODEL,
    CONF_SCAN_INTERVAL,
    CONF_TIMEOUT,
    CONF_UNIT_OF_MEASUREMENT,
)
from homeassistant.helpers.selector import BooleanSelector
from homeassistant.helpers.typing import VolDictType
from homeassistant.util.enum import try_parse_enum

from ...channels.options import (
    STATE_CLASSES,
    channel_options,
    range_part,
    with_channels,
    without_range,
)
from ...channels.range_units import range_as_typed, shown_unit, with_range
from ...channels.range_validation import range_problem
from ...channels.ranges import Range
from ...channels.units import standard_unit, state_class_fits, unit_fits
from ...common.presentation import as_plain_markdown, point_name
from ...const import (
    CONF_CHANNELS,
    CONF_DECIMALS,
    CONF_MAX_WORDS,
    CONF_READ_ONLY,
    CONF_REFILL_HOURS,
    CONF_STATE_CLASS,
    CONF_SWAP_WORDS,
    CONF_TEXT_ENCODING,
    CONF_WRITE_BUDGET,
    DEFAULT_REFILL_HOURS,
    DEFAULT_SCAN_INTERVAL,
    DEFAULT_WRITE_BUDGET,
    MAX_KEEP_DAYS,
    MAX_TIMEOUT_SECONDS,
)
from ...coordinator import RecorderCoordinator
from ...instruments import (
    CHANNELS,
    FAMILIES,
    MAX_READ,
    MIN_REQUEST_WORDS,
    Kind,
    Numeric,
    Point,
    Traits,
)
from ...link.settings import ENCODINGS
from ..fields import DECIMALS, UNIT, choice, point_choice, whole_number
from .check import CheckSteps
from .naming import NamingSteps
from .ranges import RANGE_FIELDS, RangeSteps, note_user, range_to_save
from .retention import RetentionSteps

# Options that are detected from the instrument if they are left empty.
OVERRIDES = (CONF_MAX_WORDS, CONF_TEXT_ENCODING)
NO_STATE_CLASS = "none"

JUST_ADDED = {"just_added": True}
DEVICE_CLASSES = sorted(map(str, set(SensorDeviceClass) - NON_NUMERIC_DEVICE_CLASSES))


class RecorderOptionsFlow(NamingSteps, RangeSteps, RetentionSteps, CheckSteps):
    """The options flow. The entry's update listener applies the changes."""

    _points: list[Point]
    _own_units: list[str | None]
    _shown_range: dict[str, Any] | None
    """The chosen channels' range when the form opened, or None if they differed."""

    async def async_step_init(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Show the menu or, for a new instrument, the form that names its channels."""
        if user_input == JUST_ADDED:
            return await self._async_show_initial_naming()
        if self._takes_over_initial_naming():
            return await self.async_step_names()
        return self.async_show_menu(
            step_id="init",
            menu_options=["general", "names", "channels", "ranges", "check"],
        )

    async def async_step_general(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Set the options for polling, writing and how long values are kept."""
        entry = self.config_entry
        if user_input is not None:
            return await self._async_save_or_confirm(user_input)
        family = FAMILIES[entry.data[CONF_MODEL]]
        fields: dict[str, tuple[object, object]] = {
            CONF_SCAN_INTERVAL: (DEFAULT_SCAN_INTERVAL, whole_number(1, 86400, "s")),
            CONF_TIMEOUT: (family.timeout, whole_number(1, MAX_TIMEOUT_SECONDS, "s")),
            CONF_READ_ONLY: (False, BooleanSelector()),
        }
        if family.has_stored_settings:
            fields[CONF_WRITE_BUDGET] = DEFAULT_WRITE_BUDGET, whole_number(1, 1000)
            fields[CONF_REFILL_HOURS] = DEFAULT_REFILL_HOURS, whole_number(1, 168, "h")
        if family.unsure_word_order:
            fields[CONF_SWAP_WORDS] = False, BooleanSelector()
        schema: VolDictType = {
            probatio.Required(name, default=entry.options.get(name, default)): selector
            for name, (default, selector) in fields.items()
        }
        keep_days = await self._async_keep_days_field()
        schema[keep_days] = whole_number(0, MAX_KEEP_DAYS, "d")
        schema[probatio.Optional(CONF_MAX_WORDS)] = whole_number(
            MIN_REQUEST_WORDS, MAX_READ
        )
        if family.unsure_encoding:
            schema[probatio.Optional(CONF_TEXT_ENCODING)] = choice(
                CONF_TEXT_ENCODING, ENCODINGS
            )
        overrides = {
            name: entry.options[name] for name in OVERRIDES if name in entry.options
        }
        return self.async_show_form(
            step_id="general",
            data_schema=self.add_suggested_values_to_schema(
                probatio.Schema(schema), overrides
            ),
        )

    @override
    def _save_general(self, changes: dict[str, Any]) -> ConfigFlowResult:
        return self._save(changes, cleared=OVERRIDES)

    async def async_step_channels(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Choose the channels to configure together."""
        if self.config_entry.state is not ConfigEntryState.LOADED:
            return self.async_abort(reason="not_loaded")
        coordinator: RecorderCoordinator = self.config_entry.runtime_data
        errors = {}
        if user_input is not None:
            self._points = [
                coordinator.model.by_key[k] for k in user_input[CONF_CHANNELS]
            ]
            traits = [p.traits_for(coordinator.instrument.values) for p in self._points]
            self._own_units = [each.unit if each else None for each in traits]
            if self._points:
                self._shown_range = self._common_range()
                return await self.async_step_channel()
            errors[CONF_CHANNELS] = "no_channel"
        points = filter(_takes_unit, coordinator.model.points)
        selector = point_choice(self.hass, points, multiple=True)
        return self.async_show_form(
            step_id="channels",
            data_schema=probatio.Schema({probatio.Required(CONF_CHANNELS): selector}),
            errors=errors,
            last_step=False,
        )

    async def async_step_channel(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Set the unit, classes, decimals and range of the chosen channels."""
        stored = self.config_entry.options.get(CONF_CHANNELS, {})
        names = ", ".join(point_name(self.hass, point) for point in self._points)
        units = {
            shown_unit(self.hass, self.config_entry, p) or "-" for p in self._points
        }
        placeholders = {
            "names": as_plain_markdown(names),
            "channel": names,
            "unit": as_plain_markdown(", ".join(sorted(units))),
        }
        errors = {}
        if user_input is not None:
            if unit := user_input.pop(CONF_UNIT_OF_MEASUREMENT, "").strip():
                user_input[CONF_UNIT_OF_MEASUREMENT] = standard_unit(unit)
            if not (problem := self._problem(user_input)):
                chosen = {
                    point.key: self._options_of(point, user_input)
                    for point in self._points
                }
                note_user(self.hass, self.config_entry)
                return self._save(with_channels(self.config_entry, chosen))
            errors["base"], placeholders["allowed"] = problem

        schema: VolDictType = {}
        if not all(self._own_units):
            schema[probatio.Optional(CONF_UNIT_OF_MEASUREMENT)] = UNIT
        if any(point.kind in CHANNELS for point in self._points):
            schema[probatio.Optional(CONF_DEVICE_CLASS)] = choice(
                CONF_DEVICE_CLASS, DEVICE_CLASSES
            )
            schema[probatio.Optional(CONF_STATE_CLASS)] = choice(
                CONF_STATE_CLASS,
                ["measurement", "total_increasing", "total", NO_STATE_CLASS],
            )
            schema[probatio.Optional(CONF_DECIMALS)] = DECIMALS
        if any(point.kind is Kind.CHANNEL for point in self._points):
            schema |= RANGE_FIELDS
        present = without_range(stored.get(self._points[0].key, {}))
        return self.async_show_form(
            step_id="channel",
            data_schema=self.add_suggested_values_to_schema(
                probatio.Schema(schema),
                user_input or present | (self._shown_range or {}),
            ),
            errors=errors,
            description_placeholders=placeholders,
        )

    def _common_range(self) -> dict[str, Any] | None:
        """Return the range that all chosen channels share, or None if they differ."""
        first, *others = (
            range_as_typed(self.hass, self.config_entry, p) for p in self._points
        )
        return first if all(each == first for each in others) else None

    def _options_of(self, point: Point, form: dict[str, Any]) -> dict[str, Any]:
        hass, entry = self.hass, self.config_entry
        if self._shown_range is None and Range.from_options(form) is None:
            # The channels' ranges differ, so the form showed none. Empty fields
            # therefore remove no range.
            kept = range_part(channel_options(entry, point))
            return without_range(form) | (kept and kept | range_part(form))
        typed = range_to_save(hass, entry, point, self._shown_range or {}, form)
        return with_range(hass, entry, point, form, typed)

    def _problem(self, chosen: dict[str, Any]) -> tuple[str, str] | None:
        """Return a form's error key and the units that its device class allows."""
        if range_part(chosen) != self._shown_range:
            for point in self._points:
                if problem := range_problem(
                    self.hass, self.config_entry, point, chosen
                ):
                    return problem, ""
        if not (name := chosen.get(CONF_DEVICE_CLASS)):
            return None
        device_class = SensorDeviceClass(name)
        for point, own_unit in zip(self._points, self._own_units, strict=True):
            if point.kind not in CHANNELS:
                continue
            if not unit_fits(
                device_class, own_unit or chosen.get(CONF_UNIT_OF_MEASUREMENT)
            ):
                units = sorted(
                    str(unit or "-") for unit in DEVICE_CLASS_UNITS[device_class]
                )
                return "unit_mismatch", ", ".join(units)
            state_class = chosen.get(CONF_STATE_CLASS, STATE_CLASSES[point.kind])
            if not state_class_fits(
                device_class, try_parse_enum(SensorStateClass, state_class)
            ):
                return "state_class_mismatch", ""
        return None

    def _save(
        self, changes: dict[str, Any], cleared: Collection[str] = ()
    ) -> ConfigFlowResult:
        options = self.config_entry.options
        kept = {name: value for name, value in options.items() if name not in cleared}
        return self.async_create_entry(data=kept | changes)


def _takes_unit(point: Point) -> bool:
    return point.kind in CHANNELS or (
        point.kind in (Kind.INPUT, Kind.LIMIT)
        and isinstance(point.format, Numeric)
        and point.unit_of is None
        and isinstance(point.traits, Traits)
        and point.traits.unit is None
    )
