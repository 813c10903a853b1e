"""Ping one unit address after another, and recognize the devices that respond."""

import asyncio
from collections import defaultdict
from collections.abc import Callable
from contextlib import AsyncExitStack
from dataclasses import dataclass, replace

from homeassistant.core import HomeAssistant

from ..const import CONF_UNIT_ID, DOMAIN
from ..instruments import (
    CannotConnectError,
    Family,
    Identity,
    InstrumentError,
    PingResult,
    Station,
    UnexpectedError,
    UnknownDeviceError,
    Wire,
    ping,
    recognize,
    take_responders,
    with_quick_timeout,
)
from ..link import pool
from ..link.settings import LINE_KEYS, Settings
from .plan import Sweep, alternatives, first_round, second_round

# These errors rule out only the settings that were tried, so the search goes on with
# others.
UNUSABLE_SETTINGS_ERRORS = frozenset({"serial_settings", "line_settings_differ"})


@dataclass(frozen=True)
class Find:
    """An instrument that a search has found, and that has no config entry yet."""

    settings: Settings
    identity: Identity


def _at(settings: Settings, address: int) -> Settings:
    return Settings({**settings.data, CONF_UNIT_ID: address})


class Search:
    """A read-only search of one line. Each `async_run` resumes where the last ended."""

    def __init__(
        self,
        hass: HomeAssistant,
        typed: Settings,
        family: Family | None,
        neighbours: list[Settings],
    ) -> None:
        """Prepare a search that starts from the settings that the user has `typed`.

        `neighbours` are the existing entries on the line. If there are any, only their
        line settings are tried.
        """
        self._hass = hass
        self._family = family
        if neighbours:
            typed = Settings(typed.moved_to(neighbours[0], LINE_KEYS))
        self._typed = typed
        self._others = [] if neighbours else alternatives(typed)
        self._thorough = False
        self._finished = self._one_shot_done = False
        self._settled = {each.unit_id for each in neighbours}
        """The unit addresses that need no further try."""
        self._pinged: list[tuple[Settings, bool, set[int]]] = []
        self._unsent: set[int] = set()
        self.finds: list[Find] = []
        self.heard: defaultdict[str, set[int]] = defaultdict(set)
        """The unit addresses that responded but gave no new instrument, by response."""

    @property
    def can_go_on(self) -> bool:
        """Whether any settings or addresses are left to try."""
        return not self._finished

    @property
    def tried(self) -> list[tuple[Settings, set[int]]]:
        """Return the addresses that were tried with each of the settings."""
        quick = (
            (s, done - self._unsent)
            for s, full_timeout, done in self._pinged
            if not full_timeout
        )
        return [(settings, done) for settings, done in quick if done]

    async def async_run(self, on_progress: Callable[[float], None]) -> None:
        """Search until a new instrument is found, or the current round ends."""
        known = len(self.finds)
        # After the first instrument, finish the quick round before reporting more.
        to_the_end = bool(known) and not self._thorough
        done = 0.0
        while sweeps := self._remaining():
            left = sum(self._seconds(each) * len(each.addresses) for each in sweeps)
            sweep, others = sweeps[0], self._others
            async with AsyncExitStack() as stack:
                await self._async_hold(sweep.settings, stack)
                for address in sweep.addresses:
                    on_progress(done / (done + left))
                    await self._async_try(sweep, address)
                    done, left = (
                        done + self._seconds(sweep),
                        left - self._seconds(sweep),
                    )
                    if len(self.finds) > known and not to_the_end:
                        return
                    if self._others is not others:
                        break
        self._finished, self._thorough = self._thorough, True

    def _remaining(self) -> list[Sweep]:
        plan = second_round if self._thorough else first_round
        sweeps = []
        for sweep in plan(self._typed, self._others):
            if sweep.one_shot and self._one_shot_done:
                continue
            done = self._done(sweep) | self._settled
            if addresses := [each for each in sweep.addresses if each not in done]:
                sweeps.append(replace(sweep, addresses=addresses))
        return sweeps

    def _done(self, sweep: Sweep) -> set[int]:
        for settings, full_timeout, done in self._pinged:
            if (settings, full_timeout) == (sweep.settings, sweep.full_timeout):
                return done
        self._pinged.append((sweep.settings, sweep.full_timeout, set()))
        return self._pinged[-1][2]

    def _wire(self, settings: Settings) -> Wire:
        return _at(settings, 1).wire(None)

    def _seconds(self, sweep: Sweep) -> float:
        wire = self._wire(sweep.settings)
        return (
            wire if sweep.full_timeout else with_quick_timeout(wire)
        ).timeout + wire.pause

    async def _async_hold(self, settings: Settings, stack: AsyncExitStack) -> None:
        """Keep the link open for a whole sweep, so a serial port is not reopened."""
        try:
            station = await self._async_open(settings, settings.wire(None), stack)
        except CannotConnectError as error:
            if error.key not in UNUSABLE_SETTINGS_ERRORS:
                raise
        else:
            take_responders(station)

    async def _async_open(
        self, settings: Settings, wire: Wire, stack: AsyncExitStack
    ) -> Station:
        return await pool.async_open_station(self._hass, settings, wire, stack)

    async def _async_try(self, sweep: Sweep, address: int) -> None:
        if address in self._settled:
            return
        try:
            result, responders = await self._async_ping(sweep, address)
        except CannotConnectError as error:
            self._rule_out(sweep.settings, error)
            return
        self._one_shot_done |= sweep.one_shot
        if sweep.one_shot and result is PingResult.SILENCE:
            return
        self._done(sweep).add(address)
        if result is PingResult.UNSENT:
            self._unsent.add(address)
            result = PingResult.GATEWAY
        else:
            self._unsent.discard(address)
        if result in (PingResult.DEVICE, PingResult.GATEWAY) and (
            self._others or sweep.settings != self._typed
        ):
            self._typed, self._others = sweep.settings, []
        if result is PingResult.DEVICE:
            responders.add(address)
        elif result is not PingResult.SILENCE:
            self.heard[result].add(address)
        for responder in sorted(responders - self._settled - {0}):
            await self._async_recognize(sweep.settings, responder)

    def _rule_out(self, settings: Settings, error: CannotConnectError) -> None:
        if error.key not in UNUSABLE_SETTINGS_ERRORS or not self._others:
            raise error
        left = [each for each in (self._typed, *self._others) if each != settings]
        self._typed, *self._others = left

    async def _async_ping(
        self, sweep: Sweep, address: int
    ) -> tuple[PingResult, set[int]]:
        async with AsyncExitStack() as stack:
            settings = _at(sweep.settings, address)
            station = await self._async_open(
                settings, self._wire(sweep.settings), stack
            )
            try:
                result = await ping(
                    station, full_timeout=sweep.full_timeout, one_shot=sweep.one_shot
                )
            except CannotConnectError as error:
                if error.key != "tcp_port_busy":
                    raise
                # JUMO's own Ethernet port is blocked for a while after our try in the
                # other mode.
                await asyncio.sleep(pool.PORT_BLOCK_SECONDS)
                result = await ping(
                    station, full_timeout=sweep.full_timeout, one_shot=sweep.one_shot
                )
            return result, take_responders(station)

    async def _async_recognize(self, on_line: Settings, address: int) -> None:
        settings = _at(on_line, address)
        self._settled.add(address)
        async with AsyncExitStack() as stack:
            station = await self._async_open(settings, settings.wire(None), stack)
            try:
                identity = await recognize(station, self._family)
            except UnknownDeviceError:
                self.heard["stranger"].add(address)
                return
            except UnexpectedError:
                raise
            except InstrumentError:
                self.heard[PingResult.NOISE].add(address)
                return
        self._typed, self._others = on_line, []
        if address == identity.family.answers_any:
            return  # The instrument will be found at its own address.
        if settings.is_own_ethernet_port:
            self._settled, self._thorough = set(range(256)), True
            self._finished = True
        if self._is_known(identity):
            self.heard["known"].add(address)
        else:
            self.finds.append(Find(settings, identity))

    def _is_known(self, identity: Identity) -> bool:
        entries = self._hass.config_entries.async_entries(DOMAIN, include_ignore=False)
        return identity.serial is not None and identity.serial in {
            *(entry.unique_id for entry in entries),
            *(find.identity.serial for find in self.finds),
        }
