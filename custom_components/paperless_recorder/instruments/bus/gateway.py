"""Adapt time-outs to a Modbus TCP gateway that queues requests.

Such a gateway answers every request in order. For a unit that does not respond, it
sends exception 0B after some seconds. A request that has timed out on our side stays in
the gateway's queue, and delays all later ones.
"""

import asyncio
import time

# mbusd takes 2.5 s to report that a unit does not respond.
MAX_FIRST_TIMEOUT_SECONDS = 3.3
MAX_DELAY_SECONDS = 15
DELAY_FACTOR = 1.25
MAX_OPEN_REQUESTS = 64


class Gateway:
    """What has been learned about how a gateway handles units that do not respond."""

    def __init__(self) -> None:
        """Start with an unknown delay and no open requests."""
        self.delay: float | None = None
        """The longest time that the gateway took for one request, in seconds.

        It is 0 if the gateway sends nothing for a silent unit, and None if unknown.
        """
        self.late_replies = 0
        self._open: dict[int, float] = {}
        self._last_number = 0
        self._last_reply = 0.0
        self._replied = asyncio.Event()

    def timeout(self, usual: float) -> float:
        """Return the `usual` time-out in seconds, extended for the gateway's delay."""
        if self.delay is None:
            return max(usual, min(1.5 * usual, MAX_FIRST_TIMEOUT_SECONDS))
        # Another client's request can be ahead of ours.
        return usual + DELAY_FACTOR * self.delay

    async def wait_for_backlog(self, usual: float) -> None:
        """Wait until the gateway has answered the requests that timed out earlier."""
        while self.delay and self._last_number in self._open:
            self._replied.clear()
            try:
                async with asyncio.timeout(self.timeout(usual)):
                    await self._replied.wait()
            except TimeoutError:
                self.note_silence()

    def note_delay(self, seconds: float) -> None:
        """Note that the gateway replied this late, where a unit alone would not."""
        self.delay = min(max(self.delay or 0, seconds), MAX_DELAY_SECONDS)

    def note_silence(self) -> None:
        """Note that the gateway sent nothing within the extended time-out.

        A known delay becomes unknown, and an unknown delay becomes 0.
        """
        self.delay = None if self.delay else 0

    def note_outage(self) -> None:
        """Forget that the gateway was silent, since it may have been switched off."""
        self.delay = self.delay or None

    def note_new_connection(self) -> None:
        """Forget the open requests, since a new connection reuses their numbers."""
        self._open.clear()

    def note_request(self, number: int) -> None:
        """Note a request's transaction number."""
        self._last_number, self._open[number] = number, time.monotonic()
        if len(self._open) > MAX_OPEN_REQUESTS:
            del self._open[next(iter(self._open))]

    def note_reply(self, number: int, *, late: bool) -> bool:
        """Note a reply, and return whether its transaction number was open."""
        if (sent := self._open.pop(number, None)) is None:
            return False
        now = time.monotonic()
        if late:
            self.late_replies += 1
            self.note_delay(now - max(sent, self._last_reply))
        self._last_reply = now
        self._replied.set()
        return True
