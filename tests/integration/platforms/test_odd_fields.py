"""Durations, times and texts that only a template or a slip would give an action."""

from datetime import timedelta
import math

import pytest

from homeassistant.exceptions import ServiceValidationError
from homeassistant.util import dt as dt_util

from ..alarms.conftest import FAULT_BIT, STORE, site  # noqa: F401

# An escape in a template can give half of an emoji's surrogate pair.
HALF_EMOJI, STORED = "Door \ud83d", "Door ?"


def a_minute_ago():
    return dt_util.utcnow() - timedelta(minutes=1)


@pytest.mark.parametrize("length", [math.inf, "1e30", {"days": 1e12}, f"{10**14}:00"])
async def test_endless_duration_is_like_any_long_one(plant, length):
    rig = await plant.add()
    with pytest.raises(ServiceValidationError) as refusal:
        await rig.call("suspend_alarms", duration=length)
    assert refusal.value.translation_key == "suspension_duration"
    assert await rig.call("create_report", True, start=a_minute_ago(), interval=length)


async def test_period_of_alarms_can_reach_the_calendars_ends(site):  # noqa: F811
    await site.add()
    await site.poll({FAULT_BIT: True})
    for zone in ("America/Denver", "Asia/Tokyo"):
        await site.hass.config.async_update(time_zone=zone)
        alarms = await site.alarms(start="0001-01-01 00:00", end="9999-12-31 23:59")
        assert [each["point"] for each in alarms] == ["fault"]


async def test_text_that_cannot_be_encoded_blocks_no_save(site):  # noqa: F811
    rig = await site.add()
    await site.poll({FAULT_BIT: True})
    await rig.call("acknowledge_alarm", note=HALF_EMOJI)
    await rig.call("suspend_alarms", duration=60, reason=HALF_EMOJI)
    assert STORED in str(site.storage[STORE]["data"][rig.entry.entry_id]["suspensions"])
    assert [each["note"] for each in await site.alarms()] == [STORED]
    texts = {"title": HALF_EMOJI, "comment": HALF_EMOJI}
    report = await rig.call("create_report", True, start=a_minute_ago(), **texts)
    assert (report["title"], bool(report["pdf"])) == (STORED, True)
