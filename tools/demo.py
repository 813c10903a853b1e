"""Run the newest Home Assistant with five simulated instruments, all on loopback."""

import argparse
import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import UTC, datetime, timedelta
import logging
from pathlib import Path
import signal
import sys
from tempfile import TemporaryDirectory
from typing import Any

import yaml

from simulator.instrument import Instrument
from simulator.profiles import PROFILES
from simulator.server import Server
from simulator.terminal import pseudo_terminal

from .demo_history import backfill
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
AQUA_PASSWORD = 42

QUIRKS: dict[str, dict[str, Any]] = {
    "logoscreen_aqua_500": {"password": AQUA_PASSWORD},
    "datavu_5": {"jbus": True},
}
BY_HAND = (ROOT / "docs" / "dashboard.yaml", DEMO / "plant.yaml")
# Each instrument's name, and the name, unit and decimals of its channels.
PLANT: dict[str, tuple[str, dict[str, tuple[str, str | None, int | None]]]] = {
    "logoscreen_600": (
        "Brewhouse",
        {
            "Analog input 1": ("Mash tun", "°C", 1),
            "Analog input 2": ("Kettle", "°C", 1),
            "Analog input 3": ("Fermenter", "°C", 1),
            "Analog input 4": ("Steam", "bar", 2),
            "Flow": ("Wort flow", "m³/h", 2),
            "Counter 1": ("Wort", "m³", None),
            "Math 1": ("Difference", "K", 1),
        },
    ),
    "mtron_t_840": (
        "Kiln",
        {f"Actual value {n}": (f"Zone {n}", "°C", 0) for n in range(1, 7)},
    ),
    "logoscreen_aqua_500": (
        "Water works",
        {
            "Channel 1": ("pH value", "pH", 2),
            "Channel 2": ("Redox", "mV", 0),
            "Channel 3": ("Chlorine", "mg/L", 2),
            "Channel 4": ("Temperature", "°C", 1),
            "Counter 1": ("Delivered", "m³", None),
        },
    ),
    "datavu_5": (
        "Cold store",
        {
            "Channel 1": ("Freezer", "°C", 1),
            "Channel 2": ("Chiller", "°C", 1),
            "Channel 3": ("Loading dock", "°C", 1),
            "Counter 1": ("Energy", "kWh", None),
        },
    ),
    "fischer_touch": (
        "Clean room",
        {
            f"Channel {n} {name}": (name, None, 1)
            for n, name in enumerate(("Airlock", "Room", "Humidity", "Filter"), 1)
        },
    ),
}
# Those that the plant has no name for are hidden.
SPARE = ("analog_input", "counter")
OTHER_UNITS = {
    "°C": ["external_analog_input_1", *(f"limit_value_{n}" for n in (1, 2, 3))],
    "bar": ["limit_value_4"],
}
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


def _instrument(model: str, **quirks: Any) -> Instrument:
    instrument = PROFILES[model](**quirks)
    instrument.moving = True
    instrument.now = lambda: datetime.now(UTC).replace(tzinfo=None)
    return instrument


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
        address = {"host": LOOPBACK, "port": server.port}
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


async def _name(home: Instance, model: str, entry_id: str) -> None:
    title, channels = PLANT[model]
    path = "config/config_entries/options/flow"
    path += "/" + (await home.request(path, {"handler": entry_id}))["flow_id"]
    page = await home.request(path, {"next_step_id": "names"})
    fields = ("name", "unit_of_measurement", "decimals")
    form = {
        row: {k: v for k, v in zip(fields, typed, strict=True) if v is not None}
        for row, heading in page["description_placeholders"].items()
        if (typed := channels.get(heading.partition(":")[0]))
    }
    await home.request(path, form)
    await home.wait_until_loaded(entry_id)
    for entity in await home.command("config/entity_registry/list"):
        if (
            entity["config_entry_id"] == entry_id
            and not (entity["name"] or entity["disabled_by"])
            and entity.get("translation_key") in SPARE
        ):
            await home.command(
                "config/entity_registry/update",
                entity_id=entity["entity_id"],
                hidden_by="user",
            )
    for device in await home.command("config/device_registry/list"):
        if device.get("manufacturer") and device["config_entry_id"] == entry_id:
            await home.command(
                "config/device_registry/update",
                device_id=device["id"],
                name_by_user=title,
            )


