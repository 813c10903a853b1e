"""Repair flows: accept a replacement, confirm a model, and enable new channels."""

from typing import Any, override

import probatio

from homeassistant.components.repairs import (
    ConfirmRepairFlow,
    RepairsFlow,
    RepairsFlowResult,
)
from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import HomeAssistant

from .channels.exchanges import async_note_replacement
from .channels.new_channels import async_decide_on_channels
from .common.entry_updates import async_update_and_reload
from .common.issues import MISFIT, NEW_CHANNELS
from .common.registry import async_hand_over, instrument_id
from .common.storage import async_forget, async_remove_budget
from .const import CONF_CHANNELS, CONF_MODEL_CONFIRMED, CONF_SERIAL_NUMBER, DOMAIN
from .flows.fields import point_choice
from .lifecycle.origin import async_reset_origin
from .record.writer import async_get_record


class ReplacementFlow(ConfirmRepairFlow):
    """Moves the old instrument's entities and history to its replacement."""

    def __init__(self, entry_id: str, serial: str | None) -> None:
        """Initialize the flow with the entry and the replacement's serial number."""
        self._entry_id = entry_id
        self._serial = serial

    @override
    async def async_step_confirm(
        self, user_input: dict[str, str] | None = None
    ) -> RepairsFlowResult:
        """Ask for confirmation, then move the entry to the replacement."""
        if user_input is not None:
            entries = self.hass.config_entries
            if self._serial and entries.async_entry_for_domain_unique_id(
                DOMAIN, self._serial
            ):
                return self.async_abort(reason="already_configured")
            entry = entries.async_get_known_entry(self._entry_id)
            await entries.async_unload(entry.entry_id)
            await async_note_replacement(self.hass, entry)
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
            await async_reset_origin(self.hass, entry)
            entries.async_schedule_reload(entry.entry_id)
        return await super().async_step_confirm(user_input)


class MisfitFlow(ConfirmRepairFlow):
    """Allows writes to an instrument whose register map differs from its manual."""

    def __init__(self, entry_id: str) -> None:
        """Initialize the flow with the ID of the entry."""
        self._entry_id = entry_id

    @override
    async def async_step_confirm(
        self, user_input: dict[str, str] | None = None
    ) -> RepairsFlowResult:
        """Ask the user to confirm the model, and store the confirmation."""
        if user_input is not None:
            entry = self.hass.config_entries.async_get_known_entry(self._entry_id)
            async_update_and_reload(
                self.hass, entry, {**entry.data, CONF_MODEL_CONFIRMED: True}
            )
        return await super().async_step_confirm(user_input)


class NewChannelsFlow(RepairsFlow):
    """Enables the new channels that the user picks, and stops offering the rest."""

    def __init__(self, entry_id: str, keys: list[str]) -> None:
        """Initialize the flow with the entry and the keys of the new channels."""
        self._entry_id = entry_id
        self._keys = keys

    async def async_step_init(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        """Go to the form. In this step, `user_input` holds the issue's data."""
        return await self.async_step_choose()

    async def async_step_choose(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        """Ask which channels to enable."""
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
