"""Run the newest Home Assistant with five simulated instruments, all on loopback."""

import argparse
import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from datetime import UTC, datetime, timedelta
import logging
from pathlib import Path
import re
import signal
import sys
from tempfile import TemporaryDirectory
import time
from typing import Any

import yaml

from simulator.instrument import Instrument
from simulator.profiles.logoscreen_600 import Logoscreen600
from simulator.server import Server
from simulator.terminal import pseudo_terminal

from .demo_history import backfill
from .demo_plant import AQUA_PASSWORD, PLANT, TELLS_UNITS, Actor
from .demo_record import fill_record
from .demo_story import BATCH_SIGNAL, LAST_BREW
from .instance import (
    DOMAIN,
    LOOPBACK,
    PASSWORD,
    ROOT,
    USERNAME,
    Instance,
    InstanceError,
    claim_port,
    prepare,
    running,
)

DEMO = ROOT / "tools" / "demo_files"
BY_HAND = (ROOT / "docs" / "dashboard.yaml", DEMO / "plant.yaml")
# Those that the plant has no name for are disabled.
SPARE = ("analog_input", "counter")
OTHER_UNITS = {
    "°C": ["external_analog_input_1", *(f"limit_value_{n}" for n in (1, 2, 3))],
    "bar": ["limit_value_4"],
}
SIGNAL = f"switch.logoscreen_600_external_inputs_{BATCH_SIGNAL}"
FEED = {"source": "input_number.cellar_temperature", "input": "external_analog_input_1"}
FRAME = {
    "name": "Controller",
    "entries": [
        {
            "name": "Burner output",
            "address": "0x8800",
            "data_type": "int16",
            "factor": 10,
            "unit": "%",
        }
    ],
}
# The fermenter is always a little warmer than this warning limit.
FERMENTER_RANGE = {"low": 10, "high": 13, "warn_high": 11}
PH_SUSPENSION = {"duration": {"hours": 8}, "reason": "The electrode is being replaced."}

type Entities = dict[str, dict[str, Any]]


async def _add_instruments(
    home: Instance, stack: AsyncExitStack, folder: Path, plant: dict[str, Instrument]
) -> dict[str, str]:
    """Serve all five and add them, and return their entries by model."""
    entries = {}
    for model, unit, transport in (
        ("logoscreen_600", 255, "tcp"),
        ("mtron_t_840", 255, "tcp"),
        ("fischer_touch", 1, "rtu_over_tcp"),
    ):
        server = Server({unit: plant[model]}, rtu=transport != "tcp")
        await stack.enter_async_context(server)
        # Having no MAC address, it would pass for the recorder that is discovered.
        host = "localhost" if model == "mtron_t_840" else LOOPBACK
        address = {"host": host, "port": server.port}
        entries[model] = await home.add_instrument(transport, address)

    line = Server({1: plant["logoscreen_aqua_500"], 2: plant["datavu_5"]}, rtu=True)
    await stack.enter_async_context(line)
    await stack.enter_async_context(pseudo_terminal(folder / "rs485", line.port))
    device = {"device": str(folder / "rs485")}
    entries["logoscreen_aqua_500"] = await home.add_instrument(
        "serial", device, {"password": str(AQUA_PASSWORD)}
    )
    entries["datavu_5"] = await home.add_instrument("serial", {**device, "unit_id": 2})
    return entries


async def _entities(home: Instance, entry_id: str) -> Entities:
    """Return an entry's enabled entities, by their keys."""
    return {
        entity["unique_id"].partition("_")[2]: entity
        for entity in await home.command("config/entity_registry/list")
        if entity["config_entry_id"] == entry_id and not entity["disabled_by"]
    }


async def _fill_rows(
    home: Instance, entry_id: str, page: str, rows: dict[str, dict[str, Any]]
) -> None:
    """Fill in a page of the options that has a row for each channel, by its name."""
    path = "config/config_entries/options/flow"
    path += "/" + (await home.request(path, {"handler": entry_id}))["flow_id"]
    shown = await home.request(path, {"next_step_id": page})
    form = {
        row: {field: value for field, value in typed.items() if value is not None}
        for row, heading in shown["description_placeholders"].items()
        if (typed := rows.get(re.split(r":| \(", heading)[0]))
    }
    await home.request(path, form)
    await home.wait_until_loaded(entry_id)


