"""The form fields of a range, and the options step that lists all channels' ranges."""

from collections.abc import Mapping
from typing import Any

import probatio

from homeassistant.components.http import KEY_HASS_USER
from homeassistant.config_entries import (
    ConfigEntry,
    ConfigEntryState,
    ConfigFlowResult,
    OptionsFlow,
)
from homeassistant.const import CONF_DELAY
from homeassistant.core import HomeAssistant
from homeassistant.data_entry_flow import section
from homeassistant.helpers import http
from homeassistant.helpers.selector import DurationSelector, EntitySelector
from homeassistant.helpers.typing import VolDictType

from ...channels.names import channel_name
from ...channels.options import channel_options, range_part, with_channels
from ...channels.range_units import range_as_typed, shown_unit, with_range
from ...channels.range_validation import range_problem
from ...channels.ranges import ranges_of
from ...common.presentation import number_text
from ...common.registry import async_enabled_and_new_points, async_entity_id
from ...common.storage import async_memory
from ...const import (
    CONF_ACTIVE_WHILE,
    CONF_HIGH,
    CONF_LOW,
    CONF_WARN_HIGH,
    CONF_WARN_LOW,
)
from ...instruments import Kind, Point
from ..fields import ANY_NUMBER
from .naming import SECTIONS

RANGE_FIELDS: VolDictType = {
    probatio.Optional(CONF_LOW): ANY_NUMBER,
    probatio.Optional(CONF_HIGH): ANY_NUMBER,
    probatio.Optional(CONF_WARN_LOW): ANY_NUMBER,
    probatio.Optional(CONF_WARN_HIGH): ANY_NUMBER,
    probatio.Optional(CONF_DELAY): DurationSelector(),
    probatio.Optional(CONF_ACTIVE_WHILE): EntitySelector(),
}


def range_to_save(
    hass: HomeAssistant,
    entry: ConfigEntry,
    point: Point,
    shown: Mapping[str, Any],
    form: Mapping[str, Any],
) -> dict[str, Any]:
    """Return the range to save for a submitted form.

    The stored range may have changed while the form was open. If the user has not
    edited the fields, the stored range is kept.
    """
    typed, present = range_part(form), range_as_typed(hass, entry, point)
    if typed == shown:
        return present
    entity_id = typed.get(CONF_ACTIVE_WHILE)
    if (
        entity_id == shown.get(CONF_ACTIVE_WHILE)
        and entity_id
        and hass.states.get(entity_id) is None
    ):
        # The entity may have been renamed while the form was open.
        typed[CONF_ACTIVE_WHILE] = present.get(CONF_ACTIVE_WHILE, entity_id)
    return typed


def note_user(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Remember for the journal which user is saving a range.

    A flow does not know its user, so the user is taken from the HTTP request.
    """
    request = hasattr(http, "current_request") and http.current_request.get()
    user = request.get(KEY_HASS_USER) if request else None
    async_memory(hass, entry).range_changed_by = (
        (user.name or user.id) if user else None
    )


class RangeSteps(OptionsFlow):
    """Options steps that ask for the range of each channel."""

    _remaining: list[Point]
    _shown_ranges: dict[Point, dict[str, Any]]
    _typed_ranges: dict[Point, dict[str, Any]]

    async def async_step_ranges(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Show and validate the channels' ranges, and save them after the last page."""
        hass, entry = self.hass, self.config_entry
        if entry.state is not ConfigEntryState.LOADED:
            return self.async_abort(reason="not_loaded")
        if user_input is None:
            model = entry.runtime_data.model
            wanted = {
                *(p.key for p in async_enabled_and_new_points(hass, entry, model)[0]),
                *ranges_of(entry),
            }
            self._remaining = [
                p for p in model.points if p.kind is Kind.CHANNEL and p.key in wanted
            ]
            self._shown_ranges = {
                point: range_as_typed(hass, entry, point) for point in self._remaining
            }
            self._typed_ranges = {}
            return self._show_ranges()
        page = {
            p: user_input[row] for row, p in self._rows.items() if row in user_input
        }
        entered = self._typed_ranges | page
        for point, typed in page.items():
            if typed != self._shown_ranges[point] and (
                problem := range_problem(hass, entry, point, typed, entered)
            ):
                return self._show_ranges(user_input, problem, point)
        self._typed_ranges = entered
        del self._remaining[:SECTIONS]
        return self._show_ranges() if self._remaining else self._save_ranges()

    def _save_ranges(self) -> ConfigFlowResult:
        hass, entry, changed = self.hass, self.config_entry, {}
        for point, form in self._typed_ranges.items():
            typed = range_to_save(hass, entry, point, self._shown_ranges[point], form)
            before = channel_options(entry, point)
            if (after := with_range(hass, entry, point, before, typed)) != before:
                changed[point.key] = after
        if changed:
            note_user(hass, entry)
        return self.async_create_entry(data=with_channels(entry, changed))

    @property
    def _rows(self) -> dict[str, Point]:
        return {f"row_{n}": p for n, p in enumerate(self._remaining[:SECTIONS], 1)}

    def _show_ranges(
        self,
        typed: dict[str, Any] | None = None,
        problem: str | None = None,
        invalid_channel: Point | None = None,
    ) -> ConfigFlowResult:
        entry = self.config_entry
        if not (rows := self._rows):
            return self.async_abort(reason="no_channel_in_use")
        present = {row: self._shown_ranges[point] for row, point in rows.items()}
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
                "channel": channel_name(entry.runtime_data, invalid_channel)
                if invalid_channel
                else "",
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
