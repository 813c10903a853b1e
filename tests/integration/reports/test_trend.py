"""The trend, as the action and the card's command give it."""

from contextlib import closing
from datetime import UTC, datetime
import sqlite3

import pytest

from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.exceptions import ServiceValidationError, Unauthorized
from homeassistant.helpers import entity_registry as er
from tools.made_up_record import Story, fill, record_in

from ..past import NOON, at
from ..plant import DOMAIN, SERIALS
from .test_report_later import DAY, INPUT, VALUE, display_in
from .test_verdicts import BROKEN, RANGES, SECOND, cold_store, local  # noqa: F401


@pytest.fixture
def add(cold_store):  # noqa: F811
    return cold_store


async def trend(past, start=0, end=40, buckets=4, key=INPUT, **fields):
    fields.setdefault("channels", [past.rig.id(key)])
    found = await past.rig.call(
        "get_trend", True, start=at(start), end=at(end), buckets=buckets, **fields
    )
    return found, found["channels"][fields["channels"][0]]


async def test_buckets_have_extremes_mean_and_coverage(add):
    past = await add(5)
    await past.poll({5: {VALUE: 9}, 10: {VALUE: 4}, 15: {VALUE: BROKEN}, 20: {}})
    await past.poll({25: {}, 30: {VALUE: 5}, 35: {}, 40: {}})
    await past.rig.call("acknowledge_alarm", note="Door")
    found, channel = await trend(past)
    expected = {
        "unit": "°C",
        "time": [local(minutes) for minutes in (0, 10, 20, 30)],
        "min": [5, 4, None, 5],
        "max": [9, 4, None, 5],
        "mean": [7, 4, None, 5],
        "coverage": [1, 0.5, 0, 1],
    }
    assert {name: channel[name] for name in expected} == expected
    (gap,) = channel["gaps"]
    assert tuple(gap.values()) == (local(15), local(30), "probe_break", "Probe break")
    alarms = [(each["start"], each["side"], each["note"]) for each in found["alarms"]]
    assert alarms == [(local(5), "high", "Door"), (local(15), None, "Door")]
    assert (await trend(past, key=SECOND))[0]["alarms"] == []


async def test_ranges_and_suspensions_are_as_they_stood(add):
    past = await add(10)
    await past.poll([10])
    await past.rig.options(RANGES, {"row_1": {"high": 10, "warn_high": 5}})
    await past.poll([20])
    await past.rig.call("suspend_alarms", duration="01:00", reason="Cleaning")
    await past.poll([30])
    await past.rig.call("resume_alarms")
    await past.poll([40])
    await display_in(past, "°F")
    await past.hass.config_entries.async_unload(past.rig.entry.entry_id)
    _, channel = await trend(past)
    assert [tuple(each.values()) for each in channel["ranges"]] == [
        (local(0), local(10), 35.6, 46.4, None, None),
        (local(10), local(40), None, 50, None, 41),
    ]
    assert [tuple(each.values()) for each in channel["suspensions"]] == [
        (local(20), local(30), None, "Cleaning")
    ]
    assert channel["mean"] == [41] * 4


