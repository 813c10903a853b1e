"""A report's files, and who gets them."""

import errno
import os
from pathlib import Path
import re
import subprocess
import sys

from pypdf import PdfReader
import pytest

from custom_components.paperless_recorder.reports.analysis import findings
from homeassistant.components import media_source
from homeassistant.components.recorder import get_instance
from homeassistant.exceptions import (
    HomeAssistantError,
    ServiceValidationError,
    Unauthorized,
)
from homeassistant.setup import async_setup_component

from ..channels.test_names import rename
from ..past import CELSIUS, at, holds, rows_of, text_of
from ..plant import DOMAIN

INPUT = "analog_input_1"


def files(hass):
    return sorted(p.name for p in Path(hass.config.media_dirs["local"]).rglob("*.*"))


async def test_pdf_tells_the_batch(past):
    rename(past.rig, INPUT, "Szűrő {nb} **x** 水")
    past.record(INPUT, {0: 1.5}, unit_of_measurement="µS/cm")
    past.record("counter_1", {0: 10, 30: 12.5}, unit_of_measurement="m³")
    past.record("batch_line_1", {-9: "Pilsner", 50: "Bock", 70: "Too late"})
    past.record("limit_value_1", {-9: 68, 5: "unavailable", 6: 68, 20: 70}, **CELSIUS)
    past.record("fault", {-9: "on", 10: "off", 55: "on"})
    report = await past.report(title="Brew 2418")
    text = text_of(report)
    for expected in (
        "Brew 2418",
        "LOGOSCREEN 600",
        "Serial number 0184652201016230001",
        "From 2026-07-01 12:00:00 UTC+02:00",
        "Europe/Berlin",
        "Batch line 1 Pilsner Batch line 1 Bock (from 2026-07-01 12:50:00)",
        "Szűrő {nb} **x** \ufffd µS/cm 1.5",
        "Counter 1 m³ 10 12.5 2.5 100 %",
        "Since before the start 2026-07-01 12:10:00 Fault Alarm",
        "2026-07-01 12:55:00 Beyond the end Fault",
        "2026-07-01 12:20:00 Limit value 1 68 °C 70 °C",
        "No value was recorded in this period for: Analog input 2",
        "not the instrument's own tamper-proof record",
        "Page 1 of 2",
    ):
        assert expected in text
    assert "Too late" not in text
    assert not any(page.images for page in PdfReader(report["pdf"]).pages)
    holds(report["channels"][past.rig.id("analog_input_2")], coverage=0, min=None)


@pytest.mark.parametrize(("country", "width"), [("DE", 595), ("US", 612)])
async def test_paper_follows_the_country(past, hass, country, width):
    await hass.config.async_update(country=country)
    page = PdfReader((await past.report(INPUT))["pdf"]).pages[0]
    assert round(page.mediabox.width) == width


@pytest.mark.parametrize(
    ("language", "separator", "value", "word"),
    [("en", ",", "-1.5", "Figures"), ("de", ";", "-1,5", "Kennzahlen")],
)
@pytest.mark.parametrize("name", [" +A1", '\t@x";=1, =2\n-3'])
async def test_csv_suits_the_language_and_holds_no_formula(
    past, hass, language, separator, value, word, name
):
    await hass.config.async_update(language=language)
    rename(past.rig, INPUT, name)
    past.record(INPUT, {0: -1.5}, unit_of_measurement="=unit")
    report = await past.report(INPUT)
    assert (await hass.async_add_executor_job(Path(report["csv"]).read_bytes))[
        :3
    ] == b"\xef\xbb\xbf"
    (row,) = rows_of(report, separator)
    assert (row["value"], row["unit"], row["status"]) == (value, "'=unit", "ok")
    assert not re.search(r"(^|[,;])\s*[-=+@]", row["channel"])
    assert word in text_of(report)


async def test_title_chooses_no_path_and_nothing_is_overwritten(past, hass):
    for title in ("../../x", "../../x", "/", "水" * 200):
        report = await past.report(INPUT, title=title)
        assert Path(report["pdf"]).parent == Path(
            hass.config.media_dirs["local"], DOMAIN
        )
    assert len(files(hass)) == 8
    assert "2026-07-01_1200_x_2.pdf" in files(hass)


