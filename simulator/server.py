"""Serve instruments over Modbus TCP, or as RTU over TCP."""

import asyncio
from collections.abc import Mapping
from dataclasses import dataclass
import time
from typing import Self, override

from pymodbus import FramerType
from pymodbus.pdu import ModbusPDU
from pymodbus.server import ModbusTcpServer
from pymodbus.server.requesthandler import ServerRequestHandler
from pymodbus.simulator import SimData, SimDevice

from .contrary import Contrary
from .gateway import Gateway, NoHeaderError
from .instrument import Instrument
from .profiles.logoscreen_500 import DataVu5

LOOPBACK = "127.0.0.1"
RESPONSE_SECONDS = 0.020
RTU_OVERHEAD_CHARACTERS = 3
"""The characters that RTU adds to a PDU: the unit address and the checksum."""


@dataclass
class PortLimits:
    """The connection limits of a JUMO instrument's own Ethernet port."""

    clients: int = 2
    idle_time: float = 30
    block_time: float = 10


class _Function9(ModbusPDU):
    """Lets the RTU framer pass the invalid function of the AQUA manual's example."""

    function_code = 9
    rtu_frame_size = 8

    @classmethod
    def x_calculateRtuFrameSize(cls, _data: bytes) -> int:  # noqa: N802
        """Return the frame size, under the name that pymodbus 3.16 calls."""
        return cls.rtu_frame_size


class _Connection(ServerRequestHandler):
    """One client's connection: pymodbus frames requests, instruments answer them."""

    server: Server

    def __init__(self, server: Server) -> None:
        super().__init__(server, None, None, None)  # type: ignore[no-untyped-call]
        self._admitted = False
        self._idle_timer: asyncio.TimerHandle | None = None
        self._replies: list[asyncio.TimerHandle] = []

    @override
    def callback_connected(self) -> None:
        self._admitted = self.server.admit()
        if self._admitted:
            self._restart_idle_timer()
        else:
            self.close()

    @override
    def callback_disconnected(self, exc: Exception | None) -> None:
        for timer in (self._idle_timer, *self._replies):
            if timer:
                timer.cancel()
        if self._admitted:
            self._admitted = False
            self.server.release()

    def hang_up(self) -> None:
        """Close the connection from the instrument's side."""
        self.callback_disconnected(None)
        self.close()

    def _restart_idle_timer(self) -> None:
        if self._idle_timer:
            self._idle_timer.cancel()
        if limits := self.server.limits:
            self._idle_timer = self.loop.call_later(limits.idle_time, self.hang_up)

    @override
    def callback_data(self, data: bytes, addr: tuple[object, ...] | None = None) -> int:
        used, unit, transaction, pdu = self.framer.decode(data)
        if pdu:
            self._restart_idle_timer()
            if reply := self.server.answer(unit, pdu):
                frame = self.framer.encode(reply, unit, transaction)
                if delay := self.server.reply_time(unit, used + len(frame)):
                    now = self.loop.time()
                    self._replies = [r for r in self._replies if r.when() > now - 1]
                    self._replies.append(self.loop.call_later(delay, self.send, frame))
                else:
                    self.send(frame)
        # No request is this long, so discard such data as noise.
        return len(data) if len(data) > 300 else used


class _GatewayConnection(_Connection):
    """One client's connection to a queueing gateway."""

    def __init__(self, server: Server, gateway: Gateway) -> None:
        super().__init__(server)
        self._gateway = gateway
        # pymodbus empties its own buffer whenever a reply is sent.
        self._unfinished = b""

    @override
    def callback_data(self, data: bytes, addr: tuple[object, ...] | None = None) -> int:
        try:
            self._unfinished = self._gateway.receive(
                self._reply, self._unfinished + data
            )
        except NoHeaderError:
            self.hang_up()
        return len(data)

    def _reply(self, frame: bytes) -> None:
        if self.is_active():
            self.send(frame)


