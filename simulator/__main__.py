"""Simulate instruments on loopback, to try the integration without hardware."""

import argparse
import asyncio
from contextlib import AsyncExitStack
import inspect
import logging
from pathlib import Path
import signal
import sys

from .contrary import Contrary
from .instrument import Instrument
from .profiles import PROFILES
from .report import ReportError, load_report
from .server import LOOPBACK, Server
from .terminal import pseudo_terminal

QUIRKS = ("version", "password", "jbus", "channels", "little_endian")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="scripts/simulator", description=__doc__)
    add = parser.add_argument
    add(
        "instruments",
        nargs="*",
        default=["logoscreen_600"],
        metavar="MODEL_OR_FILE",
        help=f"{', '.join(PROFILES)}, or a diagnostics file. Several share a line,"
        " as units 1, 2 and so on",
    )
    add("--transport", choices=["tcp", "rtu_over_tcp", "serial"], default="tcp")
    add("--port", type=int, default=5020, help="TCP port (default 5020; 0 for any)")
    add("--device", type=Path, default="simulated-tty", help="serial port to create")
    add("--baudrate", type=int, help="answer as slowly as a line of this speed")
    add(
        "--gateway-wait",
        type=float,
        metavar="SECONDS",
        help="be a Modbus TCP gateway that queues requests, and spends this long on a"
        " silent address",
    )
    add("--still", action="store_true", help="keep the values from moving")
    add("--noise", type=float, help="how far moving values stray (default 0.004)")
    add("--version", type=int, choices=[1, 2, 4], help="LOGOSCREEN 600 and mTRON")
    add("--password", type=int, help="AQUA and DataVU")
    add("--jbus", action="store_true", help="AQUA and DataVU")
    add("--channels", type=int, choices=[1, 2, 3, 4], help="FISCHER")
    add("--little-endian", action="store_true", help="FISCHER")
    add(
        "--contrary",
        action="append",
        default=[],
        choices=list(map(str, Contrary)),
        metavar="NAME",
        help=f"take the other reading of a guess, repeatable: {', '.join(Contrary)}",
    )
    return parser


def _instrument(name: str, arguments: argparse.Namespace) -> Instrument:
    if (profile := PROFILES.get(name)) is None:
        if not Path(name).exists():
            raise ReportError(
                f"{name} is neither a file nor one of {', '.join(PROFILES)}"
            )
        return load_report(Path(name))
    accepted = inspect.signature(profile).parameters
    given = {quirk: value for quirk in QUIRKS if (value := getattr(arguments, quirk))}
    instrument = profile(
        **{quirk: given[quirk] for quirk in given if quirk in accepted}
    )
    instrument.moving = not arguments.still
    if arguments.noise is not None:
        instrument.noise = arguments.noise
    return instrument


async def _serve(arguments: argparse.Namespace) -> None:
    instruments = [
        _instrument(name, arguments).take(*arguments.contrary)
        for name in arguments.instruments
    ]
    tcp, serial = arguments.transport == "tcp", arguments.transport == "serial"
    direct = tcp and arguments.gateway_wait is None
    own_port = direct and len(instruments) == 1 and instruments[0].has_ethernet
    units = dict(enumerate(instruments, 255 if own_port else 1))
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)

    async with AsyncExitStack() as stack:
        server = await stack.enter_async_context(
            Server(
                units,
                port=0 if serial else arguments.port,
                rtu=not tcp,
                baudrate=arguments.baudrate,
                gateway_wait=arguments.gateway_wait,
            )
        )
        where = f"{LOOPBACK}:{server.port}"
        if serial:
            speed = 19200 if Contrary.OTHER_BAUD_RATE in arguments.contrary else None
            await stack.enter_async_context(
                pseudo_terminal(arguments.device, server.port, speed)
            )
            where = f"{arguments.device.absolute()} (no parity)"
        for unit, name in zip(units, arguments.instruments, strict=True):
            print(f"{name}: {arguments.transport} at {where}, unit {unit}", flush=True)
        await stop.wait()


if __name__ == "__main__":
    logging.getLogger("pymodbus").setLevel(logging.ERROR)
    try:
        asyncio.run(_serve(_parser().parse_args()))
    except (OSError, OverflowError, ReportError, ValueError) as error:
        sys.exit(f"The simulator cannot start: {error}")
