"""A report and a dashboard across a real restart, and a real crash."""

import asyncio
from contextlib import AsyncExitStack, suppress
import csv
from datetime import UTC, datetime
import json
from pathlib import Path
import shutil
import time

from playwright.async_api import Error, expect
import pytest

from simulator.profiles import PROFILES
from simulator.server import Server
from tools.instance import (
    DOMAIN,
    InstanceError,
    claim_port,
    eventually,
    prepare,
    running,
)

from .browser import logged_in

SENSOR = "sensor.datavu_5_channel_1"
SLOW_START = """
import asyncio, os

async def async_setup(hass, config):
    while not os.path.exists(hass.config.path("go")):
        await asyncio.sleep(0.1)
    return True
"""


def iso(seconds):
    return datetime.fromtimestamp(seconds, UTC).isoformat()


async def recorded_since(home, seconds):
    """Wait until the database has the value, and return its time."""

    async def first():
        history = await home.command(
            "history/history_during_period",
            entity_ids=[SENSOR],
            start_time=iso(seconds),
            include_start_time_state=False,
        )
        rows = history.get(SENSOR, [])
        return next((row["lu"] for row in rows if row["s"] == "-21.0"), None)

    return await eventually(first, "the value to be recorded")


async def test_time_without_home_assistant_is_a_gap(tmp_path):
    port, began = claim_port(0), time.time()
    prepare(tmp_path, port, "", link=True)
    async with Server({1: PROFILES["datavu_5"]()}, rtu=True) as gateway:
        async with running(tmp_path, port) as home:
            address = {"host": "127.0.0.1", "port": gateway.port}
            await home.add_instrument("rtu_over_tcp", address)
            start = await recorded_since(home, began) + 0.001
            await asyncio.sleep(1)
            await home.shut_down("stop")
            await asyncio.wait_for(home.wait_until_stopped(), 60)
        stopped = time.time()
        async with running(tmp_path, port, token=home.token) as home:
            down = await recorded_since(home, stopped) - stopped
            home.process.kill()
            with pytest.raises(InstanceError, match="exited with code -9"):
                await home.wait_until_stopped()
        crashed = time.time()
        async with running(tmp_path, port, token=home.token) as home:
            down += await recorded_since(home, crashed) - crashed
            entity = await home.command("config/entity_registry/get", entity_id=SENSOR)
            end = time.time()
            fields = {"start": iso(start), "end": iso(end), "channels": [SENSOR]}
            answer = await home.request(
                f"services/{DOMAIN}/create_report?return_response",
                {"device_id": entity["device_id"], **fields},
            )

    report = answer["service_response"]
    figures = report["channels"][SENSOR]
    assert (figures["min"], figures["max"]) == (-21, -21)
    assert 1 <= figures["coverage"] * (end - start) <= end - start - down
    lines = await asyncio.to_thread(Path(report["csv"]).read_text, "utf-8-sig")
    statuses = [row["status"] for row in csv.DictReader(lines.splitlines())]
    assert statuses[0] == statuses[-1] == "ok"
    assert statuses.count("stopped") == 2


def hold_back(folder):
    """Replace an integration that starts before ours with one that waits for a file."""
    slow = folder / "custom_components" / "debugpy"
    slow.mkdir()
    manifest = {"domain": "debugpy", "name": "Slow start", "version": "1"}
    (slow / "manifest.json").write_text(json.dumps(manifest))
    (slow / "__init__.py").write_text(SLOW_START)
    with (folder / "configuration.yaml").open("a") as configuration:
        configuration.write("debugpy:\n")


async def opens(page):
    with suppress(Error):
        return (await page.request.get("/wall-tablet")).ok and await page.goto(
            "/wall-tablet"
        )


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
async def test_dashboard_that_is_opened_during_the_start_recovers(tmp_path, recorder):
    expect.set_options(timeout=60_000)
    recorder.put(0x1138, [1])  # The instrument's fault signal.
    port = claim_port(0)
    prepare(tmp_path, port, "", link=True)
    async with AsyncExitStack() as stack:
        async with running(tmp_path, port) as home:
            address = {"host": "127.0.0.1", "port": recorder.port}
            await home.add_instrument("tcp", address)
            path = {"url_path": "wall-tablet"}
            await home.command("lovelace/dashboards/create", title="Wall", **path)
            config = {"strategy": {"type": "custom:paperless-recorder"}}
            await home.command("lovelace/config/save", config=config, **path)
            page = await stack.enter_async_context(logged_in(home.url))
            await page.goto("about:blank")

        hold_back(tmp_path)
        restart = running(tmp_path, port, token=home.token)
        started = asyncio.create_task(stack.enter_async_context(restart))
        try:
            await eventually(lambda: opens(page), "the first page", 180)
            await expect(page.get_by_text("Timeout waiting")).to_be_visible()
        finally:
            (tmp_path / "go").touch()
            await started
        tile = page.locator("hui-tile-card").filter(has_text="Analog input 1")
        await expect(tile).to_contain_text("65")
        alarms = page.locator("paperless-recorder-alarms")
        await expect(alarms).to_contain_text("Fault (found on, start not seen)")
        await expect(alarms).not_to_contain_text("· start not seen")
        await page.get_by_role("tab", name="LOGOSCREEN 600").click()
        legend = page.locator("paperless-recorder-trend .legend").first
        await expect(legend).to_contain_text("Analog input 1")
