"""Update an instrument's repair issues, and reload if its register map changes."""

from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import HomeAssistant, callback

from ..common import issues
from ..common.entry_updates import async_handle_wrong_instrument
from ..common.presentation import point_name
from ..common.registry import async_entity_id
from ..coordinator import RecorderConfigEntry
from ..instruments import UNKNOWN_WIDTH, MapChangedError, WrongInstrumentError


class Supervisor:
    """Checks one instrument's health after each poll and operation."""

    def __init__(self, hass: HomeAssistant, entry: RecorderConfigEntry) -> None:
        """Initialize the supervisor of a loaded entry."""
        self._hass = hass
        self._entry = entry
        self._instrument = entry.runtime_data.instrument
        self._exhausted: set[str] = set()

    @callback
    def async_start(self) -> None:
        """Raise the issues that exist at set-up, and check again after each update."""
        hass, entry, model = self._hass, self._entry, self._instrument.model
        if lone := [point for point in model.points if point.traits is UNKNOWN_WIDTH]:
            names = ", ".join(point_name(hass, point) for point in lone)
            issues.async_raise(hass, entry, "lone_bit", "lone_bit", entries=names)
        self.async_review()
        entry.async_on_unload(entry.runtime_data.async_add_listener(self.async_review))

    @callback
    def async_review(self) -> None:
        """Create and delete repair issues to match the instrument's state."""
        hass, entry = self._hass, self._entry
        if entry.state is ConfigEntryState.UNLOAD_IN_PROGRESS:
            return
        match failure := self._instrument.failure:
            case None:
                issues.async_withdraw(hass, entry, issues.REPLACEMENT)
            case WrongInstrumentError():
                async_handle_wrong_instrument(hass, entry, failure)
            case MapChangedError() if not entry.setup_lock.locked():
                hass.config_entries.async_schedule_reload(entry.entry_id)
        issues.async_review_line(hass, self._instrument.line_load)
        self._async_review_budget()

    @callback
    def _async_review_budget(self) -> None:
        hass, entry, budget = self._hass, self._entry, self._instrument.budget
        before, self._exhausted = self._exhausted, budget.exhausted()
        for key in before - self._exhausted:
            issues.async_withdraw(hass, entry, f"budget_{key}")
        for key in self._exhausted - before:
            point = self._instrument.model.by_key[key]
            issues.async_raise(
                hass,
                entry,
                f"budget_{key}",
                "budget_spent",
                name=point_name(hass, point),
                entity_id=async_entity_id(hass, entry, point) or "",
                budget=str(budget.size),
            )