@pytest.mark.parametrize("where", ["fsync", "replace"])
async def test_full_disk_leaves_nothing(past, hass, monkeypatch, where):
    real, calls = getattr(os, where), []

    def full(*arguments):
        calls.append(arguments)
        if len(calls) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*arguments)

    monkeypatch.setattr(os, where, full)
    with pytest.raises(HomeAssistantError, match="No space left"):
        await past.report(INPUT)
    assert not files(hass)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({}, "either by start and end"),
        ({"start": at(0), "during": "switch.x"}, "either by start and end"),
        ({"start": at(5), "end": at(5)}, "must come after"),
        ({"start": at(5), "end": at(0)}, "must come after"),
        ({"start": "2999-01-01 00:00"}, "in the future"),
        ({"start": "0001-01-01 00:00"}, "3660 days"),
        ({"start": at(0), "low": 2, "high": 1}, "limits"),
        ({"start": at(0), "low": "nan"}, "limits"),
        ({"start": at(0), "title": "x" * 201}, "200 characters"),
        ({"start": at(0), "comment": "x" * 2001}, "2000 characters"),
        ({"start": at(0), "end": at(10080), "interval": 1}, "at least 3 s"),
        ({"start": at(0), "at": at(0)}, "either by start and end"),
        ({"start": at(0), "channels": ["sensor.x"] * 151}, "150 channels"),
        ({"start": at(0), "channels": ["sensor.x"]}, "no entity sensor.x"),
        ({"start": at(0), "channels": ["switch.x"]}, "no sensor or number"),
        ({"during": "switch.x"}, "never on"),
        ({"start": at(0), "device_id": "other"}, "no instrument"),
    ],
)
async def test_refusals(past, hass, fields, message):
    hass.states.async_set("switch.x", "off")
    with pytest.raises(ServiceValidationError, match=message):
        await past.rig.call("create_report", **fields)
    assert not files(hass)


async def test_row_limit_and_event_limit(past, hass, monkeypatch):
    past.record("fault", {n / 10: ("on", "off")[n % 2] for n in range(30)})
    monkeypatch.setattr(findings, "MAX_EVENTS", 4)
    assert "And 11 more" in text_of(await past.report(INPUT))
    monkeypatch.setattr(findings, "MAX_CHANGE_ROWS", 20)
    past.record(INPUT, dict(enumerate(range(30))))
    (row,) = rows_of(await past.report(INPUT))
    assert (row["Minimum: Analog input 1"], row["Maximum: Analog input 1"]) == (
        "0",
        "29",
    )


async def test_no_recorder(hass, plant):
    rig = await plant.add()
    hass.states.async_set("sensor.other", "1")
    with pytest.raises(ServiceValidationError, match="recorder integration"):
        await rig.call("create_report", start=at(0), channels="sensor.other")
    report = await rig.call("create_report", True, start=at(0))
    holds(report["channels"][rig.id(INPUT)], min=65, max=65)


async def test_excluded_entity(past, hass, monkeypatch):
    excluded = past.rig.id(INPUT)
    monkeypatch.setattr(get_instance(hass), "entity_filter", excluded.__ne__)
    with pytest.raises(ServiceValidationError, match="excluded from the recorder"):
        await past.report(INPUT)
    report = await past.report()
    assert excluded not in report["channels"]
    assert "excluded from the recorder: Analog input 1" in text_of(report)


async def test_default_channels_and_an_instrument_that_is_off(past, hass):
    await past.rig.enable("cold_junction_1")
    expected = [f"analog_input_{n}" for n in (1, 2, 3, 4)] + [
        "flow",
        "math_1",
        "counter_1",
    ]
    report = await past.rig.call(
        "create_report", True, start=at(0), end="2999-01-01 00:00"
    )
    assert list(report["channels"]) == list(map(past.rig.id, expected))
    assert "ends when the report was made" in report["notes"][0]
    await hass.config_entries.async_unload(past.rig.entry.entry_id)
    past.record(INPUT, {0: 3})
    holds((await past.report())["channels"][past.rig.id(INPUT)], mean=3)


async def test_user_gets_only_what_they_may_read(
    past, hass, hass_read_only_user, hass_read_only_access_token, hass_client
):
    user, rig = hass_read_only_user, past.rig
    past.record("fault", {0: "on"})
    everything = await past.report()
    user.mock_policy({"entities": {"entity_ids": {rig.id(INPUT): True}}})
    with pytest.raises(Unauthorized):
        await past.report("flow", user=user)
    own = await past.report(user=user)
    assert list(own["channels"]) == [rig.id(INPUT)]
    assert "Fault" not in text_of(own)

    client = await hass_client(hass_read_only_access_token)
    assert (await client.get(own["csv_url"])).status == 200
    assert (await client.get(everything["pdf_url"])).status == 403
    user.mock_policy({"entities": {}})
    with pytest.raises(Unauthorized):
        await past.report(user=user)


async def test_download_needs_a_login(past, hass, hass_client, hass_client_no_auth):
    assert await async_setup_component(hass, "media_source", {})
    report, client = await past.report(INPUT), await hass_client()
    assert (await (await hass_client_no_auth()).get(report["pdf_url"])).status == 401
    assert (await (await client.get(report["pdf_url"])).read()).startswith(b"%PDF")
    for file in ("other.pdf", "..%2F..%2Fx.pdf", "x.txt"):
        response = await client.get(f"/api/{DOMAIN}/reports/{file}")
        assert response.status in (400, 404)

    media_id = report["pdf_media"]["media_content_id"]
    attachment = await media_source.async_resolve_media(hass, media_id, None)
    assert str(attachment.path) == report["pdf"]


def test_pdf_library_is_not_imported_before_a_report():
    code = (
        f"import sys, custom_components.{DOMAIN}.button; print('fpdf' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b"False"
