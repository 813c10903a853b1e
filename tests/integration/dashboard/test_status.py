"""What the status card and the channels' tiles are sent."""

import time

import pytest
from pytest_homeassistant_custom_component.common import async_mock_service

from homeassistant.const import EVENT_HOMEASSISTANT_STARTED
from homeassistant.core import CoreState
from homeassistant.helpers import entity_registry as er

from ..alarms.conftest import ALARM_BIT, BROKEN, COLLECTIVE_BIT, FAULT_BIT, INPUT, VALUE
from ..channels.test_names import rename
from ..plant import DOMAIN

OTHER = "analog_input_2"
RANGE = {"low": 2, "high": 8, "warn_high": 7}
HOUR = {"hours": 1}


class Browser:
    """Keeps the status as a card does."""

    def __init__(self, site, client):
        self.site, self.client = site, client
        self.instruments, self.plant = {}, {}

    async def events(self, seconds=0.6):
        """Let some time pass, and return the events up to then."""
        await self.site.wait(seconds)
        await self.client.send_json_auto_id({"type": "ping"})
        events = []
        while (message := await self.client.receive_json())["type"] != "pong":
            self.plant = message["event"]
            events.append(self.plant)
            merged = self.instruments | self.plant["instruments"]
            self.instruments = {key: each for key, each in merged.items() if each}
        return events

    async def instrument(self):
        await self.events()
        return self.instruments[self.site.rig.entry.entry_id]

    async def problems(self):
        return (await self.instrument())["problems"]

    async def kinds(self):
        return [each["kind"] for each in await self.problems()]

    async def channel(self, key=INPUT):
        return (await self.instrument())["channels"][self.site.rig.id(key)]


@pytest.fixture
async def rig(site, hass):
    instrument = site.plant.instrument("logoscreen_600")
    instrument.put_float(VALUE, 5)
    options = {"unit_of_measurement": "°C", "device_class": "temperature", **RANGE}
    rig = await site.add(instrument=instrument, options={"channels": {INPUT: options}})
    rename(rig, INPUT, "Cold room")
    return rig


@pytest.fixture
def browse(site, rig, hass, hass_ws_client):
    async def subscribe(token=None, **fields):
        client = await hass_ws_client(hass, *[token] * bool(token))
        await client.send_json_auto_id({"type": f"{DOMAIN}/subscribe_status", **fields})
        assert (await client.receive_json())["success"]
        return Browser(site, client)

    return subscribe


async def test_sound_plant_sends_nothing_but_a_heartbeat(site, browse):
    browser = await browse()
    assert await browser.problems() == []
    assert (browser.plant["running"], browser.plant["failing_recipients"]) == (True, [])
    await site.poll({VALUE: 6})
    (heartbeat,) = await browser.events(10)
    assert heartbeat["instruments"] == {}
    assert heartbeat["time"] == pytest.approx(time.time(), abs=60)


async def test_alarm_stands_for_its_warning_and_the_collective(site, rig, browse):
    browser = await browse(language="de")
    await site.poll({VALUE: 9.5})
    await site.poll({COLLECTIVE_BIT: True})
    alarm, unacknowledged = await browser.problems()
    assert alarm["summary"].startswith("Cold room ist zu hoch: 9,5 °C, Grenze 8 °C")
    assert unacknowledged == {"kind": "unacknowledged", "count": 1}
    shown = (await browser.channel())["alarm"]
    assert (shown["level"], shown["side"]) == ("alarm", "high")

    await rig.call("acknowledge_alarm")
    assert await browser.kinds() == ["alarm"]
    await site.poll({VALUE: 7.5, COLLECTIVE_BIT: False})
    assert await browser.kinds() == ["warning"]
    await site.poll({VALUE: 5})
    assert await browser.kinds() == []


async def test_failed_probe_is_an_alarm_of_its_channel(site, browse):
    browser = await browse()
    await site.poll({VALUE: BROKEN})
    channel = await browser.channel()
    assert (channel["alarm"]["probe_failed"], channel["judged"]) == (True, False)


async def test_storm_is_gathered(site, browse):
    browser, began = await browse(), time.monotonic()
    await browser.events()
    for number in range(40):
        await site.poll({ALARM_BIT: number % 2 == 0})
    events = await browser.events()
    assert len(events) <= 2 * (time.monotonic() - began)
    assert await browser.problems() == [{"kind": "unacknowledged", "count": 20}]


async def test_instrument_that_is_not_seen_is_not_in_order(hass, site, rig, browse):
    browser, entries = await browse(), hass.config_entries
    site.cut()
    for _ in range(3):
        await site.poll()
    assert await browser.kinds() == ["connection_lost"]
    assert not (await browser.channel())["judged"]
    site.cut(off=False)
    await site.poll()
    assert await browser.kinds() == []

    await rig.entry.runtime_data.async_set_paused(paused=True)
    assert await browser.kinds() == ["paused"]
    await entries.async_unload(rig.entry.entry_id)
    assert await browser.kinds() == ["connection_lost"]
    assert (await browser.channel())["range"] == RANGE
    entries.async_update_entry(rig.entry, pref_disable_polling=True)
    await rig.reload()
    assert await browser.kinds() == ["polling_off"]
    assert not (await browser.channel())["judged"]