async def _name(home: Instance, model: str, entry_id: str) -> None:
    (title, channels), entities = PLANT[model], await _entities(home, entry_id)
    names = {
        entities[key]["original_name"]: {
            "name": each.name,
            "unit_of_measurement": None if model == TELLS_UNITS else each.unit,
            "decimals": each.decimals,
        }
        for key, each in channels.items()
    }
    await _fill_rows(home, entry_id, "names", names)
    ranges = {
        name: {"low": each.low, "high": each.high, "delay": {"seconds": each.delay}}
        for name, _, _, each in channels.values()
        if each
    }
    await _fill_rows(home, entry_id, "ranges", ranges)
    for key, entity in entities.items():
        if key not in channels and entity.get("translation_key") in SPARE:
            await home.command(
                "config/entity_registry/update",
                entity_id=entity["entity_id"],
                disabled_by="user",
            )
    for device in await home.command("config/device_registry/list"):
        if device.get("manufacturer") and device["config_entry_id"] == entry_id:
            await home.command(
                "config/device_registry/update",
                device_id=device["id"],
                name_by_user=title,
            )


def _give_past(folder: Path, began: float, entities: dict[str, Entities]) -> None:
    """Fill the record and the history, from each model's enabled entities."""
    pasts = []
    for model, own in entities.items():
        twin, name = Actor(model, began), own["alarm"]["unique_id"].partition("_")[0]
        pasts.append(past := twin.past(name, own))
        shown = {
            k: (each["entity_id"], past.decimals.get(k)) for k, each in own.items()
        }
        backfill(
            folder / "home-assistant_v2.db", model, twin, time.time() - began, shown
        )
    fill_record(folder, pasts, time.time())


async def _configure(home: Instance, entries: dict[str, str]) -> None:
    for model, entry_id in entries.items():
        await _name(home, model, entry_id)
    for unit, channels in OTHER_UNITS.items():
        await home.flow(
            "options/flow",
            entries["logoscreen_600"],
            {"next_step_id": "channels"},
            {"channels": channels},
            {"unit_of_measurement": unit},
        )
        await home.wait_until_loaded(entries["logoscreen_600"])
    await home.flow("subentries/flow", [entries["logoscreen_600"], "feed"], FEED)
    await home.flow("subentries/flow", [entries["mtron_t_840"], "frame"], FRAME)
    await home.wait_until_loaded(entries["mtron_t_840"])


async def _device(home: Instance, entry_id: str) -> str:
    return str((await _entities(home, entry_id))["alarm"]["device_id"])


async def _use_blueprints(home: Instance, entries: dict[str, str]) -> None:
    brewhouse = {"instrument": await _device(home, entries["logoscreen_600"])}
    cold_store = {"instrument": await _device(home, entries["datavu_5"])}
    door = {"entities": ["input_boolean.cellar_door"]}
    for kind, name, inputs in (
        ("automation", "notify_on_alarm", {}),
        ("automation", "log_state_change", brewhouse | door),
        ("automation", "report_on_batch", brewhouse | {"signal": SIGNAL}),
        ("automation", "report_regularly", cold_store),
        ("script", "start_batch", brewhouse | {"signal": SIGNAL}),
    ):
        blueprint = {"path": f"{DOMAIN}/{name}.yaml", "input": inputs}
        await home.request(
            f"config/{kind}/config/{name}",
            {"alias": name.replace("_", " ").capitalize(), "use_blueprint": blueprint},
        )


async def _make_reports(home: Instance, entries: dict[str, str]) -> None:
    today = datetime.now(UTC).date()
    brew = {"title": f"Brew {LAST_BREW}", "during": SIGNAL, "only_new": True}
    month = {
        "title": "Cold store, monthly report",
        "start": f"{today - timedelta(days=30)} 00:00",
        "end": f"{today} 00:00",
        "interval": {"hours": 1},
        "comment": "The freezer kept its temperature through the power cut.",
    }
    for model, fields in (("logoscreen_600", brew), ("datavu_5", month)):
        device = {"device_id": await _device(home, entries[model])}
        await home.request(f"services/{DOMAIN}/create_report", device | fields)


