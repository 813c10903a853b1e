"""The repairs in which the user vouches for an instrument, or takes on channels."""

from typing import Any, override

import probatio

from homeassistant.components.repairs import (
    ConfirmRepairFlow,
    RepairsFlow,
    RepairsFlowResult,
)
from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import HomeAssistant

from .channels.exchanges import async_note_exchange
from .channels.new_channels import async_decide_on_channels
from .common.entry_updates import async_store
from .common.issues import MISFIT, NEW_CHANNELS
from .common.registry import async_hand_over, instrument_id
from .common.storage import async_forget, async_remove_budget
from .const import CONF_CHANNELS, CONF_MODEL_CONFIRMED, CONF_SERIAL_NUMBER, DOMAIN
from .flows.fields import point_choice
from .lifecycle.origin import async_count_as_new
from .record.writer import async_get_record


class ReplacementFlow(ConfirmRepairFlow):
    """Gives the old instrument's entities and history to the one that answers now."""

    def __init__(self, entry_id: str, serial: str | None) -> None:
        """Take the entry, and the serial number that was found."""
        self._entry_id = entry_id
        self._serial = serial

    @override
    async def async_step_confirm(
        self, user_input: dict[str, str] | None = None
    ) -> RepairsFlowResult:
        """Ask, then hand over."""
        if user_input is not None:
            entries = self.hass.config_entries
            if self._serial and entries.async_entry_for_domain_unique_id(
                DOMAIN, self._serial
            ):
                return self.async_abort(reason="already_configured")
            entry = entries.async_get_known_entry(self._entry_id)
            await entries.async_unload(entry.entry_id)
            await async_note_exchange(self.hass, entry)
            old, serials = (
                instrument_id(entry),
                (entry.data[CONF_SERIAL_NUMBER], self._serial),
            )
            async_hand_over(self.hass, entry, self._serial)
            async_get_record(self.hass).async_hand_over(
                old, instrument_id(entry), serials
            )
            async_forget(self.hass, entry)
            await async_remove_budget(self.hass, entry)
            await async_count_as_new(self.hass, entry)
            entries.async_schedule_reload(entry.entry_id)
        return await super().async_step_confirm(user_input)


class MisfitFlow(ConfirmRepairFlow):
    """Allows writing to an instrument whose map differs from its manual."""

    def __init__(self, entry_id: str) -> None:
        """Take the entry."""
        self._entry_id = entry_id

    @override
    async def async_step_confirm(
        self, user_input: dict[str, str] | None = None
    ) -> RepairsFlowResult:
        """Ask, then remember the answer."""
        if user_input is not None:
            entry = self.hass.config_entries.async_get_known_entry(self._entry_id)
            async_store(self.hass, entry, {**entry.data, CONF_MODEL_CONFIRMED: True})
        return await super().async_step_confirm(user_input)


class NewChannelsFlow(RepairsFlow):
    """Enables the channels that the user wants, and never asks about the others."""

    def __init__(self, entry_id: str, keys: list[str]) -> None:
        """Take the entry, and the channels that have come into use."""
        self._entry_id = entry_id
        self._keys = keys

    async def async_step_init(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        """Go to the form. The input here is the issue's data."""
        return await self.async_step_choose()

    async def async_step_choose(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        """Ask which to enable."""
        hass = self.hass
        entry = hass.config_entries.async_get_entry(self._entry_id)
        if entry is None or entry.state is not ConfigEntryState.LOADED:
            return self.async_abort(reason="not_loaded")
        if user_input is None:
            points = (p for p in entry.runtime_data.model.points if p.key in self._keys)
            field = probatio.Required(CONF_CHANNELS, default=self._keys)
            schema = probatio.Schema({field: point_choice(hass, points, multiple=True)})
            return self.async_show_form(step_id="choose", data_schema=schema)
        chosen = user_input[CONF_CHANNELS]
        async_decide_on_channels(hass, entry, {*self._keys} - {*chosen}, wanted=False)
        if async_decide_on_channels(hass, entry, chosen, wanted=True):
            hass.config_entries.async_schedule_reload(entry.entry_id)
        return self.async_create_entry(data={})


async def async_create_fix_flow(
    hass: HomeAssistant, issue_id: str, data: dict[str, Any] | None
) -> RepairsFlow:
    """Return the flow that fixes an issue."""
    if not data:
        return ConfirmRepairFlow()
    if issue_id.endswith(NEW_CHANNELS):
        return NewChannelsFlow(data["entry_id"], data["keys"].split())
    if issue_id.endswith(MISFIT):
        return MisfitFlow(data["entry_id"])
    return ReplacementFlow(data["entry_id"], data["serial"])
