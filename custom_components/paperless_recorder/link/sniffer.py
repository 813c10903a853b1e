"""Parse every reply that reaches a pymodbus client, and pick out the awaited one."""

import asyncio
from contextlib import suppress
import struct

from pymodbus import ModbusException
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU

from ..instruments import GarbledError, Traffic, answers

READ = 0x03
CRC_BYTES = 2
# Far longer than any frame, so older bytes can no longer be part of one.
MAX_PENDING_BYTES = 1024


class Sniffer:
    """A pymodbus `trace_packet` hook that reports all frames to a `Traffic`.

    The hook consumes the received bytes, so the client itself sees no reply.
    """

    def __init__(self, traffic: Traffic, *, rtu: bool) -> None:
        """Start sniffing a new connection."""
        self._traffic = traffic
        self._rtu = rtu
        self._decoder = DecodePDU(False)
        self._framer = (FramerRTU if rtu else FramerSocket)(self._decoder)
        self._unit = self._number = 0
        self._request = self._previous = self._shown = self._pending = b""
        self.reply: asyncio.Future[ModbusPDU] = asyncio.Future()
        """The reply to the last request."""
        self.reply.cancel()
        traffic.note_new_connection()

    def __call__(self, sending: bool, data: bytes) -> bytes:
        """Process the bytes that the client is sending or has received."""
        if sending:
            self._note_request(data)
            return data
        # pymodbus passes its whole unconsumed buffer, so old bytes come again.
        new = data.removeprefix(self._shown) or data
        self._shown, self._pending = data, self._pending[-MAX_PENDING_BYTES:] + new
        try:
            self._take_frames()
        except Exception as error:  # noqa: BLE001
            self._pending = b""
            if not self.reply.done():
                self.reply.set_exception(error)
        return b""

    def _note_request(self, frame: bytes) -> None:
        self._shown = self._pending = b""
        self.reply = asyncio.Future()
        if self._rtu:
            self._unit, self._request = frame[0], frame[1:-CRC_BYTES]
        else:
            _, self._unit, self._number, self._request = self._framer.decode(frame)
        self._traffic.sent(self._unit, self._request, self._number)

    def _take_frames(self) -> None:
        while data := self._pending:
            used, unit, number, reply = self._framer.decode(data)
            if not reply:
                self._traffic.noise = True
                self._pending = data[used:]
                return
            if self._rtu:
                # pymodbus's RTU framer skips noise to find a frame, and discards the
                # bytes after the frame.
                start = data.index(reply, 1)
                used = start + len(reply) + CRC_BYTES
                self._traffic.received(unit, reply, after_noise=start > 1)
            self._pending = data[used:]
            self._traffic.note_responder(unit, reply)
            self._offer(unit, number, reply)
            self._previous = reply

    def _offer(self, unit: int, number: int, reply: bytes) -> None:
        # Some gateways put transaction number 0 on every reply.
        number = number or self._number
        rightly_numbered = self._traffic.gateway.note_reply(
            number, late=self.reply.done() or number != self._number
        )
        if self.reply.done() or unit != self._unit:
            return
        fits = answers(self._request, reply)
        if number != self._number:
            self._traffic.misnumbered |= (
                fits and not rightly_numbered and reply != self._previous
            )
        elif fits and (pdu := self.decode(reply)):
            self.reply.set_result(pdu)
        elif not self._traffic.contested:
            self.reply.set_exception(GarbledError())

    def decode(self, reply: bytes) -> ModbusPDU | None:
        """Decode a reply, or return None if it is malformed or truncated."""
        with suppress(ModbusException, struct.error):
            if reply[0] != READ:
                return self._decoder.decode(reply)
            # pymodbus unpacks the words one by one, which takes a tenth of a large
            # poll's CPU time.
            words = struct.unpack_from(f">{reply[1] // 2}H", reply, 2)
            return ModbusPDU(registers=list(words))
        return None
