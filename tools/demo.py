"""Run the newest Home Assistant with five simulated instruments, all on loopback."""

import argparse
import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import UTC, datetime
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

# Unit, device class and the channels that get them.
UNITS: dict[str, list[tuple[str, str | None, list[str]]]] = {
    "logoscreen_600": [
        ("°C", "temperature", [f"analog_input_{n}" for n in (1, 2, 3)]),
        (
            "°C",
            None,
            ["external_analog_input_1", *(f"limit_value_{n}" for n in (1, 2, 3))],
        ),
        ("bar", "pressure", ["analog_input_4", "limit_value_4"]),
        ("m³/h", "volume_flow_rate", ["flow"]),
        ("m³", "water", ["counter_1"]),
        ("K", None, ["math_1"]),
    ],
    "mtron_t_840": [("°C", "temperature", [f"actual_value_{n}" for n in range(1, 7)])],
    "logoscreen_aqua_500": [
        ("pH", None, ["channel_1"]),
        ("mV", "voltage", ["channel_2"]),
        ("mg/L", None, ["channel_3"]),
        ("°C", "temperature", ["channel_4"]),
    ],
    "datavu_5": [("°C", "temperature", [f"channel_{n}" for n in (1, 2, 3)])],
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
    home: Instance, stack: AsyncExitStack, folder: Path
) -> dict[str, str]:
    """Serve all five and add them, and return their entries by model."""
    entries = {}
    for model, unit, transport in (
        ("logoscreen_600", 255, "tcp"),
        ("mtron_t_840", 255, "tcp"),
        ("fischer_touch", 1, "rtu_over_tcp"),
    ):
        server = Server({unit: _instrument(model)}, rtu=transport != "tcp")
        await stack.enter_async_context(server)
        address = {"host": LOOPBACK, "port": server.port}
        entries[model] = await home.add_instrument(transport, address)

    aqua = _instrument("logoscreen_aqua_500", password=AQUA_PASSWORD)
    line = Server({1: aqua, 2: _instrument("datavu_5", jbus=True)}, rtu=True)
    await stack.enter_async_context(line)
    await stack.enter_async_context(pseudo_terminal(folder / "rs485", line.port))
    device = {"device": str(folder / "rs485")}
    entries["logoscreen_aqua_500"] = await home.add_instrument(
        "serial", device, {"password": str(AQUA_PASSWORD)}
    )
    entries["datavu_5"] = await home.add_instrument("serial", {**device, "unit_id": 2})
    return entries


async def _configure(home: Instance, entries: dict[str, str]) -> None:
    for model, rows in UNITS.items():
        for unit, device_class, channels in rows:
            await home.flow(
                "options/flow",
                entries[model],
                {"next_step_id": "channels"},
                {"channels": channels},
                {"unit_of_measurement": unit}
                | ({"device_class": device_class} if device_class else {}),
            )
            await home.wait_until_loaded(entries[model])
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
        ("script", "start_batch", {**recorder, "signal": signal}),
    ):
        blueprint = {"path": f"{DOMAIN}/{name}.yaml", "input": inputs}
        await home.request(
            f"config/{kind}/config/{name}",
            {"alias": name.replace("_", " ").capitalize(), "use_blueprint": blueprint},
        )


def _dashboard() -> dict[str, Any]:
    files = (ROOT / "docs" / "dashboard.yaml", DEMO / "plant.yaml")
    return {"views": [v for f in files for v in yaml.safe_load(f.read_text())["views"]]}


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
        await _configure(home, await _add_instruments(home, simulators, folder))
        await _use_blueprints(home)
        dashboard = {"url_path": "paperless-recorder"}
        await home.command(
            "lovelace/dashboards/create",
            title="Recorder",
            icon="mdi:chart-line",
            **dashboard,
        )
        await home.command("lovelace/config/save", config=_dashboard(), **dashboard)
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
