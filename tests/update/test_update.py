"""An update from each earlier release loses nothing, and repeats no notification."""

import asyncio
import re

import pytest

from tools.instance import DOMAIN, ROOT

from .plant import AQUA
from .releases import RELEASES, blueprints_in
from .scenario import CHANNEL, update as run_update

# The AQUA's entities that show the alarm which comes on during the update.
ALARMED = re.compile(
    r".*aqua.*(channel_1_high_alarm|alarm_event|unacknowledged_alarms)"
)
KEPT_OF_ENTITY = ("id", "unique_id", "device_id", "name", "disabled_by", "hidden_by")
KEPT_OF_STATE = ("unit_of_measurement", "device_class", "state_class", "low", "high")
KEPT_OF_ALARM = ("point", "start", "end", "acknowledged_by", "acknowledged_at", "note")
KEPT_OF_REPORT = ("unit", "min", "max", "mean", "coverage", "min_time", "max_time")


@pytest.fixture(
    scope="module",
    params=[(release, edited) for release in RELEASES for edited in (False, True)],
    ids=lambda param: f"{param[0].version}-{'edited' if param[1] else 'untouched'}",
)
def update(request, tmp_path_factory):
    release, edited = request.param
    folder = tmp_path_factory.mktemp("config")
    return asyncio.run(run_update(folder, release, edited=edited))


def part(whole, keys):
    return {key: whole[key] for key in keys if key in whole}


def test_entries_are_loaded_with_their_feed_and_frame(update):
    kept = ("title", "state", "num_subentries")
    assert len(update.before.entries) == 5
    for entry_id, before in update.before.entries.items():
        assert part(update.after.entries[entry_id], kept) == part(before, kept)
    assert update.fed_value == 9


def test_entities_keep_their_ids_and_settings(update):
    assert CHANNEL in update.before.entities
    for entity_id, before in update.before.entities.items():
        after = update.after.entities[entity_id]
        assert part(after, KEPT_OF_ENTITY) == part(before, KEPT_OF_ENTITY), entity_id


def test_entities_keep_their_states_units_and_ranges(update):
    """That includes the counts of unacknowledged alarms."""
    changed = {}
    for entity_id, entity in update.before.entities.items():
        if entity["disabled_by"] or entity["entity_category"] == "diagnostic":
            continue
        if ALARMED.fullmatch(entity_id):
            continue
        before, after = (
            part(state["attributes"], KEPT_OF_STATE) | {"state": state["state"]}
            for state in (e.states[entity_id] for e in (update.before, update.after))
        )
        if entity_id.endswith("_electrode_calibration"):
            before.pop("device_class", None)  # 1.1.0 took "running" away, as it misled.
        if part(after, before) != before:
            changed[entity_id] = before, after
    assert changed == {}


def test_alarms_keep_their_times_and_acknowledgements(update):
    if not update.release.has_alarm_list:
        pytest.skip("The release kept no alarms")
    before, after = (
        {
            model: [part(alarm, KEPT_OF_ALARM) for alarm in alarms]
            for model, alarms in snapshot.alarms.items()
        }
        for snapshot in (update.before, update.after)
    )
    assert sum(map(len, before.values())) == 6
    assert [alarm["point"] for alarm in after[AQUA]] == ["channel_1_high_alarm"]
    assert after | {AQUA: []} == before


def test_values_from_before_the_update_are_reported(update):
    figures = update.report_after["channels"][CHANNEL]
    assert part(figures, ("min", "max", "coverage", "unit")) == {
        "min": 65,
        "max": 71.5,
        "coverage": pytest.approx(1),
        "unit": "°C",
    }
    if update.release.has_reports:
        before = part(update.report_before["channels"][CHANNEL], KEPT_OF_REPORT)
        assert part(figures, before) == pytest.approx(before)


def test_reports_are_listed_and_download_unchanged(update):
    if not update.release.has_reports:
        pytest.skip("The release made no reports")
    assert len(update.report_files) >= 4
    assert part(update.downloads, update.report_files) == update.report_files


def test_each_batch_is_reported_once(update):
    if not update.release.has_reports:
        pytest.skip("The release made no reports")
    assert update.report_messages == {
        "update": [],
        "batch": ["Batch report"],
        "restart": [],
    }


def test_parameter_backup_matches_the_instrument(update):
    assert update.backup["parameters"]
    assert not any(part(update.restored, ("differences", "dropped")).values())


def test_only_untouched_blueprints_are_replaced(update):
    kept = update.blueprints_before if update.edited else {}
    assert update.blueprints_after == blueprints_in(ROOT) | kept


def test_automations_have_run_after_the_update(update):
    for name in ("notify_on_alarm", "log_state_change"):
        after, at_the_end = (
            snapshot.states[f"automation.{name}"]["attributes"]["last_triggered"]
            for snapshot in (update.after, update.at_the_end)
        )
        assert at_the_end != after


def test_update_sends_only_the_alarm_that_came_on_meanwhile(update):
    (message,) = update.messages["update"]
    assert "AQUA" in message


def test_restart_sends_nothing(update):
    assert update.messages["restart"] == []


@pytest.mark.parametrize(
    ("event", "words"),
    [("new", "alarm 1"), ("again", "high alarm"), ("worse", "airlock|channel 1")],
)
def test_new_alarm_is_sent_once(update, event, words):
    (message,) = update.messages[event]
    assert re.search(words, message, re.IGNORECASE)


def test_no_repair_is_raised(update):
    assert update.after.repairs == update.at_the_end.repairs == []


def test_log_has_no_complaint(update):
    complaint = re.compile(rf"{DOMAIN}|modbus|automation|script|template|blocking call")
    assert [
        record
        for record in update.log
        if complaint.search(record) and "has not been tested" not in record
    ] == []
