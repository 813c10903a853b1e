"""The demo, and a new user's first five minutes in it."""

import asyncio
from contextlib import suppress
from datetime import UTC, datetime, timedelta
import re
import shutil
import socket
from urllib.parse import urlsplit

import aiohttp
from playwright.async_api import expect
import pytest

from tools.instance import DOMAIN, ROOT, Instance, InstanceError, eventually

from .browser import cut_names, finish, logged_in, pick

INTEGRATION = "/config/integrations/integration/paperless_recorder"
SIGNAL = "External digital input 1"
HASS = "document.querySelector('home-assistant').hass"


async def test_taken_port_gets_a_clear_message():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        process = await asyncio.create_subprocess_exec(
            ROOT / "scripts" / "demo",
            *("--port", str(taken.getsockname()[1])),
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.STDOUT,
        )
        output = (await process.communicate())[0].decode()
    assert re.fullmatch(r"Port \d+ is already in use\..*--port\.\n", output)
    assert process.returncode == 1


async def check_dashboard(page):
    states = await page.evaluate(f"{HASS}.states")
    config = await page.evaluate(
        f"{HASS}.callWS({{type: 'lovelace/config', url_path: 'by-hand'}})"
    )
    used = re.findall(
        r"'((?:\w*sensor|number|switch|text|event|script|input_\w+)\.\w+)'", str(config)
    )
    assert len(used) > 20
    assert [
        entity_id for entity_id in used if states[entity_id]["state"] == "unavailable"
    ] == []

    await page.goto("/paperless-recorder")
    status = page.locator("paperless-recorder-status")
    await expect(status).to_contain_text("Warning: Fermenter is too high")
    await expect(status).to_contain_text("pH value: Suspended until")
    for name in ("Zone 4", "Redox", "Freezer", "Airlock"):
        tile = (
            page.locator("hui-tile-card").filter(has_text=name).locator("state-display")
        )
        await expect(tile).to_have_text(re.compile(r"\d"))
    first = await tile.inner_text()
    await expect(tile).not_to_have_text(first)

    now = datetime.now(UTC)
    past = await page.evaluate(
        f"m => {HASS}.callWS(m)",
        {
            "type": "history/history_during_period",
            "start_time": (now - timedelta(hours=12)).isoformat(),
            "entity_ids": ["sensor.logoscreen_600_analog_input_1"],
        },
    )
    assert len(*past.values()) > 100

    await page.get_by_role("tab", name="Brewhouse").click()
    await page.get_by_role("button", name="Report on last 24 hours").first.click()
    await expect(page.get_by_text("Report on Brewhouse")).to_be_visible()
    brew = page.locator("paperless-recorder-reports li").filter(has_text="Brew 2418")
    async with page.expect_download() as started:
        await brew.get_by_role("button", name="PDF").click()
    file = await (await started.value).path()
    assert file.read_bytes().startswith(b"%PDF")


async def check_reports(page):
    """Make a report on a past batch, and find the cold store's month."""
    card, title = page.locator("paperless-recorder-reports"), "<b>Old</b> {{ 1 }}"
    await card.get_by_text("Report on a period or batch").click()
    await card.get_by_label("Batch signal").select_option(label=SIGNAL)
    await card.locator("select[name=at]").select_option(index=3)
    await card.get_by_label("Title (optional)").fill(title)
    await card.get_by_role("button", name="Make report").click()
    await expect(card.get_by_role("status")).to_contain_text(f"{title}Within range")

    await page.get_by_role("tab", name="Cold store").click()
    await card.get_by_text("All reports").click()
    await card.get_by_role("searchbox").fill("monthly outside")
    await expect(card.get_by_role("listitem")).to_have_count(1)
    async with page.expect_download() as started:
        await card.get_by_role("button", name="CSV").click()
    file = await (await started.value).path()
    assert len(file.read_text().splitlines()) == 1 + 30 * 24


async def check_names(page):
    limit = page.locator("paperless-recorder-limit")
    for row, name in (
        (limit, "Limit value 4"),
        (page.get_by_role("group"), "External analog input 4"),
    ):
        await expect(
            row.filter(has_text=name).get_by_role("spinbutton")
        ).to_be_editable()
    usual = page.viewport_size
    for size in (usual | {"width": 320}, usual):
        await page.set_viewport_size(size)

        async def whole():
            return not await cut_names(page)

        await eventually(whole, f"whole names at {size}")


