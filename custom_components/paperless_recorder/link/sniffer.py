"""See every reply that reaches a pymodbus client, and not only the one it takes."""

import struct
from typing import override

from pymodbus.framer import FramerRTU
from pymodbus.pdu import ModbusPDU
from pymodbus.pdu.register_message import ReadHoldingRegistersResponse
from pymodbus.transaction import TransactionManager

from ..instruments import Traffic, answers

CRC_SIZE = 2


class _Registers(ReadHoldingRegistersResponse):
    """Unpacks all words at once. One by one, that is a tenth of a large poll's CPU."""

    @override
    def decode(self, data: bytes) -> None:
        if data[0] >= len(data):
            raise ValueError("The reply is shorter than it says")
        self.registers = list(struct.unpack_from(f">{data[0] // 2}H", data, 1))


class Tap:
    """Stands between pymodbus's framer and the request that waits."""

    def __init__(self, protocol: TransactionManager, traffic: Traffic) -> None:
        """Take over the protocol's handling of what arrives."""
        self._protocol = protocol
        self._traffic = traffic
        self._rtu = isinstance(protocol.framer, FramerRTU)
        self._request = self._previous = b""
        protocol.framer.decoder.register(_Registers)
        protocol.trace_pdu = self._note_request
        protocol.callback_data = self._receive  # type: ignore[method-assign]

    def _note_request(self, _sending: bool, pdu: ModbusPDU) -> ModbusPDU:
        self._request = bytes([pdu.function_code]) + pdu.encode()
        self._traffic.misnumbered = self._traffic.noise = False
        if self._rtu:
            self._traffic.sent(pdu.dev_id, self._request)
        return pdu

    def _receive(self, data: bytes, addr: object = None) -> int:
        """Return how many bytes are dealt with."""
        done = 0
        while done < len(data):
            used, unit, number, reply = self._protocol.framer.decode(data[done:])
            if not reply:
                self._traffic.noise = True
                return done + used
            self._traffic.note_speaker(unit, reply)
            done += used
            if self._rtu:
                # That framer drops whatever follows a frame.
                done = data.index(reply, done - used + 1) + len(reply) + CRC_SIZE
                self._traffic.received(unit, reply)
            self._offer(unit, number, reply)
            self._previous = reply
        return done

    def _offer(self, unit: int, number: int, reply: bytes) -> None:
        protocol = self._protocol
        if (
            not self._request
            or protocol.response_future.done()
            or unit != protocol.request_dev_id
        ):
            return
        fits = answers(self._request, reply)
        if number not in (0, protocol.request_transaction_id):
            self._traffic.misnumbered |= fits and reply != self._previous
        elif (fits or not self._traffic.contested) and (
            pdu := protocol.framer.decoder.decode(reply)
        ):
            pdu.dev_id, pdu.transaction_id = unit, number
            if not fits:
                # The acknowledgement of one word would pass for a read of that word,
                # and another request's exception for a refusal.
                pdu.registers, pdu.exception_code = [], 0
            protocol.response_future.set_result(pdu)
