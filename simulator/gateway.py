"""A simulated Modbus TCP gateway that, like mbusd, queues all clients' requests."""

import asyncio
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
import struct

HEADER = struct.Struct(">HHHB")
"""The MBAP header: transaction, protocol, the length of what follows, and unit."""
MAX_PDU_BYTES = 253
TARGET_NOT_RESPONDING = 0x0B

type Send = Callable[[bytes], None]
type Exchange = Callable[[int, bytes], tuple[bytes | None, float]]
"""Sends a request to a unit. Returns the reply, if any, and the seconds it takes."""


class NoHeaderError(Exception):
    """A client sent bytes that are not Modbus TCP."""


@dataclass(frozen=True)
class _Request:
    client: Send
    transaction: int
    unit: int
    pdu: bytes


class Gateway:
    """Forwards requests one at a time, even those whose client has stopped waiting."""

    def __init__(self, exchange: Exchange, wait: float) -> None:
        """Start empty. A silent unit gets exception 0B after `wait` seconds."""
        self.wait = wait
        self.asked: list[int] = []
        self.longest_queue = 0
        self._exchange = exchange
        self._queue: deque[_Request] = deque()
        self._timer: asyncio.TimerHandle | None = None

    @property
    def backlog(self) -> int:
        """Return the number of requests that are queued or being forwarded."""
        return len(self._queue)

    def receive(self, client: Send, data: bytes) -> bytes:
        """Queue every complete request in `data`, and return the remaining bytes."""
        while len(data) >= HEADER.size:
            transaction, protocol, length, unit = HEADER.unpack_from(data)
            if protocol or not 1 <= length - 1 <= MAX_PDU_BYTES:
                raise NoHeaderError
            if len(data) < (end := HEADER.size + length - 1):
                break
            self._add(_Request(client, transaction, unit, data[HEADER.size : end]))
            data = data[end:]
        return data

    def stop(self) -> None:
        """Discard all queued requests."""
        self._queue.clear()
        if self._timer:
            self._timer.cancel()

    def _add(self, request: _Request) -> None:
        self._queue.append(request)
        own = sum(each.client == request.client for each in self._queue)
        self.longest_queue = max(self.longest_queue, own)
        if len(self._queue) == 1:
            self._ask()

    def _ask(self) -> None:
        request = self._queue[0]
        self.asked.append(request.unit)
        reply, duration = self._exchange(request.unit, request.pdu)
        if not reply or duration > self.wait:
            reply = bytes([request.pdu[0] | 0x80, TARGET_NOT_RESPONDING])
            duration = self.wait
        self._timer = asyncio.get_running_loop().call_later(
            duration, self._finish, reply
        )

    def _finish(self, reply: bytes) -> None:
        request = self._queue.popleft()
        request.client(
            HEADER.pack(request.transaction, 0, len(reply) + 1, request.unit) + reply
        )
        if self._queue:
            self._ask()
