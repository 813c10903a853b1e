"""A report across a real restart and a real crash."""

import asyncio
import csv
from datetime import UTC, datetime
from pathlib import Path
import time

from simulator.profiles import PROFILES
from simulator.server import Server
from tools.instance import DOMAIN, claim_port, eventually, prepare, running

SENSOR = "sensor.datavu_5_channel_1"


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
        stopped = time.time()
        async with running(tmp_path, port, token=home.token) as home:
            down = await recorded_since(home, stopped) - stopped
            home.process.kill()
            await home.process.wait()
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
