"""pymodbus connections, with workarounds for limits of `modbus_connection`.

These classes override names that are not public. If that fails, the link uses the
Modbus integration's connection instead.
"""

import asyncio
from functools import partial
import termios
from typing import cast, override

from modbus_connection import ModbusConnectionError, ModbusSerialParams, ModbusTcpParams
from modbus_connection.pymodbus import ModbusConnection
from pymodbus import FramerType
from pymodbus.client import AsyncModbusTcpClient, ModbusBaseClient
from pymodbus.pdu import ModbusPDU
from pymodbus.transport import CommParams, CommType
import serialx

from ..const import Transport
from ..instruments import CannotConnectError, Traffic, serial_port_fault
from .log_filter import quiet_own_connection
from .settings import Settings
from .sniffer import Sniffer

CONNECT_TIMEOUT_SECONDS = 4
# Opening a serial port includes closing it first, which waits for its buffer to drain.
OPEN_TIMEOUT_SECONDS = 45
WRAPPER_HOOKS = (
    "_create_client",
    "_connect_client",
    "_close_client",
    "_on_trace_connect",
)


class _Sniffing(ModbusBaseClient):
    """A pymodbus client that only sends, and gets the reply from its `Sniffer`.

    pymodbus's own wait for a reply would apply its own time-out, and from 3.16 on
    delays the next request after one that was abandoned.
    """

    sniffer: Sniffer

    @override
    async def execute(
        self, no_response_expected: bool, request: ModbusPDU
    ) -> ModbusPDU:
        await super().execute(True, request)
        return await self.sniffer.reply


class _NetworkClient(_Sniffing, AsyncModbusTcpClient):
    """A sniffing client on a TCP socket."""


class NetworkConnection(ModbusConnection):
    """A connection for Modbus TCP, or for RTU over TCP.

    `modbus_connection` does RTU over TCP through a `socket://` serial port, which
    pymodbus opens and closes with calls that block the event loop.
    """

    def __init__(self, params: ModbusTcpParams, traffic: Traffic, *, rtu: bool) -> None:
        """Prepare the connection, without opening it."""
        super().__init__(params)
        self._address = params
        self._traffic = traffic
        self._rtu = rtu
        self._accepted = False

    @override
    async def _create_client(self) -> _Sniffing:
        quiet_own_connection()
        self._accepted = False
        sniffer = Sniffer(self._traffic, rtu=self._rtu)
        client = _NetworkClient(
            self._address.host,
            port=self._address.port,
            framer=FramerType.RTU if self._rtu else FramerType.SOCKET,
            timeout=CONNECT_TIMEOUT_SECONDS,
            reconnect_delay=0,
            retries=0,
            trace_packet=sniffer,
            trace_connect=self._on_trace_connect,
        )
        client.sniffer = sniffer
        return client

    @override
    def _on_trace_connect(self, connecting: bool) -> None:
        self._accepted |= connecting
        super()._on_trace_connect(connecting)

    @override
    async def _connect_client(self) -> ModbusBaseClient:
        try:
            return await super()._connect_client()
        except ModbusConnectionError:
            # A server with no free slot accepts the connection, and closes it at once.
            key = "tcp_port_busy" if self._accepted else "cannot_connect"
            raise CannotConnectError(key) from None


class SerialConnection(ModbusConnection):
    """A connection on a local serial port, which reports why the port does not open.

    pymodbus would open the port with pyserial, which not every supported Home Assistant
    version has. All have serialx, which also does not block the event loop.
    """

    def __init__(self, params: ModbusSerialParams, traffic: Traffic) -> None:
        """Prepare the connection, without opening it."""
        super().__init__(params)
        self._port = params
        self._traffic = traffic
        self._transport: serialx.BaseSerialTransport | None = None

    @override
    async def _create_client(self) -> _Sniffing:
        quiet_own_connection()
        sniffer = Sniffer(self._traffic, rtu=True)
        client = _Sniffing(
            FramerType.RTU,
            retries=0,
            comm_params=CommParams(
                comm_type=CommType.SERIAL,
                host=self._port.device,
                reconnect_delay=0,
                timeout_connect=OPEN_TIMEOUT_SECONDS,
            ),
            trace_packet=sniffer,
            trace_pdu=None,
            trace_connect=self._on_trace_connect,
        )
        client.sniffer = sniffer
        if not hasattr(client.ctx, "call_create"):
            raise AttributeError("call_create")
        client.ctx.call_create = partial(self._open_port, client.ctx)
        return client

    async def _open_port(
        self, protocol: asyncio.BaseProtocol
    ) -> tuple[asyncio.BaseTransport, asyncio.BaseProtocol]:
        await self._wait_until_closed()
        try:
            self._transport, _ = await serialx.create_serial_connection(
                asyncio.get_running_loop(),
                lambda: cast(asyncio.Protocol, protocol),
                self._port.device,
                self._port.baudrate,
                serialx.Parity(self._port.parity),
                serialx.StopBits(self._port.stopbits),
            )
        except (OSError, ValueError, termios.error, serialx.SerialException) as error:
            raise CannotConnectError(serial_port_fault(error)) from None
        if self._port.parity != "N" and not _has_parity(self._transport):
            self._transport.close()
            await self._wait_until_closed()
            raise CannotConnectError("serial_settings")
        return self._transport, protocol

    @override
    async def _close_client(self, client: ModbusBaseClient) -> None:
        await super()._close_client(client)
        await self._wait_until_closed()

    async def _wait_until_closed(self) -> None:
        if self._transport is not None:
            await asyncio.shield(self._transport.wait_closed())


async def own_connection(settings: Settings, traffic: Traffic) -> ModbusConnection:
    """Return an unopened connection, or raise if a private name it needs is gone."""
    for hook in WRAPPER_HOOKS:
        getattr(ModbusConnection, hook)
    connection: NetworkConnection | SerialConnection
    if settings.transport is Transport.SERIAL:
        assert isinstance(settings.params, ModbusSerialParams)
        connection = SerialConnection(settings.params, traffic)
    else:
        rtu = settings.transport is Transport.RTU_OVER_TCP
        connection = NetworkConnection(settings.tcp_params, traffic, rtu=rtu)
    await connection._create_client()  # noqa: SLF001
    return connection


def _has_parity(transport: serialx.BaseSerialTransport) -> bool:
    """Whether parity is really on. A driver that lacks it silently leaves it off."""
    control_modes: int = termios.tcgetattr(transport.get_extra_info("serial"))[2]
    return bool(control_modes & termios.PARENB)
