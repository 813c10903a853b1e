"""How soon a notification leaves, and what a week of failing sends costs."""

import asyncio
from collections import deque
from statistics import median
import time
import tracemalloc
from unittest.mock import patch

from custom_components.paperless_recorder.const import DOMAIN
from custom_components.paperless_recorder.coordinator import RecorderConfigEntry
from custom_components.paperless_recorder.outbox.mailbox import RETRY_WAIT_SECONDS
from homeassistant.const import ATTR_ENTITY_ID, STATE_UNKNOWN
from homeassistant.core import HomeAssistant, ServiceCall
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import device_registry as dr
from homeassistant.setup import async_setup_component
from simulator.profiles.logoscreen_600 import Logoscreen600

from .bench import Bench, allocated, bench
from .contenders import UNIT
from .output import row, table

RECIPIENTS = [f"notify.person_{number}" for number in range(10)]
FIRST_ALARM, POINTS = 0x106F, 12
ALARMS_TIMED = 100
SECONDS_AN_HOUR = 3600


class _Recipients:
    """Takes the place of `notify.send_message`. The first recipient never answers."""

    def __init__(self, hass: HomeAssistant) -> None:
        self.fail = False
        self.attempts = 0
        self.sent: asyncio.Queue[tuple[float, str]] = asyncio.Queue()
        for each in RECIPIENTS:
            hass.states.async_set(each, STATE_UNKNOWN)
        hass.services.async_register("notify", "send_message", self._send)

    async def _send(self, call: ServiceCall) -> None:
        self.attempts += 1
        if call.data[ATTR_ENTITY_ID] == RECIPIENTS[:1]:
            await asyncio.Event().wait()
        if self.fail:
            raise HomeAssistantError("No route to host")
        self.sent.put_nowait((time.perf_counter(), call.data["message"]))


class _Site:
    """A LOGOSCREEN with all its entities, and the alarm blueprint's automation."""

    entry: RecorderConfigEntry

    def __init__(self, setup: Bench) -> None:
        self.setup, self.hass = setup, setup.hass
        self.recorder = Logoscreen600()
        self.recorder.requests = deque(maxlen=0)
        self.recipients = _Recipients(setup.hass)

    async def start(self) -> None:
        server = await self.setup.serve({UNIT: self.recorder})
        self.entry = await self.setup.add(server, UNIT)
        await self.setup.enable(self.entry)
        blueprint = {
            "path": f"{DOMAIN}/notify_on_alarm.yaml",
            "input": {"recipients": RECIPIENTS, "notify": []},
        }
        config = {"automation": {"use_blueprint": blueprint}}
        assert await async_setup_component(self.hass, "automation", config)
        await self.hass.async_block_till_done()

    async def raise_alarm(self, number: int) -> float:
        """End and acknowledge a point's alarm, raise it anew, and return when."""
        channel, which = divmod(number % POINTS, 2)
        address = FIRST_ALARM + number % POINTS
        self.recorder.put(address, [0])
        await self.entry.runtime_data.async_refresh()
        device, *_ = dr.async_entries_for_config_entry(
            dr.async_get(self.hass), self.entry.entry_id
        )
        point = f"analog_input_{channel + 1}_alarm_{which + 1}"
        await self.hass.services.async_call(
            DOMAIN,
            "acknowledge_alarm",
            {"device_id": device.id, "point": point},
            blocking=True,
        )
        self.recorder.put(address, [1])
        began = time.perf_counter()
        await self.entry.runtime_data.async_refresh()
        return began


async def _delays(site: _Site) -> list[float]:
    """Return the seconds from the start of each poll to its last sound recipient."""
    delays = []
    for number in range(ALARMS_TIMED):
        began = await site.raise_alarm(number)
        channel, which = divmod(number % POINTS, 2)
        name, sent = f"input {channel + 1}, alarm {which + 1}", list[float]()
        while len(sent) < len(RECIPIENTS) - 1:
            at, message = await site.recipients.sent.get()
            if at > began and name in message:
                sent.append(at)
        delays.append(max(sent) - began)
        await site.hass.async_block_till_done()
    return delays


async def _week(site: _Site) -> None:
    """Let every send fail, with a new alarm each hour, on clocks that skip ahead."""
    skipped, wall, running = 0, time.time, time.monotonic
    site.recipients.fail, site.recipients.attempts = True, 0
    with (
        patch("time.time", lambda: wall() + skipped),
        patch("time.monotonic", lambda: running() + skipped),
    ):
        tracemalloc.start()
        for hour in range(1, 7 * 24 + 1):
            await site.raise_alarm(hour)
            for _ in range(SECONDS_AN_HOUR // RETRY_WAIT_SECONDS[-1]):
                await site.hass.async_block_till_done()
                skipped += RETRY_WAIT_SECONDS[-1]
                await asyncio.sleep(0.001)
            if hour // 24 in (1, 2, 4, 7) and hour % 24 == 0:
                attempts = f"{site.recipients.attempts:,}"
                row(hour // 24, attempts, f"{allocated():.2f} MB")
        tracemalloc.stop()


async def outbox() -> None:
    """Notify 10 recipients of which one hangs, and then let all fail for a week."""
    async with bench() as setup:
        await (site := _Site(setup)).start()
        delays = await _delays(site)
        table(f"From the poll to the last recipient, {len(delays)} alarms", "Time")
        row("Median", f"{median(delays) * 1000:.0f} ms")
        row("Longest", f"{max(delays) * 1000:.0f} ms")
        table("Days of failing sends", "Attempts", "Memory allocated since the first")
        await _week(site)
