"""The repairs in which the user vouches for an instrument."""

from typing import Any, override

from homeassistant.components.repairs import (
    ConfirmRepairFlow,
    RepairsFlow,
    RepairsFlowResult,
)
from homeassistant.core import HomeAssistant

from .const import CONF_MODEL_CONFIRMED, DOMAIN
from .entries import async_store
from .issues import MISFIT
from .memory import async_forget
from .registry import async_hand_over
from .storage import async_remove_budget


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
            async_hand_over(self.hass, entry, self._serial)
            async_forget(self.hass, entry)
            await async_remove_budget(self.hass, entry)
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


async def async_create_fix_flow(
    hass: HomeAssistant, issue_id: str, data: dict[str, Any]
) -> RepairsFlow:
    """Return the flow that fixes an issue."""
    if issue_id.endswith(MISFIT):
        return MisfitFlow(data["entry_id"])
    return ReplacementFlow(data["entry_id"], data["serial"])
