"""Reports that nobody waits for: across a restart, and when they fail."""

import asyncio
import errno
import os
from pathlib import Path
import shutil
import threading

import pytest
from pytest_homeassistant_custom_component.common import async_mock_service

from custom_components import paperless_recorder as integration
from homeassistant.components import persistent_notification
from homeassistant.const import EVENT_HOMEASSISTANT_STARTED
from homeassistant.core import CoreState, State
from homeassistant.exceptions import HomeAssistantError, Unauthorized
from homeassistant.helpers import restore_state
from homeassistant.setup import async_setup_component

from ..past import at, rows_of, text_of
from .test_report_blueprints import KEEP
from .test_report_later import DAY, INPUT

RELEASED = Path(__file__).parents[1] / "released"
# Minutes from noon on 1 July to 06:00 on 1 August.
DUE = 31 * DAY - 360


def automation(past, version=None, **inputs):
    source = RELEASED / version if version else Path(integration.__file__).parent
    copy = Path(past.hass.config.path("blueprints", "automation", "copy.yaml"))
    copy.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(next(source.rglob("report_regularly.yaml")), copy)
    inputs = {
        "instrument": past.rig.device.id,
        "channels": [past.rig.id(INPUT)],
        "notify": KEEP,
    } | inputs
    return {"alias": "Regular", "use_blueprint": {"path": copy.name, "input": inputs}}


async def start(past, minutes, *automations):
    """Arm the automations as a start does, and return the reports that they make."""
    hass, past.clock.minutes = past.hass, minutes
    kept, everyone = async_mock_service(hass, "test", "keep"), {"entity_id": "all"}
    hass.set_state(CoreState.starting)
    if automations:
        config = {"automation": list(automations)}
        assert await async_setup_component(hass, "automation", config)
    else:
        await hass.services.async_call("automation", "turn_off", everyone, True)
        await hass.services.async_call("automation", "turn_on", everyone, True)
    await hass.async_block_till_done()
    for job in list(hass._startup_jobs):  # noqa: SLF001
        hass.async_run_hass_job(job.job, *job.args)
    hass._startup_jobs.clear()  # noqa: SLF001
    await hass.async_block_till_done()
    hass.set_state(CoreState.running)
    hass.bus.async_fire(EVENT_HOMEASSISTANT_STARTED)
    await past.rig.settle()
    return [call.data["report"] for call in kept]


def starts(reports):
    return [each["start"][5:10] for each in reports]


def notifications(hass):
    found = persistent_notification._async_get_or_create_notifications(hass)  # noqa: SLF001
    return [(each["title"], each["message"]) for each in found.values()]


async def test_month_that_fell_into_a_restart_is_made_once(begin):
    past = await begin(every=DAY)
    fields = {"interval": {"hours": 24}, "comment": "Seals checked"}
    regular = automation(past, every="month", **fields)
    (report,) = await start(past, DUE + 2, regular)
    assert (report["start"][:10], report["end"][:10]) == ("2026-07-01", "2026-08-01")
    assert len(rows_of(report)) == 31
    assert "Seals checked" in text_of(report)
    assert await start(past, DUE + 10) == []
    assert await start(past, DUE + 31 * DAY - 1) == []
    assert starts(await start(past, DUE + 31 * DAY + 1)) == ["08-01"]
    assert notifications(past.hass) == []


async def test_every_day_of_a_long_power_cut_is_made(begin, hass):
    past = await begin(every=DAY)
    ran = {"last_triggered": at(DUE + 0.001).isoformat()}
    # `mock_restore_cache` would forget the entities that are there already.
    restore_state.async_get(hass).last_states["automation.regular"] = (
        restore_state.StoredState(State("automation.regular", "on", ran), None, at(DUE))
    )
    reports = await start(past, DUE + 4 * DAY - 1, automation(past))
    assert starts(reports) == ["08-01", "08-02", "08-03"]


async def test_two_automations_with_one_title_both_catch_up(begin):
    past = await begin(every=DAY)
    other = automation(past, channels=[past.rig.id("flow")])
    assert len(await start(past, DUE + 1, automation(past), other)) == 2


@pytest.mark.parametrize("version", ["1.1.0", "1.2.0", None])
async def test_failed_report_is_shown(begin, hass, monkeypatch, version):
    past = await begin(every=DAY)
    await start(past, DUE + 1, automation(past, version, title="*Daily*"))
    await hass.config.async_update(language="de")

    def full(_file):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    for _ in range(2):
        await hass.services.async_call(
            "automation", "trigger", {"entity_id": "automation.regular"}, True
        )
    ((title, message),) = notifications(hass)
    assert title == "Ein Bericht wurde nicht erstellt"
    assert "\\*Daily\\*" in message
    assert "No space left" in message


async def test_failure_is_shown_after_its_automation_was_stopped(
    begin, hass, monkeypatch
):
    past, regular = await begin(every=DAY), {"entity_id": "automation.regular"}
    await start(past, DUE + 1, automation(past))
    is_writing, is_stopped = asyncio.Event(), threading.Event()

    def full(_file):
        hass.loop.call_soon_threadsafe(is_writing.set)
        is_stopped.wait(60)
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    await hass.services.async_call("automation", "trigger", regular)
    await is_writing.wait()
    await hass.services.async_call("automation", "turn_off", regular, True)
    is_stopped.set()
    await hass.async_block_till_done()
    ((_, message),) = notifications(hass)
    assert "No space left" in message


async def test_user_who_calls_gets_the_error_and_no_notification(
    past, hass, hass_admin_user
):
    with pytest.raises(HomeAssistantError):
        await past.report(start=5, end=0, user=hass_admin_user)
    assert notifications(hass) == []


async def test_failed_e_mail_is_shown_and_stops_nothing_else(begin, hass):
    past, sent = await begin(every=DAY), []

    async def send(call):
        if call.data["entity_id"] == ["notify.refusing"]:
            raise HomeAssistantError("Mailbox full")
        sent.append(call.data)

    hass.services.async_register("smtp", "send_message", send)
    hass.config.components.add("smtp")
    states = {"refusing": "unknown", "off": "unavailable", "quality": "unknown"}
    for name, state in states.items():
        hass.states.async_set(f"notify.{name}", state)
    email = [f"notify.{name}" for name in ("gone", *states)]
    (report,) = await start(past, DUE + 1, automation(past, email=email, high=99))
    (mail,) = sent
    assert mail["entity_id"] == ["notify.quality"]
    assert mail["attachments"] == [{"media_source": report["pdf_media"]}]
    assert "Incomplete" in mail["message"]
    gone, off, refusing = sorted(message for _, message in notifications(hass))
    assert "does not exist, or is unavailable" in gone
    assert "does not exist, or is unavailable" in off
    assert "Mailbox full" in refusing


async def test_e_mail_without_the_smtp_integration_is_shown(past, hass):
    hass.states.async_set("notify.quality", "unknown")
    assert (await past.report(INPUT, email="notify.quality"))["pdf"]
    ((title, message),) = notifications(hass)
    assert title == "A report was not sent"
    assert "smtp" in message


async def test_user_who_may_only_read_sends_no_e_mail(past, hass, hass_read_only_user):
    with pytest.raises(Unauthorized):
        await past.report(INPUT, email="notify.quality", user=hass_read_only_user)
    assert notifications(hass) == []
