"""What a release stored must load unchanged in every later one.

Each folder under `released` is frozen: add one for a new format, and edit none.
"""

# Fixtures come from the tests of their own subjects.
# ruff: noqa: F811

from datetime import UTC, datetime
import json
from pathlib import Path
import shutil

import pytest
from pytest_homeassistant_custom_component.common import (
    MockConfigEntry,
    RegistryEntryWithDefaults,
    mock_registry,
)

from custom_components.paperless_recorder.channels.exchanges import PendingReplacements
from custom_components.paperless_recorder.channels.ranges import RANGE_KEYS
from custom_components.paperless_recorder.common.renames import (
    async_present_id,
    async_setup_renames,
)
from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component

from ..flows.test_config_flow import flow
from ..outbox.conftest import servers, staff  # noqa: F401
from ..past import PolledPast, WallClock, holds, rows_of
from ..plant import DOMAIN, Rig, issues, until, writes
from .test_blueprints import contents

RELEASED = Path(__file__).parents[1] / "released"
ENTRIES = sorted(RELEASED.glob("*/*.entry.json"))
# From 1.3.0 on, a release's record and storage files hold the same 90 minutes from
# noon: an acknowledged excursion, a probe break, a gap, a suspension, and at the end a
# warning and a report whose e-mails have failed.
WITH_OUTBOX = sorted(
    path.parent
    for path in RELEASED.glob("*/storage.json")
    if f"{DOMAIN}.outbox" in path.read_text()
)
LAST_MINUTE, LAST_VALUE = 90, 68


async def load(hass, hass_storage, plant, path, first_input=None):
    stored = json.loads(path.read_text())
    data = stored["entry"]["data"]
    password = {"password": data["password"]} if "password" in data else {}
    instrument = plant.instrument(data["model"], **password)
    if first_input is not None:
        instrument.put_float(0x1006, first_input)
    wiring = await plant.wire({data["unit_id"]: instrument}, data["transport"])
    # Only the address must differ from the stored entry, to reach the simulator.
    data |= {key: wiring.form[key] for key in ("port", "device") if key in data}
    hass_storage.update(stored["storage"])
    hass.states.async_set("sensor.source", "1")
    hass.states.async_set("switch.source", "on")
    fields = {**stored["entry"]}
    entry = MockConfigEntry(subentries_data=fields.pop("subentries"), **fields)
    entry.add_to_hass(hass)
    registry = er.async_get(hass)
    for name, options in stored.get("entity_options", {}).items():
        platform, unique_id = name.split()
        entity = registry.async_get_or_create(
            platform, DOMAIN, unique_id, config_entry=entry
        )
        registry.async_update_entity_options(entity.entity_id, DOMAIN, options)
    await hass.config_entries.async_setup(entry.entry_id)
    await hass.async_block_till_done(wait_background_tasks=True)
    return stored, Rig(hass, entry, instrument, wiring)


