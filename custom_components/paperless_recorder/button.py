"""Buttons that set an instrument's clock and create a report."""

from datetime import timedelta
from typing import override

from homeassistant.components.button import ButtonEntity
from homeassistant.const import ATTR_DEVICE_ID, EntityCategory
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import dt as dt_util

from .common.presentation import naming_errors
from .const import DOMAIN
from .coordinator import RecorderConfigEntry, RecorderCoordinator
from .entity import LinkEntity, RecorderEntity
from .instruments import Point
from .reports.action import CREATE_REPORT
from .reports.archive import REPORT_MADE
from .reports.fields import ATTR_END, ATTR_START

PARALLEL_UPDATES = 0


ATTR_LAST_REPORT = "last_report"


async def async_setup_entry(
    hass: HomeAssistant,
    entry: RecorderConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the buttons."""
    async_add_entities([ReportButton(entry.runtime_data, "report")])
    if clock := entry.runtime_data.model.settable_clock:
        async_add_entities([SyncClockButton(entry.runtime_data, clock)])


class SyncClockButton(RecorderEntity, ButtonEntity):
    """A button that sets the instrument's clock to Home Assistant's local time."""

    _attr_entity_category = EntityCategory.CONFIG

    def __init__(self, coordinator: RecorderCoordinator, clock: Point) -> None:
        """Initialize the button with the point of the instrument's clock."""
        super().__init__(coordinator, "sync_clock")
        self._clock = clock

    @override
    async def async_press(self) -> None:
        """Set the instrument's clock."""
        with naming_errors(self.hass, self._clock):
            await self.coordinator.instrument.set_clock(self._clock, dt_util.now)


class ReportButton(LinkEntity, ButtonEntity):
    """A button that creates a report of the last 24 hours, even while offline."""

    @override
    async def async_added_to_hass(self) -> None:
        """Update `last_report` on each new report, so that dashboards refresh."""
        await super().async_added_to_hass()
        made = REPORT_MADE.format(self.coordinator.config_entry.entry_id)
        self.async_on_remove(
            async_dispatcher_connect(self.hass, made, self._async_made)
        )

    @callback
    def _async_made(self, created: str) -> None:
        self._attr_extra_state_attributes = {ATTR_LAST_REPORT: created}
        self.async_write_ha_state()

    @override
    async def async_press(self) -> None:
        """Create the report, with the permissions of the user who pressed."""
        now = dt_util.utcnow()
        await self.hass.services.async_call(
            DOMAIN,
            CREATE_REPORT,
            {
                ATTR_DEVICE_ID: self.coordinator.device_id,
                ATTR_START: now - timedelta(hours=24),
                ATTR_END: now,
            },
            blocking=True,
            context=self._context,
        )