async def _fill_history(
    home: Instance, folder: Path, entries: dict[str, str], plant: dict[str, Instrument]
) -> None:
    await asyncio.sleep(2)  # The recorder commits once a second.
    registry = await home.command("config/entity_registry/list")
    for model, entry_id in entries.items():
        decimals = {name: places for name, _, places in PLANT[model][1].values()}
        entities = {
            entity["unique_id"].partition("_")[2]: (
                entity["entity_id"],
                decimals.get(entity["name"]),
            )
            for entity in registry
            if entity["config_entry_id"] == entry_id and not entity["disabled_by"]
        }
        database, twin = folder / "home-assistant_v2.db", PROFILES[model]()
        await asyncio.to_thread(
            backfill, database, model, twin, plant[model].age, entities
        )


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


async def _use_blueprints(home: Instance) -> None:
    event = "event.logoscreen_600_alarm_event"
    entity = await home.command("config/entity_registry/get", entity_id=event)
    recorder = {"instrument": entity["device_id"]}
    signal = "switch.logoscreen_600_external_inputs_external_digital_input_1"
    for kind, name, inputs in (
        ("automation", "notify_on_alarm", {"alarm_events": [event]}),
        (
            "automation",
            "log_state_change",
            {**recorder, "entities": ["input_boolean.cellar_door"]},
        ),
        ("automation", "report_on_batch", {**recorder, "signal": signal}),
        ("automation", "report_regularly", recorder),
        ("script", "start_batch", {**recorder, "signal": signal}),
    ):
        blueprint = {"path": f"{DOMAIN}/{name}.yaml", "input": inputs}
        await home.request(
            f"config/{kind}/config/{name}",
            {"alias": name.replace("_", " ").capitalize(), "use_blueprint": blueprint},
        )


async def _make_report(home: Instance) -> None:
    mash_tun = "sensor.logoscreen_600_analog_input_1"
    entity = await home.command("config/entity_registry/get", entity_id=mash_tun)
    await home.request(
        f"services/{DOMAIN}/create_report",
        {
            "device_id": entity["device_id"],
            "start": (datetime.now(UTC) - timedelta(minutes=20)).isoformat(),
            "channels": [mash_tun, "sensor.logoscreen_600_counter_1"],
            "title": "Brew 2418",
            "low": 62,
            "high": 68.5,
        },
    )


async def _add_dashboard(home: Instance, path: str, title: str, config: object) -> None:
    await home.command(
        "lovelace/dashboards/create", title=title, icon="mdi:chart-line", url_path=path
    )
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
    async with AsyncExitStack() as stack:
        # Home Assistant stops first, so that it does not see the instruments vanish.
        simulators = await stack.enter_async_context(AsyncExitStack())
        spare = _instrument("logoscreen_600", version=1, serial="0184652201016230002")
        discovered = await simulators.enter_async_context(Server({255: spare}))
        _prepare(folder, port, discovered.port)
        home = await stack.enter_async_context(running(folder, port))
        plant = {model: _instrument(model, **QUIRKS.get(model, {})) for model in PLANT}
        entries = await _add_instruments(home, simulators, folder, plant)
        await _configure(home, entries)
        await _use_blueprints(home)
        await _fill_history(home, folder, entries, plant)
        await _make_report(home)
        strategy = {"type": "custom:paperless-recorder", "hours_to_show": 0.25}
        await _add_dashboard(
            home, "paperless-recorder", "Plant", {"strategy": strategy}
        )
        views = [
            v for file in BY_HAND for v in yaml.safe_load(file.read_text())["views"]
        ]
        await _add_dashboard(home, "by-hand", "Examples", {"views": views})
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
            await asyncio.Event().wait()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__)
    parser.add_argument(
        "--port", type=int, default=8123, help="default 8123; 0 for any"
    )
    logging.getLogger("pymodbus").setLevel(logging.ERROR)
    try:
        asyncio.run(_main(parser.parse_args().port))
    except asyncio.CancelledError:
        print("\nStopped.")
    except (InstanceError, OverflowError) as error:
        sys.exit(str(error))
