"""Identify the instrument at an address, before a config entry is stored."""

from contextlib import AsyncExitStack

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_MODEL, CONF_PASSWORD, CONF_TIMEOUT
from homeassistant.core import HomeAssistant

from ...const import CONF_REPLY_DELAY, CONF_UNIT_ID, DOMAIN
from ...instruments import (
    FAMILIES,
    Family,
    Identity,
    InstrumentError,
    InvalidInputError,
    StopSignal,
    may_hide_all,
    recognize,
    recognize_unlocked,
)
from ...link.pool import async_open_station, async_same_endpoint
from ...link.settings import Settings


class Prober:
    """Identifies instruments for one flow, with the model and password known so far."""

    def __init__(self, stop_signal: StopSignal | None = None) -> None:
        """Initialize without a model or a password."""
        self.family: Family | None = None
        self.password: int | None = None
        self._timeout: float | None = None
        self._accepts_any = False
        self._lock_is_known = False
        self._last_found: Family | None = None
        self._stop_signal = stop_signal or StopSignal()

    def expect(self, entry: ConfigEntry) -> None:
        """Use an existing entry's model, password and time-out for the next probes."""
        self.family = FAMILIES[entry.data[CONF_MODEL]]
        self.password = entry.data.get(CONF_PASSWORD)
        self._lock_is_known = self.password is not None
        self._timeout = entry.options.get(CONF_TIMEOUT)
        self._accepts_any = entry.data[CONF_UNIT_ID] == self.family.answers_any

    def stop(self) -> None:
        """End the running probe, and every later one, with a `ClosedError`."""
        self._stop_signal.request_stop()

    async def async_identify(self, hass: HomeAssistant, settings: Settings) -> Identity:
        """Identify the instrument and unlock it, or raise if it is another model."""
        wire = settings.wire(self.family, self._timeout)
        if self.family:
            # Assume the longest reply delay until the instrument's own has been read.
            delay = {CONF_REPLY_DELAY: self.family.longest_reply_delay}
            settings = Settings({**settings.data, **delay})
        async with AsyncExitStack() as stack, self._stop_signal.interruptible():
            station = await async_open_station(hass, settings, wire, stack)
            hidden_too = self.family is not None and (
                not self._lock_is_known or may_hide_all(station, self.family)
            )
            likely = self.family or self._last_found
            identity = await recognize(station, likely, hidden_too=hidden_too)
            self._last_found = identity.family
            if self.family not in (None, identity.family):
                raise InvalidInputError("wrong_model", model=identity.family.name)
            if (
                settings.unit_id == identity.family.answers_any
                and not self._accepts_any
            ):
                # The address that every unit answers is right for the front port, so it
                # is accepted when the user submits it again.
                self._accepts_any = True
                raise InvalidInputError(
                    "own_address_needed", model=identity.family.name
                )
            return await recognize_unlocked(station, identity, self.password)

    async def async_finds(
        self, hass: HomeAssistant, entry: ConfigEntry, settings: Settings
    ) -> bool:
        """Whether another entry's instrument answers with these settings."""
        prober = Prober(self._stop_signal)
        prober.expect(entry)
        try:
            return settings.is_for(await prober.async_identify(hass, settings))
        except InstrumentError:
            self._stop_signal.check()
            return False


async def async_entries_on_line(
    hass: HomeAssistant, settings: Settings
) -> list[ConfigEntry]:
    """Return the entries on this serial port, or at this host and port."""
    return [
        entry
        for entry in hass.config_entries.async_entries(DOMAIN, include_ignore=False)
        if await async_same_endpoint(hass, Settings(entry.data), settings)
    ]


async def async_entries_at(
    hass: HomeAssistant, settings: Settings
) -> list[ConfigEntry]:
    """Return the entries with this device address on this line."""
    entries = await async_entries_on_line(hass, settings)
    return [e for e in entries if Settings(e.data).unit_id == settings.unit_id]
