"""An alarm's level and side: getting worse is news, and getting better is none."""

import re

import pytest

from homeassistant.helpers import entity_registry as er

from ..channels.test_names import rename
from .conftest import INPUT, VALUE, automation
from .test_blueprint import blueprint

WARNING, OUT = f"{INPUT}_warning", f"{INPUT}_out_of_range"
COLD_ROOM = {"unit_of_measurement": "°C", "low": 2, "high": 8}
COLOR = 28


@pytest.fixture
def cold_room(site):
    async def add(**options):
        instrument = site.plant.instrument("logoscreen_600")
        instrument.put_float(VALUE, 5)
        channels = {INPUT: COLD_ROOM | options}
        rig = await site.add(instrument=instrument, options={"channels": channels})
        rename(rig, INPUT, "Cold room")
        await site.listen(automation("alarm_raised"))
        return rig

    return add


async def kinds(site):
    return [(each["level"], each["side"]) for each in await site.alarms()]


async def test_a_message_says_what_is_wrong(site, cold_room):
    rig = await cold_room()
    await site.poll({VALUE: 9.3})
    (message,) = site.take()
    assert re.fullmatch(
        r"logoscreen_600: Cold room is too high: 9.3 °C, limit 8 °C, since \d\d:\d\d",
        message,
    )
    assert rig.attributes("alarm").items() >= {("level", "alarm"), ("side", "high")}


async def test_the_other_side_is_a_new_alarm_at_once(site, cold_room):
    rig = await cold_room(delay={"minutes": 5})
    await site.poll({VALUE: 12})
    await site.wait(301)
    await rig.call("acknowledge_alarm")
    await site.poll({VALUE: -5})
    assert "is too low: -5.0 °C, limit 2 °C" in site.take()[-1]
    assert (await kinds(site), site.unacknowledged) == (
        [("alarm", "high"), ("alarm", "low")],
        1,
    )


@pytest.mark.parametrize(
    ("values", "levels"),
    [
        ([7.5, 9, 7.5, 9, 5], ["warning", "alarm", "alarm"]),
        ([9, 7.5, 5], ["alarm"]),
        ([1, 5, 7.5], ["alarm", "warning"]),
    ],
)
async def test_only_getting_worse_is_a_new_alarm(site, cold_room, values, levels):
    rig = await cold_room(warn_high=7)
    for value in values:
        await site.poll({VALUE: value})
        assert rig.state(WARNING) == ("on" if value > 7 else "off")
    assert [level for level, _ in await kinds(site)] == levels
    assert len(site.take()) == site.unacknowledged == len(levels)


async def test_triggers_and_the_blueprint_can_leave_warnings_out(site, cold_room, hass):
    await cold_room(warn_high=7)
    notify = [{"action": "test.tell", "data": {"message": "{{ trigger.level }}"}}]
    await site.listen(
        blueprint(hass, warnings=False, remind_every={"minutes": 5}, notify=notify)
    )
    await site.poll({VALUE: 7.5})
    await site.wait(301)
    assert site.take() == []
    await site.poll({VALUE: 9})
    assert site.take() == ["alarm"]


async def test_a_range_changes_without_a_reload(site, cold_room, hass):
    rig = await cold_room()
    await site.poll({VALUE: 7.5})
    states, channel = rig.record(INPUT), rig.id(INPUT)
    await rig.call("set_range", channel=channel, high=8, warn_high=7)
    await rig.settle()
    assert (rig.state(WARNING), rig.state(OUT)) == ("on", "off")
    await rig.call("set_range", channel=channel, high=6)
    await rig.settle()
    assert (WARNING in rig.entities, rig.state(OUT)) == (False, "on")
    await rig.call("set_range", channel=channel)
    await rig.settle()
    assert OUT not in rig.entities
    assert all(each["end"] for each in await site.alarms())
    assert (await kinds(site), states) == ([("warning", "high"), ("alarm", "high")], [])
    assert er.async_get(hass).async_get(channel)


async def test_an_alarm_that_stays_on_gets_through_chatter(site, cold_room):
    await cold_room()
    for value in (9, 5) * 12:
        await site.poll({VALUE: value})
    assert len(site.take()) == 10
    await site.poll({VALUE: 25})
    await site.wait(300)
    await site.restart()
    assert site.take() == []
    await site.wait(301)
    await site.wait(6 * 3600)
    (message,) = site.take()
    assert "is too high: 25.0 °C" in message
    await site.poll({VALUE: -5})
    assert "is too low" in site.take()[0]


async def test_a_fischers_colors_have_level_side_and_text(site):
    instrument = site.plant.instrument("fischer_touch")
    instrument.put(11035, [1])
    instrument.put_text(11036 + 4 * 25, "Shut the airlock")
    rig = await site.add("fischer_touch", instrument=instrument)
    await site.listen(automation("alarm_raised"))
    for color in (1, 2, 1, -2, 0):
        instrument.put(COLOR, [color])
        await site.poll()
        await rig.call("acknowledge_alarm")
    assert await kinds(site) == [
        ("warning", "high"),
        ("alarm", "high"),
        ("alarm", "low"),
    ]
    yellow, red, _ = site.take()
    assert yellow.startswith("fischer_touch: Warning: Airlock is too high")
    assert red.endswith(". Shut the airlock")


async def test_a_channel_that_is_switched_off_is_a_loss_if_it_has_a_range(site):
    options = {"channels": {"channel_1": {"high": 1000}}}
    rig = await site.add("fischer_touch", options=options)
    await site.listen(automation("instrument_lost"))
    for address, messages in ((12015, 0), (11015, 1)):
        rig.instrument.put(address, [1])
        await rig.update("alarm")
        await site.wait(121)
        assert len(site.take()) == messages
