"""The alarm blueprint's recipients, and its released copies."""

from pathlib import Path
import shutil

import pytest
from pytest_homeassistant_custom_component.common import (
    MockConfigEntry,
    async_mock_service,
)

from custom_components import paperless_recorder as integration
from homeassistant.helpers import device_registry as dr

from .conftest import FAULT_BIT

RELEASED = Path(__file__).parents[1] / "released"


def blueprint(hass, version=None, **inputs):
    """Return an automation that uses a copy of a release's blueprint, or of today's."""
    source = RELEASED / version if version else Path(integration.__file__).parent
    copy = Path(hass.config.path("blueprints", "automation", "copy.yaml"))
    copy.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(next(source.rglob("notify_on_alarm.yaml")), copy)
    return {"use_blueprint": {"path": copy.name, "input": inputs}}


def phone(hass, name):
    (entry := MockConfigEntry(domain="mobile_app")).add_to_hass(hass)
    return (
        dr.async_get(hass)
        .async_get_or_create(
            config_entry_id=entry.entry_id,
            identifiers={("mobile_app", name)},
            name=name,
        )
        .id
    )


async def test_everyone_gets_the_message_and_the_reminder(site, hass, caplog):
    rig = await site.add()
    pushed = async_mock_service(hass, "notify", "mobile_app_jorg_s_phone")
    sent = async_mock_service(hass, "notify", "send_message")
    phones = ["deleted", phone(hass, "Old phone"), phone(hass, "Jörg's phone")]
    recipients = ["notify.mail", "notify.chat"]
    for each in recipients:
        hass.states.async_set(each, "unknown")
    await site.listen(
        blueprint(
            hass,
            alarm_events=[],
            phones=phones,
            recipients=recipients,
            remind_every={"minutes": 5},
            repeat_on_phones=False,
        )
    )
    await site.poll({FAULT_BIT: True})
    await site.wait(301)
    first, reminder = messages = [call.data["message"] for call in pushed]
    assert first == "logoscreen_600: Fault"
    assert reminder.startswith("logoscreen_600: not yet acknowledged: Fault (at ")
    for recipient in recipients:
        assert [c.data for c in sent if c.data["entity_id"] == [recipient]] == [
            {"entity_id": [recipient], "message": each, "title": each}
            for each in messages
        ]
    assert "Sending to deleted failed: This recipient does not exist" in caplog.text

    button = pushed[-1].data["data"]["actions"][0]
    hass.bus.async_fire("mobile_app_notification_action", {"action": button["action"]})
    await rig.settle()
    await site.wait(301)
    assert (site.unacknowledged, len(sent)) == (0, 4)
    assert [call.data["message"] for call in pushed[2:]] == ["clear_notification"]


@pytest.mark.parametrize("version", ["1.0.0", "1.1.0", "1.2.0", None])
async def test_copy_tells_an_alarm_that_came_during_a_restart(site, hass, version):
    rig = await site.add()
    notify = [{"action": "test.tell", "data": {"message": "{{ message }}"}}]
    await site.listen(
        blueprint(hass, version, alarm_events=[rig.id("alarm")], notify=notify)
    )
    await site.stop()
    rig.instrument.put(FAULT_BIT, [1])
    await site.start()
    await site.wait(3600)
    (message,) = site.take()
    assert "Fault" in message
