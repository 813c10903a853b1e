"""From a gateway's host and port to a named dashboard, by clicks alone."""

import asyncio
import shutil

from playwright.async_api import expect
import pytest

from simulator.profiles import PROFILES
from simulator.server import Server
from tools.instance import claim_port, prepare, running

from .browser import add_dashboard, finish, logged_in, pick, to_german_phone

NAME = "<b>Freezer</b>"


async def add_by_search(page, port, shoot):
    dialog = page.locator("dialog-data-entry-flow")
    await page.goto("/config/integrations/dashboard")
    await page.get_by_role("button", name="Add integration").click()
    await page.locator("dialog-add-integration input").first.fill("Paperless Recorder")
    await page.locator("ha-integration-list-item").first.click()
    await dialog.get_by_role("button", name="Next").click()
    await dialog.locator("input[name=host]").fill(f"127.0.0.1:{port}")
    await (
        dialog.locator("ha-selector-boolean")
        .filter(has_text="Search")
        .locator("ha-switch")
        .click()
    )
    await shoot("form")
    await dialog.get_by_role("button", name="Submit").click()
    await expect(dialog.get_by_text("DataVU 5, address 3")).to_be_visible()
    await shoot("found")
    await dialog.get_by_role("button", name="Submit").click()

    row = page.locator("ha-form-expandable").filter(has_text="Channel 1: -21.0")
    await row.locator("input[name=name]").fill(NAME)
    await row.locator("input[type=number]").fill("1")
    await pick(page, row.get_by_role("button", name="Unit", exact=True), "°C")
    await shoot("names")
    await finish(page)


def delay_texts(socket):
    async def forward(message):
        if "common.dashboard_all_reports" in message:
            await asyncio.sleep(1)
        socket.send(message)

    socket.connect_to_server().on_message(forward)


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
async def test_from_a_gateway_to_a_dashboard(tmp_path):
    expect.set_options(timeout=30_000)
    cold_store, port = PROFILES["datavu_5"](), claim_port(0)
    prepare(tmp_path, port, "", link=True)
    async with (
        Server({3: cold_store}, rtu=True, baudrate=9600) as gateway,
        running(tmp_path, port) as home,
        logged_in(home.url) as page,
    ):

        async def shoot(name):
            await page.screenshot(path=tmp_path / f"{name}.png", animations="disabled")

        await add_by_search(page, gateway.port, shoot)
        await add_dashboard(page, shoot)
        tiles = page.locator("paperless-recorder-channel")
        await expect(tiles.filter(has_text=NAME)).to_contain_text("-21.0 °C")

        await page.get_by_role("tab", name="DataVU 5").click()
        cold_store.put(0x34, [1 << 8])
        status = page.locator("paperless-recorder-status")
        await expect(status).to_contain_text("DataVU 5 needs attention")
        await expect(status).to_contain_text(f"{NAME}, high alarm")

        rename = {"entity_id": "sensor.datavu_5_channel_2", "name": "Chiller"}
        await home.command("config/entity_registry/update", **rename)
        await expect(tiles.filter(has_text="Chiller")).to_be_visible()

        await page.emulate_media(color_scheme="dark")
        await to_german_phone(page, home)
        await expect(page.get_by_text("Aktuelle Werte")).to_be_visible()
        await expect(tiles.filter(has_text=NAME)).to_contain_text("-21,0 °C")
        await shoot("phone")

        # The cards ask for their texts at the same time, and a slow link delays them.
        await page.route_web_socket("**/api/websocket", delay_texts)
        await page.reload()
        await expect(page.get_by_text("Alle Berichte")).to_be_visible()
        await expect(page.get_by_text("Noch nicht quittiert").first).to_be_visible()
