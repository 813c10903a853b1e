"""What the card of the reports is sent. `tests/e2e` uses it in a browser."""

import json
from pathlib import Path

import pytest

from custom_components.paperless_recorder.reports.archive import ARCHIVE

from ..past import at
from ..plant import DOMAIN
from ..reports.conftest import begin  # noqa: F401

INPUT, SIGNAL, SIGNAL_BIT = "analog_input_1", "external_digital_input_1", 0x1144
STORE = f"{DOMAIN}.reports"


@pytest.fixture
def ask(hass, hass_ws_client):
    async def run(command, token=None, **fields):
        client = await hass_ws_client(hass, *[token] * bool(token))
        await client.send_json_auto_id({"type": f"{DOMAIN}/{command}", **fields})
        reply = await client.receive_json()
        return reply["result" if reply["success"] else "error"]

    return run


def as_of_1_1_0(past, hass_storage, count):
    """Leave the files of so many reports, of which the list has the last 500."""
    folder = Path(past.hass.config.media_dirs["local"], DOMAIN)
    folder.mkdir(parents=True)
    records = [
        {
            "name": f"2026-06-01_0000_lot_{n:03}",
            "entry_id": past.rig.entry.entry_id,
            "title": f"Lot {n}",
            "start": at(n - 9999).timestamp(),
            "end": at(n - 9998).timestamp(),
            "entities": [past.rig.id(key) for key in past.rig.enabled],
        }
        for n in range(count)
    ]
    for each in records:
        (folder / f"{each['name']}.pdf").write_text("%PDF")
    hass_storage[STORE] = {"version": 1, "key": STORE, "data": records[-500:]}


async def test_every_report_is_found_also_after_500(
    past, hass, hass_storage, hass_client, ask
):
    as_of_1_1_0(past, hass_storage, 503)
    await past.report(INPUT, title="<b>New</b>", high=1000)
    assert len(json.dumps(hass_storage[STORE])) < 150_000
    del hass.data[ARCHIVE]
    own = {"device_id": past.rig.device.id}
    first = await ask("reports", **own)
    assert (first["total"], len(first["reports"])) == (504, 20)
    new = first["reports"][0]
    assert new["label"] == "2026-07-01 12:00 <b>New</b>"
    assert new["details"] == "Incomplete, 2026-07-01 12:00:00 to 2026-07-01 13:00:00"
    assert list(new["urls"]) == ["pdf", "csv"]

    last = (await ask("reports", skip=500, **own))["reports"]
    assert [each["label"][-7:] for each in last] == [
        "4 Lot 3",
        "lot 002",
        "lot 001",
        "lot 000",
    ]
    assert (await (await hass_client()).get(last[-1]["urls"]["pdf"])).status == 200
    found = await ask("reports", search="LOT 417 24.06.2026", language="de", **own)
    assert [each["label"] for each in found["reports"]] == ["24.06.2026 20:18 Lot 417"]


async def test_who_finds_which_report(
    past, plant, hass, ask, hass_read_only_user, hass_read_only_access_token
):
    user, other = hass_read_only_user, await plant.add("datavu_5")
    user.mock_policy({"entities": {"entity_ids": {past.rig.id(INPUT): True}}})
    await past.report(title="Own", user=user)
    await past.report(title="All")
    await other.call("create_report", start=at(0), title="Other")
    stray = Path(hass.config.media_dirs["local"], DOMAIN, "stray.csv")
    await hass.async_add_executor_job(stray.touch)

    async def titles(token=None):
        found = await ask("reports", token, device_id=past.rig.device.id)
        return [each["label"].split()[-1] for each in found["reports"]]

    assert await titles() == ["All", "Own", "stray"]
    await hass.config_entries.async_remove(other.entry.entry_id)
    assert await titles() == ["Other", "All", "Own", "stray"]
    assert await titles(hass_read_only_access_token) == ["Own"]
    refused = await ask(
        "batches",
        hass_read_only_access_token,
        entity_id=past.rig.id(SIGNAL),
        start=at(0).isoformat(),
    )
    assert refused["code"] == "unauthorized"


async def test_each_listed_batch_gets_its_report(recorder_mock, ask, begin):  # noqa: F811
    past = await begin()
    switched = (10.00041, 20, 30.00049, 40, 50)
    await past.poll({t: {SIGNAL_BIT: n % 2 == 0} for n, t in enumerate(switched)})
    await past.poll([60])
    signal = past.rig.id(SIGNAL)
    listed = await ask("batches", entity_id=signal, start="2026-07-01T12:15")
    assert [each["label"] for each in listed["batches"]] == [
        "2026-07-01 12:50:00 to …",
        "2026-07-01 12:30:00 to 2026-07-01 12:40:00",
        "… to 2026-07-01 12:20:00",
    ]
    lengths = [each["seconds"] for each in listed["batches"]]
    assert lengths == pytest.approx([600, 600, 600], abs=0.1)
    starts = [
        (await past.report(INPUT, during=signal, at=each["at"]))["start"][11:19]
        for each in listed["batches"]
    ]
    assert starts == ["12:50:00", "12:30:00", "12:10:00"]
    refused = await ask("batches", entity_id=signal, start="2999-01-01T00:00")
    assert refused["translation_key"] == "report_in_future"