@pytest.mark.parametrize(
    "path", ENTRIES, ids=lambda path: f"{path.parent.name}/{path.name}"
)
async def test_entry_loads_unchanged(hass, hass_storage, plant, path):
    stored, rig = await load(hass, hass_storage, plant, path)
    assert rig.entry.state is ConfigEntryState.LOADED
    now = json.loads(json.dumps(rig.entry.as_dict(), default=dict))
    assert {key: now[key] for key in stored["entry"]} == stored["entry"]

    registered = er.async_entries_for_config_entry(
        er.async_get(hass), rig.entry.entry_id
    )
    unique_ids = path.with_name(path.name.replace("entry.json", "unique_ids.txt"))
    assert {f"{e.domain} {e.unique_id}" for e in registered} >= set(
        unique_ids.read_text().splitlines()
    )

    options = {f"{e.domain} {e.unique_id}": e.options.get(DOMAIN) for e in registered}
    assert options.items() >= stored.get("entity_options", {}).items()
    for key, chosen in stored["entry"]["options"].get("channels", {}).items():
        shown = {"decimals": len(rig.state(key).partition(".")[2])}
        if "high" in chosen:
            assert rig.state(f"{key}_out_of_range") == "off"
            shown |= {name: chosen[name] for name in RANGE_KEYS if name in chosen}
        assert (shown | rig.attributes(key)).items() >= chosen.items()
    assert {key: hass_storage[key] for key in stored["storage"]} == stored["storage"]
    if file := stored["storage"].get(f"{DOMAIN}.{rig.entry.entry_id}"):
        assert rig.state("stored_writes") == str(file["data"]["total"])
        assert set(rig.entry.runtime_data.writer.budget.usage["spent"]) == set(
            file["data"]["spent"]
        )
    feeds = rig.entry.get_subentries_of_type("feed")
    assert len([w for w in writes(rig.instrument) if w.address != 0x7007]) == len(feeds)
    assert not issues(hass)


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*/parameter_backup.json")))
async def test_backup_restores(plant, path):
    backup = json.loads(path.read_text())
    rig = await plant.add("fischer_touch")
    result = await rig.call("restore_parameters", True, backup=backup)
    assert result["written"]
    restored = await rig.call("backup_parameters", True)
    assert restored["parameters"].items() >= backup["parameters"].items()


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*/reports.json")))
async def test_reports_are_remembered(recorder_mock, hass, hass_storage, plant, path):
    file = hass_storage[f"{DOMAIN}.reports"] = json.loads(path.read_text())
    entry = path.with_name("logoscreen_600.entry.json")
    _, rig = await load(hass, hass_storage, plant, entry)
    (made,) = file["data"] if file["version"] == 1 else file["data"]["reports"]
    again = {key: datetime.fromtimestamp(made[key], UTC) for key in ("start", "end")}
    again |= {"title": made["title"], "only_new": True}
    assert await rig.call("create_report", True, **again) == {}


async def restore(hass, hass_storage, release):
    """Put a release's record and storage files in place, and return its figures."""
    await hass.config.async_update(time_zone="Europe/Berlin")
    (folder := Path(hass.config.path(DOMAIN))).mkdir()
    shutil.copy(release / "record.db", folder)
    hass_storage.update(json.loads((release / "storage.json").read_text()))
    return json.loads((release / "record.report.json").read_text())


@pytest.fixture
def clock(monkeypatch):
    """Stand a minute after the frozen records end, so that none of them expires."""
    clock = WallClock(monkeypatch)
    clock.minutes = LAST_MINUTE + 1
    return clock


async def test_record_and_alarms_of_1_2_0_open_whole(hass, hass_storage, plant, clock):
    then = await restore(hass, hass_storage, RELEASED / "1.2.0")
    entry = RELEASED / "1.2.0" / "logoscreen_600.entry.json"
    _, rig = await load(hass, hass_storage, plant, entry)

    report = await rig.call("create_report", True, start=then["start"], end=then["end"])
    for key, figures in then["channels"].items():
        # 1.2.0 did not name an excursion's side.
        figures["excursions"] = [{"side": "high"} | e for e in figures["excursions"]]
        holds(report["channels"][rig.id(key)], **figures)
    *over, was_on = (await rig.call("get_alarms", True))["alarms"]
    assert [*over, was_on | {"end": None}] == [
        {"level": "alarm", "side": None, "notifications": []} | alarm
        for alarm in then["alarms"]
    ]
    assert rig.state("unacknowledged_alarms") == "2"
    # The blueprints are stored as installed, so they count as deleted by the user.
    assert not contents(Path(hass.config.path("blueprints")))
    assert not issues(hass)


@pytest.fixture(params=WITH_OUTBOX, ids=lambda path: path.name)
def release(request):
    return request.param


