"""A storage file that cannot be read stops neither polling nor alarms."""

from datetime import timedelta
import errno

import pytest

from custom_components.paperless_recorder.lifecycle.deleted_entries import (
    async_get_deleted_entries,
)
from homeassistant.const import EVENT_RECORDER_5MIN_STATISTICS_GENERATED
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.storage import Store
from homeassistant.util import dt as dt_util

from ..alarms.conftest import FAULT_BIT, automation, site  # noqa: F401
from ..plant import DOMAIN

BAD_SECTOR = OSError(errno.EIO, "Input/output error")
DAMAGES = {
    "bad sector": BAD_SECTOR,
    "later version": {"version": 99, "data": {}},
    "a number": {"version": 1, "data": 5},
    "a list": {"version": 1, "data": [["x"]]},
    "other keys": {"version": 1, "data": {"x": {"y": None}}},
}


@pytest.fixture(params=DAMAGES.values(), ids=DAMAGES)
def damaged(request, hass_storage, monkeypatch):
    """Damage each of our storage files before its first load, and list their keys."""
    load, keys = Store.async_load, set()

    async def load_damaged(store):
        if store.key.startswith(DOMAIN) and store.key not in keys:
            keys.add(store.key)
            if request.param is BAD_SECTOR:
                raise HomeAssistantError(BAD_SECTOR) from BAD_SECTOR
            hass_storage[store.key] = {**request.param}
        return await load(store)

    monkeypatch.setattr(Store, "async_load", load_damaged)
    return keys


async def test_polls_alarms_and_writes_go_on(hass, site, damaged, caplog):  # noqa: F811
    rig = await site.add()
    await site.listen(automation("alarm_raised"))
    await site.poll({FAULT_BIT: True})
    assert site.take("points") == [["fault"]]
    await rig.set("limit_value_1", 12.5)
    assert (rig.state("limit_value_1"), rig.state("stored_writes")) == ("12.5", "1")

    hass.bus.async_fire(EVENT_RECORDER_5MIN_STATISTICS_GENERATED)
    await async_get_deleted_entries(hass).async_prune()
    await rig.settle()
    assert len(damaged) == 10
    assert f"{DOMAIN}.renames cannot be read" in caplog.text


async def test_sound_files_are_not_complained_of(site, caplog):  # noqa: F811
    rig = await site.add()
    await rig.set("limit_value_1", 12.5)
    await site.poll({FAULT_BIT: True})
    await site.restart()
    assert (rig.state("stored_writes"), site.unacknowledged) == ("1", 1)
    assert "cannot be read" not in caplog.text


async def test_list_of_reports_is_named_and_kept(hass_storage, site, damaged):  # noqa: F811
    rig, start = await site.add(), dt_util.utcnow() - timedelta(minutes=1)
    with pytest.raises(HomeAssistantError) as refused:
        await rig.call("create_report", True, start=start)
    assert refused.value.translation_key == "report_list_unreadable"
    assert f"{DOMAIN}.reports" in str(refused.value)

    # The remedy that the message gives needs no restart.
    hass_storage.pop(f"{DOMAIN}.reports", None)
    assert await rig.call("create_report", True, start=start)
