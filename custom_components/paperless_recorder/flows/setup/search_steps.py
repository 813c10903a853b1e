"""The config flow's steps that search a line for instruments."""

from abc import ABC, abstractmethod
import asyncio
from typing import Any

import probatio

from homeassistant.config_entries import ConfigFlow, ConfigFlowResult
from homeassistant.helpers.selector import (
    BooleanSelector,
    SelectOptionDict,
    SelectSelector,
    SelectSelectorConfig,
    SelectSelectorMode,
)
from homeassistant.helpers.translation import async_get_translations
from homeassistant.helpers.typing import VolDictType

from ...const import DOMAIN
from ...instruments import Family, InstrumentError, InvalidInputError
from ...link.settings import Settings
from ...search.search import Find, Search
from ...search.summary import find_label, line_label, summary
from .probing import async_entries_on_line

CONF_GO_ON = "go_on"
CONF_INSTRUMENTS = "instruments"


class NothingFoundError(InstrumentError):
    """A search has found no new instrument."""

    key = "nothing_found"

    def __init__(self, details: dict[str, str]) -> None:
        """Keep the details untruncated: they are our own text, and can be long."""
        super().__init__()
        self.details = details


class SearchSteps(ConfigFlow, ABC):
    """Config flow steps that search a line and offer the instruments found."""

    _search: Search
    _searched_for: Settings | None = None
    _searching: asyncio.Task[InstrumentError | None] | None = None
    _search_error: InstrumentError | None = None

    @abstractmethod
    async def _async_add_all(self, finds: list[Find]) -> ConfigFlowResult:
        """Add the instruments that the user has chosen from the search results."""

    @abstractmethod
    async def _async_search_failed(self, error: InstrumentError) -> ConfigFlowResult:
        """Return to the connection form, and show the error."""

    async def _async_start_search(
        self, typed: Settings, family: Family | None
    ) -> ConfigFlowResult:
        if typed != self._searched_for or not self._search.can_go_on:
            entries = await async_entries_on_line(self.hass, typed)
            neighbours = [Settings(entry.data) for entry in entries]
            self._search = Search(self.hass, typed, family, neighbours)
            self._searched_for = typed
        # Without a config entry, nothing has loaded the `common` translations yet.
        await async_get_translations(
            self.hass, self.hass.config.language, "common", [DOMAIN]
        )
        return await self.async_step_search()

    async def async_step_search(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Run the search with a progress bar. Closing the dialog cancels the search."""
        if self._searching is None:
            self._searching = self.hass.async_create_task(
                self._async_run(), eager_start=False
            )
        if not self._searching.done():
            return self.async_show_progress(
                step_id="search",
                progress_action="search",
                progress_task=self._searching,
            )
        self._search_error, self._searching = self._searching.result(), None
        return self.async_show_progress_done(next_step_id="found")

    async def _async_run(self) -> InstrumentError | None:
        try:
            await self._search.async_run(self.async_update_progress)
        except InstrumentError as error:
            return error
        return None

    async def async_step_found(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Let the user choose among the instruments found, or continue the search."""
        hass, search = self.hass, self._search
        finds = {str(find.settings.unit_id): find for find in search.finds}
        if not finds:
            return await self._async_search_failed(
                self._search_error or NothingFoundError(summary(hass, search))
            )
        error = self._search_error
        if user_input is not None:
            if user_input.get(CONF_GO_ON):
                return await self.async_step_search()
            if chosen := user_input[CONF_INSTRUMENTS]:
                self._searched_for = None
                return await self._async_add_all(
                    [find for address, find in finds.items() if address in chosen]
                )
            error = InvalidInputError("no_instrument")

        options = [
            SelectOptionDict(value=address, label=find_label(hass, find))
            for address, find in finds.items()
        ]
        schema: VolDictType = {
            probatio.Required(CONF_INSTRUMENTS, default=list(finds)): SelectSelector(
                SelectSelectorConfig(
                    options=options, multiple=True, mode=SelectSelectorMode.LIST
                )
            )
        }
        if search.can_go_on:
            schema[probatio.Required(CONF_GO_ON, default=False)] = BooleanSelector()
        return self.async_show_form(
            step_id="found",
            data_schema=probatio.Schema(schema),
            errors={"base": error.key} if error else None,
            description_placeholders={
                "settings": line_label(hass, search.finds[0].settings)
            },
        )
