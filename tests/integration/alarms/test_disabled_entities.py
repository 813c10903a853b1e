"""Home Assistant does not reload an entry when one of its entities is disabled."""

import pytest

from homeassistant.helpers import entity_registry as er

from .conftest import ALARM, ALARM_BIT, FAULT_BIT, INPUT, VALUE, automation
from .test_ranges import OUT, cold_store, states

LISTENERS = [automation(each) for each in ("alarm_raised", "instrument_lost")]


async def disable(site, key):
    er.async_get(site.hass).async_update_entity(
        site.rig.id(key), disabled_by=er.RegistryEntryDisabler.USER
    )
    await site.rig.settle()
    await site.poll()


async def test_channel_whose_entity_is_disabled_is_still_judged(site):
    await cold_store(site)
    await site.listen(*LISTENERS)
    await disable(site, INPUT)
    await site.wait(300)
    assert await states(site, 5, 12) == ["off", "on"]
    assert site.take("points") == [[OUT]]


@pytest.mark.parametrize(
    ("key", "on", "off"),
    [
        (ALARM, {ALARM_BIT: True}, {ALARM_BIT: False}),
        (OUT, {VALUE: 12.0}, {VALUE: 5.0}),
    ],
)
async def test_alarm_whose_entity_is_disabled_ends_and_is_no_loss(site, key, on, off):
    await cold_store(site)
    await site.listen(*LISTENERS)
    await site.poll(on)
    assert site.take("points") == [[key]]
    await disable(site, key)
    (alarm,) = await site.alarms()
    assert alarm["end"]

    for is_cut in (True, False):
        site.cut(is_cut)
        await site.poll()
    await site.poll(off)
    await site.wait(300)
    await site.poll(on | {FAULT_BIT: True})
    assert site.take("points") == [["fault"]]


@pytest.mark.parametrize("key", [INPUT, ALARM, OUT])
async def test_renamed_entity_is_not_taken_for_a_disabled_one(site, hass, key):
    rig = await cold_store(site)
    await site.listen(*LISTENERS)
    await site.poll({VALUE: 12.0, ALARM_BIT: True})
    site.take()
    er.async_get(hass).async_update_entity(
        rig.id(key), new_entity_id=f"{rig.id(key)}_renamed"
    )
    await disable(site, "fault")
    await site.wait(300)
    await site.poll()
    assert [each["end"] for each in await site.alarms()] == [None, None]
    assert not site.calls