def files_of(report):
    return [Path(report[kind]) for kind in ("pdf", "csv")]


def name_of(report):
    return Path(report["csv"]).stem


async def test_latest_reports_have_title_verdict_and_sizes(past, plant, ask):
    title = "A long title, " * 14
    for number in range(5):
        await past.report(INPUT, title=f"Lot {number}")
    pdf, csv = files_of(await past.report(INPUT, title=title, high=1000))
    await (await plant.add("datavu_5")).call("create_report", start=at(0))
    own = {"device_id": past.rig.device.id}
    latest = (await ask("latest_reports", **own))["reports"]
    assert [each["title"] for each in latest] == [
        title.strip(),
        *("Lot 4", "Lot 3", "Lot 2", "Lot 1"),
    ]
    assert [each["verdict"] for each in latest[:2]] == ["incomplete", None]
    assert latest[0]["period"] == "2026-07-01 12:00:00 to 2026-07-01 13:00:00"
    assert latest[0]["sizes"] == {"pdf": pdf.stat().st_size, "csv": csv.stat().st_size}
    assert (await ask("reports", **own))["reports"][:5] == latest


async def test_choices_are_the_channels_of_a_report(
    past, ask, hass_read_only_user, hass_read_only_access_token
):
    async def offered(token=None):
        choices = await ask("report_choices", token, device_id=past.rig.device.id)
        return {k: [each["entity_id"] for each in v] for k, v in choices.items()}

    choices, one = await offered(), past.rig.id(INPUT)
    assert choices["channels"] == list((await past.report())["channels"])
    assert past.rig.id(SIGNAL) in choices["signals"]
    hass_read_only_user.mock_policy({"entities": {"entity_ids": {one: True}}})
    assert await offered(hass_read_only_access_token) == {
        "channels": [one],
        "signals": [],
    }
    refused = await ask("report_choices", device_id="none")
    assert refused["translation_key"] == "report_no_instrument"


async def test_only_an_administrator_deletes_a_report(
    past, ask, hass_read_only_access_token
):
    kept, report = await past.report(INPUT), await past.report(INPUT)
    name = name_of(report)
    refused = await ask("delete_report", hass_read_only_access_token, name=name)
    assert refused["code"] == "unauthorized"
    assert all(file.exists() for file in files_of(report))

    assert await ask("delete_report", name=name) is None
    assert set(Path(kept["pdf"]).parent.iterdir()) == set(files_of(kept))
    for command in ("reports", "latest_reports"):
        listed = await ask(command, device_id=past.rig.device.id)
        assert [each["name"] for each in listed["reports"]] == [name_of(kept)]
    again = await ask("delete_report", name=name)
    assert again["translation_key"] == "report_not_found"


async def test_deleted_report_is_not_made_again(
    past, hass, ask, hass_client, hass_read_only_user, hass_read_only_access_token
):
    user = hass_read_only_user
    user.mock_policy({"entities": {"entity_ids": {past.rig.id(INPUT): True}}})
    report = await past.report(title="Daily", only_new=True, user=user)
    await ask("delete_report", name=name_of(report))
    del hass.data[ARCHIVE]
    assert await past.report(title="Daily", only_new=True) == {}

    # A report on another period takes the name, but not the first one's readers.
    successor = await past.report(title="Daily", end=30)
    assert name_of(successor) == name_of(report)
    del hass.data[ARCHIVE]
    assert await past.report(title="Daily", only_new=True) == {}
    assert (await ask("reports", device_id=past.rig.device.id))["total"] == 1
    client = await hass_client(hass_read_only_access_token)
    assert (await client.get(successor["csv_url"])).status == 403
    assert await past.report(title="Daily")


async def test_nothing_outside_the_folder_is_deleted(past, ask):
    pdf, csv = files_of(await past.report(INPUT))
    outside, link = pdf.parent.parent / "outside.pdf", pdf.with_name("link.pdf")
    outside.touch()
    link.symlink_to(outside)
    for name in ("../outside", str(outside.with_suffix("")), "*", "", "\0", pdf.name):
        refused = await ask("delete_report", name=name)
        assert refused["translation_key"] == "report_not_found"
    assert await ask("delete_report", name="link") is None
    assert [file.exists() for file in (link, outside, pdf, csv)] == [False, *[True] * 3]


async def test_report_that_cannot_be_deleted_stays_listed(past, ask):
    report = await past.report(INPUT)
    pdf, csv = files_of(report)
    csv.unlink()
    csv.mkdir()
    refused = await ask("delete_report", name=name_of(report))
    assert refused["translation_key"] == "report_not_deleted"
    assert refused["translation_placeholders"] == {"cause": "Is a directory"}
    assert pdf.exists()
    assert (await ask("latest_reports", device_id=past.rig.device.id))["reports"]