async def test_record_alarms_and_suspension_open_whole(
    hass, hass_storage, plant, clock, release
):
    then = await restore(hass, hass_storage, release)
    entry = release / "logoscreen_600.entry.json"
    _, rig = await load(hass, hass_storage, plant, entry, LAST_VALUE)

    report = await rig.call("create_report", True, start=then["start"], end=then["end"])
    for key, figures in then["channels"].items():
        holds(report["channels"][rig.id(key)], **figures)
    alarms = (await rig.call("get_alarms", True))["alarms"]
    for alarm, frozen in zip(alarms, then["alarms"], strict=True):
        assert alarm.items() >= frozen.items()
    assert rig.state("analog_input_1_warning") == "on"

    # The suspended channel's probe breaks, which must raise no alarm.
    await PolledPast(rig, clock).poll({LAST_MINUTE + 2: {0x1008: 8e37}})
    assert rig.attributes("analog_input_2")["error"] == "probe_break"
    assert rig.state("unacknowledged_alarms") == "2"
    assert not issues(hass)


async def test_outbox_sends_what_was_pending(
    hass, hass_storage, plant, staff, clock, release
):
    await restore(hass, hass_storage, release)
    (report,) = json.loads((release / "reports.json").read_text())["data"]["reports"]
    (media := Path(hass.config.media_dirs["local"], DOMAIN)).mkdir(parents=True)
    (media / f"{report['name']}.pdf").write_bytes(b"%PDF")
    assert await async_setup_component(hass, "media_source", {})
    address = await staff.address()
    entry = release / "logoscreen_600.entry.json"
    _, rig = await load(hass, hass_storage, plant, entry, LAST_VALUE)

    await until(lambda: len(address.messages) >= 2)
    await rig.settle()
    mailed_report, warning = sorted(address.texts())
    assert mailed_report.startswith(report["title"])
    assert "too high: 68.0 °C, limit 67 °C" in warning


async def test_deleted_entry_is_offered(hass, hass_storage, plant, clock, release):
    await restore(hass, hass_storage, release)
    (deleted,) = hass_storage[f"{DOMAIN}.deleted_entries"]["data"]
    data = deleted["data"]
    instrument = plant.instrument(data["model"])
    wiring = await plant.wire({data["unit_id"]: instrument}, data["transport"])
    data["port"] = wiring.form["port"]
    form = wiring.form | {"unit_id": data["unit_id"]}
    offer = await flow(hass, {"transport": data["transport"]}, form)
    assert offer["step_id"] == "carry_on"


async def test_renamed_entity_is_followed(hass, hass_storage, release):
    await restore(hass, hass_storage, release)
    ((former, registry_id),) = hass_storage[f"{DOMAIN}.renames"]["data"].items()
    entity = RegistryEntryWithDefaults(
        entity_id="sensor.cellar", unique_id="1", platform="test", id=registry_id
    )
    mock_registry(hass, {entity.entity_id: entity})
    await async_setup_renames(hass)
    assert async_present_id(hass, former) == entity.entity_id


async def test_replacements_stay_pending(hass, hass_storage, release):
    await restore(hass, hass_storage, release)
    frozen = hass_storage[key := f"{DOMAIN}.exchanges"]["data"]
    await (replacements := PendingReplacements(hass)).async_load()
    del hass_storage[key]
    await replacements.async_note(MockConfigEntry())
    assert hass_storage[key]["data"] == frozen != {}


@pytest.mark.parametrize("version", ["1.0.0", "1.1.0"])
async def test_report_spans_the_update(
    recorder_mock, hass, hass_storage, plant, monkeypatch, version
):
    clock, key = WallClock(monkeypatch), "analog_input_1"
    entry = RELEASED / version / "logoscreen_600.entry.json"
    past = PolledPast((await load(hass, hass_storage, plant, entry))[1], clock)
    unit = past.rig.attributes(key).get("unit_of_measurement")
    past.record(key, {-6: 61, -4: 71, -3: 63}, unit_of_measurement=unit)
    await past.poll({0.5: {}, 1: {0x1006: 72}, 1.5: {0x1006: 65}, 2: {}})
    report = await past.report(key, start=-6, end=2, high=70)
    (figures,) = report["channels"].values()
    holds(figures, min=61, max=72, coverage=1, seconds_above=90, verdict="outside")
    assert [each["peak"] for each in figures["excursions"]] == [71, 72]
    assert [float(row["value"]) for row in rows_of(report)] == [61, 71, 63, 65, 72, 65]