async def test_start_is_not_running(hass, browse):
    hass.set_state(CoreState.starting)
    browser = await browse()
    await browser.events()
    assert not browser.plant["running"]
    hass.set_state(CoreState.running)
    hass.bus.async_fire(EVENT_HOMEASSISTANT_STARTED)
    await browser.events()
    assert browser.plant["running"]


@pytest.mark.parametrize("what", ["entry", "device"])
async def test_it_follows_instruments_that_come_and_go(what, hass, plant, rig, browse):
    browser, entries = await browse(), hass.config_entries

    async def problems():
        await browser.events()
        return {
            each["name"]: [problem["kind"] for problem in each["problems"]]
            for each in browser.instruments.values()
        }

    never_loaded = plant.entry("fischer_touch", rig.wiring, 9)
    added = await plant.add("datavu_5")
    assert await problems() == {
        "logoscreen_600": [],
        "datavu_5": [],
        "fischer_touch": ["connection_lost"],
    }
    added.instrument.put(0x34, [1 << 8])
    await added.poll()
    assert (await problems())["datavu_5"] == ["alarm", "unacknowledged"]
    await added.disable(what)
    await entries.async_remove(never_loaded.entry_id)
    assert await problems() == {"logoscreen_600": []}


async def test_suspensions_name_their_end_and_reason(site, rig, browse):
    browser, channels = await browse(), [rig.id(INPUT), rig.id(OTHER)]
    await rig.call("suspend_alarms", channels=channels, duration=HOUR, reason="Defrost")
    (both,) = await browser.problems()
    assert list(both["channels"].values()) == ["Cold room", "Analog input 2"]
    assert both["until"] == pytest.approx(time.time() + 3600, abs=60)
    assert (await browser.channel())["suspension"]["reason"] == "Defrost"

    await rig.call("suspend_alarms", duration={"hours": 2})
    await rig.call("resume_alarms", channels=channels)
    (whole,) = await browser.problems()
    assert whole["resumed"] == ["Cold room", "Analog input 2"]
    assert (await browser.channel())["suspension"] is None
    assert (await browser.channel("analog_input_3"))["suspension"]
    await site.wait(7201)
    assert await browser.problems() == []


async def test_range_is_sent_as_the_action_takes_it(hass, rig, browse):
    browser, schedule = await browse(), "input_boolean.in_use"
    hass.states.async_set(schedule, "off")
    fields = {"high": 10, "delay": 90, "active_while": schedule}
    await rig.call("set_range", channel=rig.id(INPUT), **fields)
    assert (await browser.channel())["range"] == fields
    assert await browser.kinds() == ["inactive"]

    registry = er.async_get(hass)
    registry.async_update_entity(rig.id(INPUT), new_entity_id="sensor.renamed")
    await rig.settle()
    registry.async_update_entity_options(
        "sensor.renamed", "sensor", {"unit_of_measurement": "°F"}
    )
    channel = await browser.channel()
    assert (channel["unit"], channel["range"]["high"]) == ("°F", pytest.approx(50))
    assert channel["may_set_range"]
    assert not (await browser.channel("counter_1"))["may_set_range"]


async def test_failing_recipient_is_named_until_it_works(hass, site, rig, browse):
    browser = await browse()
    hass.states.async_set("notify.mail", "unavailable", {"friendly_name": "Mail"})
    await hass.services.async_call(
        DOMAIN,
        "send_notification",
        {
            "notification": {"entry_id": rig.entry.entry_id, "text": "Back"},
            "recipients": ["notify.mail"],
        },
        blocking=True,
    )
    await rig.settle()
    await browser.events()
    (failing,) = browser.plant["failing_recipients"]
    assert (failing["name"], bool(failing["cause"])) == ("Mail", True)

    async_mock_service(hass, "notify", "send_message")
    hass.states.async_set("notify.mail", "unknown")
    await site.wait(16)
    await browser.events()
    assert browser.plant["failing_recipients"] == []


async def test_user_gets_only_what_they_may_read(
    site,
    rig,
    browse,
    hass_read_only_user,
    hass_read_only_access_token,
):
    await site.poll({VALUE: 20, FAULT_BIT: True})
    await rig.call("suspend_alarms", channels=[rig.id("analog_input_3")], duration=HOUR)
    browser = await browse(hass_read_only_access_token)
    assert await browser.kinds() == ["alarm", "alarm", "unacknowledged", "suspended"]
    assert not (await browser.problems())[-1]["may_resume"]
    channel = await browser.channel()
    assert (channel["may_suspend"], channel["may_set_range"]) == (False, False)

    hass_read_only_user.mock_policy({"entities": {"entity_ids": {rig.id(OTHER): True}}})
    await browser.events(10)
    shown = await browser.instrument()
    assert (shown["problems"], shown["partial"]) == ([], True)
    assert list(shown["channels"]) == [rig.id(OTHER)]

    hass_read_only_user.mock_policy({"entities": {}})
    await browser.events(10)
    assert browser.instruments == {}


async def test_nothing_is_sent_after_unsubscribing(site, browse):
    browser = await browse()
    await browser.events()
    await browser.client.send_json_auto_id(
        {"type": "unsubscribe_events", "subscription": 1}
    )
    assert (await browser.client.receive_json())["success"]
    await site.poll({FAULT_BIT: True})
    assert await browser.events(11) == []