async def check_restart(home):
    """Restart as the menu does, and see that every instrument is polled again."""
    entries = await home.command("config_entries/get", domain=DOMAIN)
    five = {each["entry_id"] for each in entries if each["title"] != "Pilot plant"}
    assert len(five) == 5
    channels = {
        each["entity_id"]: each["config_entry_id"]
        for each in await home.command("config/entity_registry/list")
        if each["config_entry_id"] in five and each["entity_id"].startswith("sensor.")
    }

    async def states():
        with suppress(aiohttp.ClientError, InstanceError):
            return await home.request("states")
        return []

    async def gone():
        return not await states()

    async def measured():
        return {
            each["entity_id"]: each["state"]
            for each in await states()
            if each["entity_id"] in channels
            and re.fullmatch(r"-?\d+\.\d+", each["state"])
        }

    async def all_five():
        values = await measured()
        return {channels[each] for each in values} == five and values

    async def moved():
        return (await measured()).items() - first.items()

    await home.shut_down("restart")
    await eventually(gone, "Home Assistant to stop")
    await eventually(states, "Home Assistant to listen again", 180)
    # No value outlasts a restart, so each one comes from a new poll.
    first = await eventually(all_five, "values of all five instruments")
    await eventually(moved, "a further poll")


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
async def test_first_five_minutes(demo, recorder, tmp_path):
    expect.set_options(timeout=30_000)
    recorder.put_text(0x000D, "Browser")
    recorder.put(0x001A, [0x9999])
    async with logged_in(demo) as page:
        await check_dashboard(page)
        await check_names(page)
        await check_reports(page)
        dialog = page.locator("dialog-data-entry-flow")

        await page.goto(INTEGRATION)
        await page.get_by_role("button", name="Add device").click()
        await expect(page.get_by_text("LOGOSCREEN 600 (127.0.0.1)")).to_be_visible()
        await page.locator("ha-list-item-button", has_text="another instance").click()
        await dialog.get_by_role("button", name="Next").click()
        await dialog.locator("input[name=host]").fill(f" 127.0.0.1:{recorder.port}")
        await dialog.get_by_role("button", name="Submit").click()
        await expect(page.get_by_text("Analog input 1: 65.0")).to_be_visible()
        device = await page.evaluate(
            f"Object.values({HASS}.devices).find(d => d.serial_number == 'Browser')"
        )
        (entry_id,) = device["config_entries"]
        rename = {"type": "config_entries/update", "entry_id": entry_id}
        await page.evaluate(f"m => {HASS}.callWS(m)", rename | {"title": "Pilot plant"})

        await page.goto(INTEGRATION)
        row = page.locator("ha-config-entry-row").filter(has_text="Pilot plant")
        await row.get_by_role("button", name="Configure").click()
        await (
            dialog.get_by_role("listitem").filter(has_text="Units of channels").click()
        )
        await expect(
            dialog.get_by_role("button", name="Remove Analog input 1")
        ).to_be_visible()
        await dialog.get_by_role("button", name="Next").click()
        await pick(page, dialog.get_by_role("button", name="Unit", exact=True), "mg/L")
        await finish(page)
        await page.goto(f"/config/devices/device/{device['id']}")
        await expect(page.get_by_text("65.0 mg/L").first).to_be_visible()

        await page.get_by_role("link", name=re.compile("^Limits")).click()
        box = page.get_by_role("spinbutton", name=re.compile("Limit value 1"))
        await box.fill("550")
        await box.press("Enter")

        async def holds(address, words):
            return recorder.get(address, 2) == words

        await eventually(lambda: holds(0x1A34, [0x8000, 0x4409]), "the limit value")

        await page.goto(INTEGRATION)
        await page.get_by_role("button", name="Add feed").first.click()
        await (
            page.locator("dialog-pick-config-entry")
            .get_by_role("listitem")
            .filter(has_text="Pilot plant")
            .click()
        )
        await pick(
            page,
            dialog.get_by_role("button", name=re.compile("^Source")),
            "Cellar temperature",
        )
        await finish(page)
        await eventually(lambda: holds(0x103E, [0, 0x4100]), "the fed value, 8.0")
        token = await page.evaluate(f"{HASS}.auth.accessToken")

    async with aiohttp.ClientSession() as session:
        home = Instance(session, tmp_path, urlsplit(demo).port, token)
        # The demo outlasts this test's instrument.
        await home.command(
            "config_entries/disable", entry_id=entry_id, disabled_by="user"
        )
        await check_restart(home)
