"""A pseudo-terminal that stands in for a USB serial adapter."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
import os
from pathlib import Path
import termios
import tty
from typing import override

from .server import LOOPBACK


@asynccontextmanager
async def pseudo_terminal(
    path: Path, rtu_port: int, baudrate: int | None = None, stopbits: int | None = None
) -> AsyncIterator[None]:
    """Let `path` be a serial port that leads to an RTU server on loopback.

    With a baud rate or stop bits, only a master that has set the same is understood.
    """
    loop = asyncio.get_running_loop()
    master, slave = os.openpty()
    tty.setraw(slave)
    os.set_blocking(master, False)

    class Relay(asyncio.Protocol):
        @override
        def data_received(self, data: bytes) -> None:
            with suppress(BlockingIOError):
                os.write(master, data)

    def pass_on() -> None:
        request = os.read(master, 4096)
        _, _, modes, _, speed, *_ = termios.tcgetattr(slave)
        if (baudrate is None or speed == getattr(termios, f"B{baudrate}")) and (
            stopbits in (None, 2 if modes & termios.CSTOPB else 1)
        ):
            transport.write(request)

    transport, _ = await loop.create_connection(Relay, LOOPBACK, rtu_port)
    loop.add_reader(master, pass_on)
    try:
        _link(path, os.ttyname(slave))
        try:
            yield
        finally:
            _link(path, None)
    finally:
        loop.remove_reader(master)
        transport.close()
        os.close(master)
        os.close(slave)


def _link(path: Path, target: str | None) -> None:
    """Replace a link. Anything else at the path is left alone, and is an error."""
    if path.is_symlink():
        path.unlink()
    if target:
        path.symlink_to(target)