async def _warn_and_suspend(home: Instance, entries: dict[str, str]) -> None:
    """Give the status card a warning and a suspension to show."""
    fermenter = (await _entities(home, entries["logoscreen_600"]))["analog_input_3"]
    await home.request(
        f"services/{DOMAIN}/set_range",
        {"device_id": fermenter["device_id"], "channel": fermenter["entity_id"]}
        | FERMENTER_RANGE,
    )
    ph_value = (await _entities(home, entries["logoscreen_aqua_500"]))["channel_1"]
    await home.request(
        f"services/{DOMAIN}/suspend_alarms",
        {"device_id": ph_value["device_id"], "channels": [ph_value["entity_id"]]}
        | PH_SUSPENSION,
    )


async def _add_dashboards(home: Instance) -> None:
    strategy = {"type": "custom:paperless-recorder", "hours_to_show": 12}
    views = [v for file in BY_HAND for v in yaml.safe_load(file.read_text())["views"]]
    for path, title, config in (
        ("paperless-recorder", "Plant", {"strategy": strategy}),
        ("by-hand", "Examples", {"views": views}),
    ):
        look = {"title": title, "icon": "mdi:chart-line"}
        await home.command("lovelace/dashboards/create", url_path=path, **look)
        await home.command("lovelace/config/save", config=config, url_path=path)


def _prepare(folder: Path, port: int, discovered_port: int) -> None:
    configuration = (DEMO / "configuration.yaml").read_text()
    prepare(
        folder, port, f"{configuration}demo_discovery: {discovered_port}", link=True
    )
    (folder / "custom_components" / "demo_discovery").symlink_to(
        DEMO / "demo_discovery"
    )
    (folder / "automations.yaml").write_text("[]")
    (folder / "scripts.yaml").write_text("{}")


@asynccontextmanager
async def demo(folder: Path, port: int) -> AsyncIterator[Instance]:
    """Run the demo in an empty folder."""
    # Home Assistant stops first, so that it does not see the instruments vanish.
    async with AsyncExitStack() as simulators:
        spare = Logoscreen600(version=1, serial="0184652201016230002")
        spare.moving = True
        discovered = await simulators.enter_async_context(Server({255: spare}))
        _prepare(folder, port, discovered.port)
        began = time.time()
        actors = {model: Actor(model, began) for model in PLANT}
        for actor in actors.values():
            simulators.callback(asyncio.create_task(actor.play()).cancel)
        plant = {model: actor.instrument for model, actor in actors.items()}
        async with running(folder, port) as home:
            entries = await _add_instruments(home, simulators, folder, plant)
            await _configure(home, entries)
            await _add_dashboards(home)
            entities = {model: await _entities(home, entries[model]) for model in PLANT}
        await asyncio.to_thread(_give_past, folder, began, entities)
        async with running(folder, port, token=home.token) as home:
            await _make_reports(home, entries)
            await _use_blueprints(home, entries)
            for entry_id in entries.values():
                await home.wait_until_loaded(entry_id)
            await _warn_and_suspend(home, entries)
            yield home


async def _main(port: int) -> None:
    task = asyncio.current_task()
    assert task is not None
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, task.cancel)
    port = claim_port(port)
    print("Starting Home Assistant and the instruments ...", flush=True)
    with TemporaryDirectory(prefix="paperless-recorder-") as folder:
        async with demo(Path(folder), port) as home:
            print(f"\n  Open    {home.url}/paperless-recorder")
            print(f"  Log in  {USERNAME} / {PASSWORD}")
            print(f"  Log     {home.log}")
            print(
                "\nCtrl-C stops everything, and discards the demo's data.", flush=True
            )
            await home.wait_until_stopped()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__)
    parser.add_argument(
        "--port", type=int, default=8123, help="default 8123; 0 for any"
    )
    logging.getLogger("pymodbus").setLevel(logging.ERROR)
    try:
        with suppress(asyncio.CancelledError):
            asyncio.run(_main(parser.parse_args().port))
    except (InstanceError, OverflowError) as error:
        sys.exit(str(error))
    print("\nStopped.")
