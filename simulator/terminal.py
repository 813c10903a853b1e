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
    """Create a serial port at `path` that leads to an RTU server on loopback.

    With `baudrate` or `stopbits`, requests pass only if the master has set the same.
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

    def forward_request() -> None:
        request = os.read(master, 4096)
        _, _, modes, _, speed, *_ = termios.tcgetattr(slave)
        if (baudrate is None or speed == getattr(termios, f"B{baudrate}")) and (
            stopbits in (None, 2 if modes & termios.CSTOPB else 1)
        ):
            transport.write(request)

    transport, _ = await loop.create_connection(Relay, LOOPBACK, rtu_port)
    loop.add_reader(master, forward_request)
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
    """Replace or remove a symbolic link. Never overwrite another kind of file."""
    if path.is_symlink():
        path.unlink()
    if target:
        path.symlink_to(target)