class Server(ModbusTcpServer):
    """An instrument's Ethernet port, or a gateway with instruments behind it."""

    def __init__(
        self,
        units: Mapping[int, Instrument],
        *,
        port: int = 0,
        rtu: bool = False,
        baudrate: int | None = None,
        gateway_wait: float | None = None,
    ) -> None:
        """Prepare to listen on loopback.

        With `baudrate`, replies take as long as on a serial line of that speed. With
        `gateway_wait`, the server is a Modbus TCP gateway that queues requests, and
        waits so many seconds for a unit that does not respond.
        """
        if rtu and gateway_wait is not None:
            raise ValueError("Only a Modbus TCP gateway queues requests")
        super().__init__(
            SimDevice(0, [SimData(0)]),  # Required by pymodbus, never read.
            address=(LOOPBACK, port),
            framer=FramerType.RTU if rtu else FramerType.SOCKET,
            custom_pdu=[_Function9],
        )
        self.units = dict(units)
        self.port = port
        self.baudrate = baudrate
        self._gateway = (
            None if gateway_wait is None else Gateway(self._exchange, gateway_wait)
        )
        direct = not rtu and not self._gateway
        own_port = direct and 255 in units and units[255].has_ethernet
        self.limits = PortLimits() if own_port else None
        self.contrary = {each for unit in units.values() for each in unit.contrary}
        self.hold_time = 3.0
        """With `REPLIES_OVERTAKE`, the seconds by which every tenth reply is late."""
        self._replies = 0
        self.connections = 0
        self.turned_away = 0
        self._clients = 0
        self._blocked_until = 0.0

    @override
    async def __aenter__(self) -> Self:
        """Listen, or raise `OSError` if the port is taken."""
        if not await self.listen():
            raise OSError(f"Port {self.port} is already in use")
        assert isinstance(self.transport, asyncio.Server)
        self.port = self.transport.sockets[0].getsockname()[1]
        return self

    @override
    async def __aexit__(self, *_: object) -> None:
        """Stop listening, and close every connection."""
        self.close()

    @override
    def callback_new_connection(self) -> _Connection:
        if self._gateway:
            return _GatewayConnection(self, self._gateway)
        return _Connection(self)

    @override
    def close(self, reconnect: bool = False) -> None:
        if self._gateway:
            self._gateway.stop()
        super().close(reconnect)

    @property
    def longest_queue(self) -> int:
        """The most requests of one client that the gateway ever had at once."""
        return self._gateway.longest_queue if self._gateway else 0

    @property
    def backlog(self) -> int:
        """The number of requests that the gateway has queued or is forwarding."""
        return self._gateway.backlog if self._gateway else 0

    @property
    def asked(self) -> list[int]:
        """The unit addresses to which the gateway has forwarded requests, in order."""
        return self._gateway.asked if self._gateway else []

    def hang_up(self) -> None:
        """Close every connection."""
        for connection in list(self.active_connections.values()):
            assert isinstance(connection, _Connection)
            connection.hang_up()

    def admit(self) -> bool:
        """Count a new client, or return False if the port is full or blocked."""
        if self.limits and (
            self._clients >= self.limits.clients
            or time.monotonic() < self._blocked_until
        ):
            self.turned_away += 1
            return False
        self._clients += 1
        self.connections += 1
        return True

    def release(self) -> None:
        """Note that a client has disconnected, which blocks JUMO's port for a while."""
        self._clients -= 1
        if self.limits:
            self._blocked_until = time.monotonic() + self.limits.block_time

    def wire_time(self, characters: int) -> float:
        """Return how long an exchange takes on the simulated line."""
        return (
            RESPONSE_SECONDS + characters * 10 / self.baudrate if self.baudrate else 0
        )

    def delay(self, characters: int) -> float:
        """Return the seconds that the line takes for the next exchange."""
        self._replies += 1
        if Contrary.REPLIES_OVERTAKE in self.contrary and self._replies % 10 == 0:
            return self.hold_time
        if Contrary.SLOW_LINE in self.contrary:
            return characters * 10 / 1200
        return self.wire_time(characters)

    def reply_time(self, unit: int, characters: int) -> float:
        """Return how long the line and the instrument take over an exchange."""
        instrument = self.units.get(unit)
        return self.delay(characters) + (instrument.reply_delay if instrument else 0)

    def _exchange(self, unit: int, pdu: bytes) -> tuple[bytes | None, float]:
        reply = self.answer(unit, pdu)
        characters = len(pdu) + len(reply or b"") + 2 * RTU_OVERHEAD_CHARACTERS
        return reply, self.reply_time(unit, characters)

    def answer(self, unit: int, pdu: bytes) -> bytes | None:
        """Return the addressed instrument's reply, or None if several collide."""
        replies = [
            instrument.answer(pdu)
            for address, instrument in self.units.items()
            if unit in (0, address) or (unit == 255 and isinstance(instrument, DataVu5))
        ]
        return replies[0] if unit and len(replies) == 1 else None
