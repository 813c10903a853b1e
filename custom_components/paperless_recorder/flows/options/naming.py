"""The options flow's step that names the channels in use."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from aiohttp import hdrs
import probatio

from homeassistant.components.sensor import SensorDeviceClass
from homeassistant.config_entries import ConfigEntryState, ConfigFlowResult, OptionsFlow
from homeassistant.const import CONF_DEVICE_CLASS, CONF_NAME, CONF_UNIT_OF_MEASUREMENT
from homeassistant.data_entry_flow import UnknownFlow, section
from homeassistant.helpers import entity_registry as er, http
from homeassistant.helpers.selector import TextSelector
from homeassistant.helpers.typing import VolDictType

from ...channels.names import given_name
from ...channels.new_channels import async_decide_on_channels, async_unused_channels
from ...channels.options import channel_options, state_class_of
from ...channels.units import (
    COMPUTED,
    standard_unit,
    unambiguous_device_class,
    unit_fits,
)
from ...common.presentation import fault_name, number_text, point_name
from ...common.registry import async_enabled_and_new_points, async_entity_id
from ...common.storage import async_memory
from ...const import CONF_CHANNELS, CONF_DECIMALS
from ...coordinator import RecorderCoordinator
from ...instruments import CHANNELS, Fault, InstrumentError, Kind, Point, Traits, Value
from ..fields import DECIMALS, UNIT

# The rows of one form. The frontend labels a field only by a fixed key, so the
# translations have this many numbered sections, enough for all channels of an mTRON.
SECTIONS = 54
MAX_TEXT_LENGTH = 100


class NamingSteps(OptionsFlow):
    """Options steps that ask for each channel's name, unit and decimals."""

    _channels: Mapping[Point, Value | None]
    _submitted: dict[Point, dict[str, Any]]

    @property
    def _coordinator(self) -> RecorderCoordinator:
        coordinator: RecorderCoordinator = self.config_entry.runtime_data
        return coordinator

    @property
    def _page(self) -> dict[str, Point]:
        remaining = [point for point in self._channels if point not in self._submitted]
        return {f"row_{n}": point for n, point in enumerate(remaining[:SECTIONS], 1)}

    async def _async_show_initial_naming(self) -> ConfigFlowResult:
        """Show the naming form for a new instrument, whose values were just read."""
        await self._async_find_channels(include_unused=False)
        if self._page:
            async_memory(self.hass, self.config_entry).unseen_naming_flow = self.flow_id
        return self._show_page()

    def _takes_over_initial_naming(self) -> bool:
        """Abort the naming flow that `next_flow` names, if this flow replaces it.

        Return whether it does. The frontend does not fetch the flow in `next_flow`, but
        starts a new options flow. A script that starts an options flow expects the
        menu, and unlike a browser it sends no Origin header.
        """
        unseen = async_memory(self.hass, self.config_entry).unseen_naming_flow
        # `current_request` is not a public API. Without it, the menu opens.
        request = hasattr(http, "current_request") and http.current_request.get()
        if not (unseen and request and hdrs.ORIGIN in request.headers):
            return False
        with suppress(UnknownFlow):
            self.hass.config_entries.options.async_abort(unseen)
        return True

    async def async_step_names(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the channels' names, and show each channel's current value."""
        async_memory(self.hass, self.config_entry).unseen_naming_flow = None
        if self.config_entry.state is not ConfigEntryState.LOADED:
            return self.async_abort(reason="not_loaded")
        if user_input is None:
            await self._async_find_channels(include_unused=True)
        elif any(
            len(str(text)) > MAX_TEXT_LENGTH
            for row in user_input.values()
            for text in row.values()
        ):
            return self._show_page(user_input, {"base": "name_too_long"})
        else:
            for row, point in self._page.items():
                self._submitted[point] = user_input.get(row, self._present(point))
            if not self._page:
                return self._save_names()
        return self._show_page()

    async def _async_find_channels(self, *, include_unused: bool) -> None:
        hass, entry, instrument = (
            self.hass,
            self.config_entry,
            self._coordinator.instrument,
        )
        enabled, _ = async_enabled_and_new_points(hass, entry, instrument.model)
        values = {
            p: instrument.values.get(p.key) for p in enabled if p.kind in CHANNELS
        }
        if include_unused:
            with suppress(InstrumentError):
                unused = async_unused_channels(hass, entry)
                values |= await instrument.channels_in_use(unused)
        self._channels = {p: values[p] for p in instrument.model.points if p in values}
        self._submitted = {}

    def _traits(self, point: Point) -> Traits:
        return point.traits_for(self._coordinator.instrument.values) or Traits()

    def _present(self, point: Point) -> dict[str, Any]:
        options = channel_options(self.config_entry, point)
        return {CONF_NAME: given_name(self._coordinator, point), **options}

    def _show_page(
        self, typed: dict[str, Any] | None = None, errors: dict[str, str] | None = None
    ) -> ConfigFlowResult:
        if not (page := self._page):
            return self.async_abort(reason="no_channel_in_use")
        schema = probatio.Schema(
            {
                probatio.Optional(row): self._section(point)
                for row, point in page.items()
            }
        )
        present = {row: self._present(point) for row, point in page.items()}
        return self.async_show_form(
            step_id="names",
            data_schema=self.add_suggested_values_to_schema(schema, typed or present),
            errors=errors,
            description_placeholders={
                "limit": str(MAX_TEXT_LENGTH),
                **{row: self._heading(point) for row, point in page.items()},
            },
        )

    def _section(self, point: Point) -> section:
        fields: VolDictType = {probatio.Optional(CONF_NAME): TextSelector()}
        if not self._traits(point).unit:
            fields[probatio.Optional(CONF_UNIT_OF_MEASUREMENT)] = UNIT
        if point.kind is not Kind.COUNTER:
            fields[probatio.Optional(CONF_DECIMALS)] = DECIMALS
        return section(probatio.Schema(fields))

    def _heading(self, point: Point) -> str:
        hass, traits, value = self.hass, self._traits(point), self._channels[point]
        name = " ".join(filter(None, (point_name(hass, point), traits.label)))
        if isinstance(value, int | float):
            return f"{name}: {number_text(hass, value, traits.unit)}"
        return (
            f"{name}: {fault_name(hass, value)}" if isinstance(value, Fault) else name
        )

    def _save_names(self) -> ConfigFlowResult:
        hass, entry = self.hass, self.config_entry
        channels = dict(entry.options.get(CONF_CHANNELS, {}))
        for point, fields in self._submitted.items():
            options = self._options_for(point, fields)
            if options != channel_options(entry, point):
                channels[point.key] = options
            if entity_id := async_entity_id(hass, entry, point):
                name = " ".join((fields.get(CONF_NAME) or "").split())
                er.async_get(hass).async_update_entity(entity_id, name=name or None)
        keys = {point.key for point in self._submitted}
        if async_decide_on_channels(hass, entry, keys, wanted=True):
            hass.loop.call_soon(
                hass.config_entries.async_schedule_reload, entry.entry_id
            )
        changes = {CONF_CHANNELS: channels} if channels else {}
        return self.async_create_entry(data={**entry.options, **changes})

    def _options_for(self, point: Point, fields: Mapping[str, Any]) -> dict[str, Any]:
        options = dict(channel_options(self.config_entry, point))
        unit = (fields.get(CONF_UNIT_OF_MEASUREMENT) or "").strip() or None
        if not self._traits(point).unit and unit != options.get(
            CONF_UNIT_OF_MEASUREMENT
        ):
            options[CONF_UNIT_OF_MEASUREMENT] = standard_unit(unit)
            options[CONF_DEVICE_CLASS] = self._device_class(point, unit)
        if point.kind is not Kind.COUNTER:
            options[CONF_DECIMALS] = fields.get(CONF_DECIMALS)
        return {name: value for name, value in options.items() if value is not None}

    def _device_class(self, point: Point, unit: str | None) -> str | None:
        """Return the device class for a channel's new unit.

        A temperature difference stays a difference in another temperature unit.
        """
        entry, delta = self.config_entry, SensorDeviceClass.TEMPERATURE_DELTA
        chosen = channel_options(entry, point).get(CONF_DEVICE_CLASS)
        if chosen == delta and unit_fits(delta, unit):
            return str(delta)
        return unambiguous_device_class(
            unit, state_class_of(entry, point), computed=point.name in COMPUTED
        )
