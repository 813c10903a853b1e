"""The pymodbus connection, mended where the wrapper falls short."""

import asyncio
import errno
import fcntl
import os
import termios
from typing import override

from modbus_connection import ModbusConnectionError, ModbusSerialParams, ModbusTcpParams
from modbus_connection.pymodbus import ModbusConnection
from pymodbus import FramerType
from pymodbus.client import AsyncModbusTcpClient, ModbusBaseClient

from .instruments.errors import CannotConnectError

CONNECT_TIMEOUT = 4


class NetworkConnection(ModbusConnection):
    """Modbus TCP, or RTU over TCP.

    The wrapper's way to RTU over TCP is a `socket://` serial port, which pymodbus
    opens and closes with calls that block the event loop.
    """

    def __init__(self, params: ModbusTcpParams, *, rtu: bool, timeout: float) -> None:
        """Prepare the connection, without opening it."""
        super().__init__(params, timeout=timeout)
        self._address = params
        self._framer = FramerType.RTU if rtu else FramerType.SOCKET
        self._accepted = False

    @override
    async def _create_client(self) -> ModbusBaseClient:
        self._accepted = False
        return AsyncModbusTcpClient(
            self._address.host,
            port=self._address.port,
            framer=self._framer,
            timeout=CONNECT_TIMEOUT,
            reconnect_delay=0,
            retries=0,
            trace_connect=self._on_trace_connect,
        )

    @override
    def _on_trace_connect(self, connecting: bool) -> None:
        self._accepted |= connecting
        super()._on_trace_connect(connecting)

    @override
    async def _connect_client(self) -> ModbusBaseClient:
        try:
            client = await super()._connect_client()
        except ModbusConnectionError:
            # A server with no free slot accepts, and hangs up at once.
            key = "tcp_port_busy" if self._accepted else "cannot_connect"
            raise CannotConnectError(key) from None
        # pymodbus has one setting for both waits.
        client.ctx.comm_params.timeout_connect = self._timeout
        return client


class SerialConnection(ModbusConnection):
    """A local serial port that says why it does not open."""

    def __init__(self, params: ModbusSerialParams, *, timeout: float) -> None:
        """Prepare the connection, without opening it."""
        super().__init__(params, timeout=timeout)
        self._device = params.device

    @override
    async def _connect_client(self) -> ModbusBaseClient:
        try:
            return await super()._connect_client()
        except termios.error, ValueError:
            key = "serial_settings"
        except ModbusConnectionError:
            key = await asyncio.to_thread(_why_not_open, self._device)
        raise CannotConnectError(key)


def _why_not_open(device: str) -> str:
    """Find the cause, which pymodbus only logs."""
    try:
        descriptor = os.open(device, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
    except OSError as error:
        return (
            "serial_port_busy" if error.errno == errno.EBUSY else "serial_port_missing"
        )
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return "serial_port_busy"
    finally:
        os.close(descriptor)
    return "serial_settings"