@pytest.mark.parametrize("buckets", [1, 7, 48, 1000])
async def test_a_single_polls_spike_shows_in_any_view(add, hass, buckets):
    start, spike = NOON.timestamp() - 2 * 86400, 1234.5677

    def poll(time):
        return {INPUT: spike if time == start + 99_960 else 3.1415927 + time // 60 % 2}

    story = Story(SERIALS["logoscreen_600"], poll, scan_interval=60, jitter=0)
    fill(record_in(hass.config.config_dir), story, start, NOON.timestamp())
    _, channel = await trend(await add(10), -2 * DAY, 0, buckets)
    assert channel["max"][99_960 * buckets // 172_800] == spike
    assert (min(channel["min"]), set(channel["coverage"])) == (3.1415927, {1})
    mean = sum(channel["mean"]) / buckets
    assert mean == pytest.approx(3.6415927 + (spike - 3.1415927) / 2880, rel=1e-5)


async def test_a_trend_writes_nothing_and_follows_a_rename(add, hass):
    past = await add(10)
    old = past.rig.id(INPUT)
    er.async_get(hass).async_update_entity(old, new_entity_id="sensor.cold_room")
    await past.poll({10: {VALUE: 6}, 20: {}})
    with closing(sqlite3.connect(record_in(hass.config.config_dir))) as file:
        before = file.execute("PRAGMA data_version").fetchone()
        _, channel = await trend(past, end=40, channels=[old])
        await past.rig.settle()
        assert file.execute("PRAGMA data_version").fetchone() == before
    assert (channel["max"], channel["coverage"]) == ([5, 6, None, None], [1, 1, 0, 0])


async def test_the_history_stands_in_and_that_is_said(
    recorder_mock, hass_ws_client, begin
):
    past = await begin(options={"keep_days": 0})
    past.record(INPUT, {-20: 1, -10: 3})
    found, channel = await trend(past, -20, -5, 3)
    assert channel["max"] == [1, 1, 3]
    assert "history stands in" in found["notes"][0]

    client, now = await hass_ws_client(), NOON.timestamp()
    view = {"start": now - 1200, "end": now, "buckets": 4}
    await client.send_json_auto_id(
        {"type": f"{DOMAIN}/trend", "device_id": past.rig.device.id, **view}
    )
    found = (await client.receive_json())["result"]
    assert found["oldest"] == found["now"] - 10 * 86400


async def test_what_is_past_a_limit_or_a_permission_is_refused(
    add, hass_read_only_user
):
    past = await add(10)
    await past.poll([10])
    for fields, key in (
        ({"buckets": 5001}, "trend_buckets"),
        ({"buckets": 0}, "trend_buckets"),
        ({"start": -3661 * DAY}, "report_too_long"),
        ({"end": -1}, "report_end_before_start"),
        ({"start": 11}, "report_in_future"),
        (
            {"channels": [f"sensor.a{n}" for n in range(151)]},
            "report_too_many_channels",
        ),
        ({"channels": ["sensor.nothing"]}, "report_no_such_entity"),
        ({"key": "fault"}, "report_not_numeric"),
    ):
        with pytest.raises(ServiceValidationError) as refusal:
            await trend(past, **fields)
        assert refusal.value.translation_key == key
    user, own = hass_read_only_user, past.rig.id(INPUT)
    user.mock_policy({"entities": {"entity_ids": {own: {"read": True}}}})
    found = await past.rig.call("get_trend", True, user, start=at(0))
    assert list(found["channels"]) == [own]
    with pytest.raises(Unauthorized):
        await trend(past, key=SECOND, user=user)


async def test_the_card_gets_round_buckets_and_only_its_latest_view(
    recorder_mock, hass_ws_client, add
):
    past = await add(10)
    await past.poll({10: {VALUE: 6}, 20: {}, 25: {}})
    client, start = await hass_ws_client(), NOON.timestamp()
    ask = {"type": f"{DOMAIN}/trend", "device_id": past.rig.device.id, "buckets": 7}
    for card, since in (("a", 1), ("b", 2), ("a", 3), ("a", 100)):
        view = {"start": start + since, "end": start + since + 4000, "card": card}
        await client.send_json_auto_id(ask | view)
    replies = [await client.receive_json() for _ in range(4)]
    *_, other, dropped, latest = sorted(replies, key=lambda each: each["id"])
    assert (other["success"], dropped["error"]["code"]) == (True, "superseded")
    found = latest["result"]
    assert (datetime.fromtimestamp(found["start"], UTC), found["step"]) == (NOON, 600)
    channel = found["channels"][past.rig.id(INPUT)]
    assert (channel["max"], channel["coverage"]) == ([5, 6, 6], [0.8333, 1, 1])
    assert (channel["device_id"], found["oldest"]) == (past.rig.device.id, start)
    assert not any("counter" in each for each in found["channels"])

    # A round bucket reaches beyond this view, but takes in no value from there.
    await past.poll({26: {VALUE: 9}, 27: {VALUE: 4}, 29: {}})
    for since, highest in ((1260, 6), (1630, 4)):
        view = {"start": start + since, "end": start + since + 290, "buckets": 1}
        await client.send_json_auto_id(ask | view)
        found = (await client.receive_json())["result"]
        assert max(found["channels"][past.rig.id(INPUT)]["max"]) == highest


async def test_disabled_instrument_shows_its_channels(add, hass):
    past = await add(5)
    await past.poll({5: {VALUE: 9}, 10: {}})
    period = {"start": at(0), "end": at(10), "buckets": 2}
    enabled = await past.rig.call("get_trend", True, **period)
    await hass.config_entries.async_set_disabled_by(
        past.rig.entry.entry_id, ConfigEntryDisabler.USER
    )
    channels = (await past.rig.call("get_trend", True, **period))["channels"]
    assert channels.keys() >= enabled["channels"].keys()
    assert channels[past.rig.id(INPUT)]["max"] == [5, 9]
