"""A gateway that misbehaves at the level of bytes."""

import asyncio
from collections import deque
from contextlib import suppress

from pymodbus.framer import FramerRTU

from simulator.instrument import bytes_of

DAMAGE = (
    "lost",
    "split",
    "doubled",
    "doubled_late",
    "cut",
    "short",
    "bad_crc",
    "stray_byte",
    "gateway_error",
)


EXCEPTIONS = {
    "failure": 0x04,
    "acknowledge": 0x05,
    "busy": 0x06,
    "no_path": 0x0A,
    "gateway_error": 0x0B,
    "unheard_of": 0x42,
}


def with_crc(frame):
    return frame + FramerRTU.compute_CRC(frame).to_bytes(2)


def rtu_reply(unit_id, words):
    return with_crc(bytes([unit_id, 3, 2 * len(words)]) + bytes_of(words))


class FaultProxy:
    """Passes requests on at once, and replies in their order, to whoever is connected.

    Each reply meets the next of `faults` or, if there is none, `choose_fault()`. A
    number is a delay in seconds, and bytes go ahead of the reply.
    """

    def __init__(self, upstream_port, rtu=True):
        self.faults = deque()
        self.choose_fault = lambda: None
        self.lose_request = lambda request: False
        self.echo = False
        self.longest = {}
        """The most words that pass, by function, and what longer requests get."""
        self.too_long = None
        self.sent = []
        self.received = []
        self._upstream_port = upstream_port
        self._rtu = rtu
        self._client = None
        self._forgotten = []
        self._held_copy = self._previous = self._greeting = b""
        self._queue = asyncio.Queue()

    async def __aenter__(self):
        reader, self._upstream = await asyncio.open_connection(
            "127.0.0.1", self._upstream_port
        )
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", 0)
        self.port = self._server.sockets[0].getsockname()[1]
        self._tasks = [
            asyncio.create_task(self._collect(reader)),
            asyncio.create_task(self._deliver()),
        ]
        return self

    async def __aexit__(self, *_):
        self._server.close()
        self._server.close_clients()
        self._upstream.close()
        for task in self._tasks:
            task.cancel()
        await asyncio.wait(self._tasks)

    def hang_up(self):
        if self._client:
            self._client.close()

    def heartbeat(self):
        self._send(b"www.gateway.example")

    def pass_on_foreign(self, unit_id, words):
        """Send the reply to another master's read."""
        self._send(rtu_reply(unit_id, words))

    def hand_over(self, reply, at_once):
        """Send an old reply to the next client, or ahead of the next request's.

        A serial port has no connection, so there `at_once` sends nothing.
        """
        if at_once:
            self._greeting = reply
        else:
            self._held_copy = reply

    def cut_power(self):
        """Forget the connection without closing it."""
        self._forgotten.append(self._client)
        self._client = None

    def _send(self, data):
        if data and self._client and not self._client.is_closing():
            self._client.write(data)

    async def _serve(self, reader, writer):
        self._client = writer
        self._send(self._greeting)
        self._greeting = b""
        self._tasks = [task for task in self._tasks if not task.done()]
        self._tasks.append(asyncio.current_task())
        with suppress(ConnectionError, asyncio.CancelledError):
            while request := await reader.read(4096):
                if writer in self._forgotten:
                    continue
                self.sent.append(request)
                self._send(self._held_copy)
                self._held_copy = b""
                if self.echo:
                    self._send(request)
                await asyncio.sleep(0.002)
                if self._is_too_long(request):
                    if self.too_long:
                        self._send(self._exception(request, self.too_long))
                elif not self.lose_request(request):
                    self._upstream.write(request)
        writer.close()

    def _is_too_long(self, request):
        pdu = request[1:] if self._rtu else request[7:]
        return int.from_bytes(pdu[3:5]) > self.longest.get(pdu[0], 0xFFFF)

    async def _collect(self, reader):
        while reply := await reader.read(4096):
            self.received.append(reply)
            fault = self.faults.popleft() if self.faults else self.choose_fault()
            self._queue.put_nowait((reply, fault))

    async def _deliver(self):
        while True:
            reply, fault = await self._queue.get()
            if isinstance(fault, int | float):
                await asyncio.sleep(fault)
            elif fault == "doubled_late":
                self._held_copy = reply
            elif fault == "hang_up":
                self.hang_up()
            for index, piece in enumerate(self._pieces(reply, fault)):
                if index:
                    await asyncio.sleep(0.003)
                self._send(piece)
            if fault != "previous":
                self._previous = reply[1:-2] if self._rtu else reply[7:]
            # Frames of a backlog come one after the other, as on a wire.
            if not self._queue.empty():
                await asyncio.sleep(0.003)

    def _pieces(self, reply, fault):
        match fault:
            case "lost":
                return []
            case "split":
                return [reply[:2], reply[2:5], reply[5:]]
            case "pairs" | "bytes":
                size = 2 if fault == "pairs" else 1
                return [reply[at : at + size] for at in range(0, len(reply), size)]
            case bytes():
                return [fault + reply]
            case ("number", number):
                return [number.to_bytes(2) + reply[2:]]
            case ("flip", bit):
                return [(int.from_bytes(reply) ^ 1 << bit).to_bytes(len(reply))]
            case "doubled":
                return [reply + reply]
            case "previous" if self._previous:
                return [self._repack(reply, lambda _: self._previous)]
            case "cut":
                return [reply[: len(reply) // 2]]
            case "stray_byte" if self._rtu:
                return [b"\x00" + reply]
            case "bad_crc" if self._rtu:
                return [reply[:-3] + bytes([reply[-3] ^ 0x40]) + reply[-2:]]
            case "short":
                return [self._repack(reply, self._shorten)]
            case str() if fault in EXCEPTIONS:
                return [self._exception(reply, EXCEPTIONS[fault])]
        return [reply]

    @staticmethod
    def _shorten(pdu):
        return bytes([3, pdu[1] - 2]) + pdu[2:-2] if pdu[0] == 3 else pdu

    def _exception(self, frame, code):
        return self._repack(frame, lambda pdu: bytes([pdu[0] | 0x80, code]))

    def _repack(self, reply, change):
        if self._rtu:
            return with_crc(reply[:1] + change(reply[1:-2]))
        pdu = change(reply[7:])
        return reply[:4] + (len(pdu) + 1).to_bytes(2) + reply[6:7] + pdu
