"""A repair says so when an automation names what is gone, or when none listens."""

from pathlib import Path
import shutil

import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components import paperless_recorder as integration
from homeassistant.components.automation import AutomationEntity
from homeassistant.const import EVENT_HOMEASSISTANT_STARTED
from homeassistant.core import CoreState
from homeassistant.helpers import (
    device_registry as dr,
    entity_registry as er,
    issue_registry as ir,
)
from homeassistant.setup import async_setup_component

from ..plant import DOMAIN, issues
from .conftest import INPUT, VALUE, automation

RELEASED = Path(__file__).parents[1] / "released"
BROKEN, NOBODY = "broken_reference", "nobody_listens"
RANGE = {"channels": {INPUT: {"low": -1000, "high": 1000}}}
GRACE = 301
TELL = [{"action": "test.tell"}]


def blueprint(hass, name="notify_on_alarm", version=None, kind="automation", **inputs):
    """Return an automation on a copy of a release's blueprint, or of today's."""
    source = RELEASED / version if version else Path(integration.__file__).parent
    copy = Path(hass.config.path("blueprints", kind, f"{name}_{version}.yaml"))
    copy.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(next(source.rglob(f"{name}.yaml")), copy)
    return {"alias": "*Cold*", "use_blueprint": {"path": copy.name, "input": inputs}}


def own(**trigger):
    return {"alias": "Own", "triggers": [trigger], "actions": TELL}


def phone(hass, name):
    entry = MockConfigEntry(domain="mobile_app", data={"device_name": name})
    entry.add_to_hass(hass)
    er.async_get(hass).async_get_or_create(
        "notify", "mobile_app", entry.entry_id, config_entry=entry
    )
    return dr.async_get(hass).async_get_or_create(
        config_entry_id=entry.entry_id,
        identifiers={("mobile_app", entry.entry_id)},
        name=name,
    )


def recipient(hass):
    return er.async_get(hass).async_get_or_create("notify", "smtp", "office").entity_id


def rename(hass, entity_id, new=None):
    er.async_get(hass).async_update_entity(
        entity_id, new_entity_id=new or f"{entity_id}_new"
    )


async def repairs(site):
    """Return the repairs that stand once every grace time is over."""
    await site.rig.settle()
    await site.wait(GRACE)
    return issues(site.hass)


async def faults(site):
    return (await repairs(site))[BROKEN].translation_placeholders["faults"]


async def switch(site, action):
    everyone = {"entity_id": "all"}
    await site.hass.services.async_call("automation", action, everyone, blocking=True)
    await site.rig.settle()


async def test_deleted_things_are_named_until_mended(site, hass):
    rig, office, mobile = await site.add(), recipient(hass), phone(hass, "Pixel")
    event = rig.id("alarm")
    await site.listen(
        blueprint(hass, alarm_events=[event], phones=[mobile.id], recipients=[office])
    )
    rename(hass, event)
    rename(hass, office)
    hass.states.async_set(f"{office}_new", "unavailable")
    assert await repairs(site) == {}

    hass.states.async_remove(f"{office}_new")
    er.async_get(hass).async_remove(f"{office}_new")
    dr.async_get(hass).async_remove_device(mobile.id)
    await hass.config_entries.async_remove(rig.entry.entry_id)
    assert (await faults(site)).splitlines() == [
        f"- The entity {event} does not exist.",
        f"- The entity {office} does not exist.",
        "- The phone Pixel has been deleted.",
    ]
    assert issues(hass)[BROKEN].translation_placeholders["automation"] == r"\*Cold\*"
    await site.listen(blueprint(hass))
    assert issues(hass) == {}


async def test_trigger_on_a_deleted_instrument(site, hass):
    rig = await site.add()
    await site.listen(automation("alarm_raised", device_id=rig.device.id))
    await hass.config_entries.async_remove(rig.entry.entry_id)
    assert "The instrument logoscreen_600 has been deleted" in await faults(site)
    await switch(site, "turn_off")
    assert await repairs(site) == {}


@pytest.mark.parametrize(
    ("name", "version", "field"),
    [
        ("notify_on_alarm", "1.0.0", "alarm_events"),
        ("notify_on_alarm", "1.1.0", "alarm_events"),
        ("notify_on_alarm", "1.2.0", "recipients"),
        ("report_on_batch", None, "signal"),
        ("log_state_change", None, "entities"),
    ],
)
async def test_rename_that_cannot_be_followed(site, hass, name, version, field):
    rig = await site.add()
    entity_id = {"alarm_events": rig.id("alarm"), "recipients": recipient(hass)}.get(
        field, rig.id("external_digital_input_1")
    )
    inputs = {field: entity_id} | ({} if version else {"instrument": rig.device.id})
    await site.listen(blueprint(hass, name, version, **inputs))
    assert await repairs(site) == {}
    rename(hass, entity_id)
    assert await faults(site) == (
        f"- The entity {entity_id} has been renamed to {entity_id}_new."
    )
    rename(hass, f"{entity_id}_new", entity_id)
    await rig.settle()
    assert issues(hass) == {}


