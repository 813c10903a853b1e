"""An update from 1.0.0 or 1.1.0 does not notify again of an alarm that is still on."""

# Fixtures come from the tests of their own subjects.
# ruff: noqa: F811

import pytest
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)
from sqlalchemy.exc import OperationalError

from custom_components.paperless_recorder.alarms.manager import async_get_manager
from homeassistant.helpers import entity_registry as er

from ..alarms.conftest import (  # noqa: F401
    ALARM,
    ALARM_BIT,
    BROKEN,
    COLLECTIVE_BIT,
    FAULT_BIT,
    INPUT,
    VALUE,
    automation,
    site,
)


@pytest.fixture
async def stopped(recorder_mock, site, hass):
    """Leave what 1.1.0 leaves, with an alarm and a failed probe in the history."""
    rig = await site.add()
    await site.listen(automation("alarm_raised"))
    await site.poll({ALARM_BIT: True, COLLECTIVE_BIT: True, VALUE: BROKEN})
    assert site.take("points") == [[INPUT, ALARM, "collective_alarm"]]
    await site.plant.stop()
    (await async_get_manager(hass)).async_remove(rig.entry)
    er.async_get(hass).async_remove(rig.id("unacknowledged_alarms"))
    await async_wait_recording_done(hass)
    return site


async def test_only_what_came_on_during_the_update_is_notified(stopped):
    stopped.rig.instrument.put(FAULT_BIT, [1])
    await stopped.plant.start()
    assert stopped.take("points") == [["fault"]]
    assert stopped.rig.attributes("alarm")["point"] == "fault"
    assert stopped.rig.state("unacknowledged_alarms") == "3"

    await stopped.rig.reload()
    await stopped.poll({ALARM_BIT: False})
    assert stopped.take() == []
    await stopped.poll({ALARM_BIT: True})
    assert stopped.take("points") == [[ALARM]]


async def test_all_is_notified_if_the_history_fails(stopped, monkeypatch):
    def fail(*_):
        raise OperationalError("SELECT", None, OSError("disk I/O error"))

    monkeypatch.setattr(
        "homeassistant.components.recorder.history.get_last_state_changes", fail
    )
    await stopped.plant.start()
    assert stopped.take("points") == [[INPUT, ALARM, "collective_alarm"]]