async def test_script_blueprint(site, hass):
    rig = await site.add()
    signal = rig.id("external_digital_input_1")
    script = blueprint(
        hass, "start_batch", kind="script", instrument=rig.device.id, signal=signal
    )
    assert await async_setup_component(hass, "script", {"script": {"start": script}})
    assert await repairs(site) == {}
    rename(hass, signal)
    assert signal in await faults(site)


async def test_sound_plant_gets_no_repair(site, plant, hass):
    raised, rig = plant.record_repairs(), await site.add(options=RANGE)
    hass.states.async_set("sensor.unregistered", "1")
    logged = {"instrument": rig.device.id, "entities": ["sensor.unregistered"]}
    regular = {"instrument": rig.device.id, "channels": [rig.id(INPUT)]}
    automations = [
        blueprint(hass, alarm_events=[rig.id("alarm")]),
        blueprint(hass, "log_state_change", **logged),
        blueprint(hass, "report_regularly", **regular),
        own(trigger="state", entity_id="sensor.none_of_our_business"),
    ]
    await site.listen(*automations)
    rename(hass, rig.id(INPUT))
    await rig.reload()
    await site.listen()
    hass.states.async_remove("sensor.unregistered")
    await site.listen(*automations)
    await site.wait(30)
    hass.states.async_set("sensor.unregistered", "unavailable")
    await repairs(site)
    await rig.disable("entry")
    await repairs(site)
    assert raised == []


async def test_slow_start_is_quiet(site, hass):
    hass.set_state(CoreState.starting)
    await site.add(options=RANGE)
    assert await repairs(site) == {}
    hass.set_state(CoreState.running)
    hass.bus.async_fire(EVENT_HOMEASSISTANT_STARTED)
    assert set(await repairs(site)) == {NOBODY}


@pytest.mark.parametrize("what", ["entry", "device"])
async def test_range_that_nobody_hears(site, hass, what):
    rig = await site.add()
    assert await repairs(site) == {}
    await rig.call("set_range", channel=rig.id(INPUT), high=1000)
    await rig.settle()
    assert issues(hass) == {}
    issue = (await repairs(site))[NOBODY]
    assert issue.translation_placeholders["blueprints"].startswith("/config/blueprint")

    ir.async_ignore_issue(hass, DOMAIN, issue.issue_id, True)
    await rig.reload()
    await site.restart()
    assert (await repairs(site))[NOBODY].dismissed_version

    await rig.disable(what)
    assert await repairs(site) == {}


async def test_who_listens(site, hass):
    rig, other = await site.add(options=RANGE), await site.plant.add("datavu_5")
    event, outside = rig.id("alarm"), rig.id(f"{INPUT}_out_of_range")
    received = {"trigger": "event.received", "options": {"event_type": "alarm_raised"}}
    for listener in (
        blueprint(hass),
        *(
            blueprint(hass, version=version, alarm_events=[event])
            for version in ("1.0.0", "1.1.0", "1.2.0")
        ),
        automation("alarm_unanswered"),
        own(trigger="state", entity_id=event),
        own(platform="state", entity_id=[outside], to="on"),
        own(trigger="template", value_template=f"{{{{ states.{outside}.state }}}}"),
        own(**received, target={"device_id": rig.device.id}),
    ):
        await site.listen(listener)
        await switch(site, "turn_on")
        assert await repairs(site) == {}, listener
        await switch(site, "turn_off")
        assert set(await repairs(site)) == {NOBODY}, listener

    await site.listen(
        blueprint(hass, alarm_events=[other.id("alarm")]),
        automation("alarm_cleared"),
        automation("instrument_lost"),
        own(trigger="state", entity_id=event, enabled=False),
        own(trigger="state", entity_id=rig.id(INPUT)),
    )
    await switch(site, "turn_on")
    assert set(await repairs(site)) == {NOBODY}


async def test_second_phone_of_one_name(site, hass):
    await site.add()
    await site.listen(blueprint(hass, phones=[phone(hass, "iPhone").id]))
    assert await repairs(site) == {}
    phone(hass, "iPhone")
    assert set(await repairs(site)) == {"phone_name_shared"}
    await site.listen(blueprint(hass))
    assert issues(hass) == {}


async def test_alarms_go_on_if_automations_cannot_be_read(site, monkeypatch, caplog):
    await site.add()
    await site.listen(automation("alarm_raised"))
    monkeypatch.setattr(AutomationEntity, "referenced_blueprint", property())
    await site.rig.call("set_range", channel=site.rig.id(INPUT), high=1000)
    await site.poll({VALUE: 2000.0})
    assert len(site.take()) == 1
    assert await repairs(site) == {}
    assert caplog.text.count("The automations cannot be checked") == 1
