"""Keep in step with a Modbus TCP gateway that queues requests.

Such a gateway answers every request in its turn, for a silent unit with exception 0B
after seconds. A request that we give up stays in its queue, and holds up all others.
"""

import asyncio
import time

# mbusd takes 2.5 s over a silent address.
MAX_FIRST_TIMEOUT_SECONDS = 3.3
MAX_DELAY_SECONDS = 15
DELAY_FACTOR = 1.25
MAX_OPEN_REQUESTS = 64


class Gateway:
    """What is known of the peer's way with silent units."""

    def __init__(self) -> None:
        """Start without knowing."""
        self.delay: float | None = None
        """Its longest time for one request, or 0 if it leaves silence unanswered."""
        self.late_replies = 0
        self._open: dict[int, float] = {}
        self._last_number = 0
        self._last_reply = 0.0
        self._replied = asyncio.Event()

    def timeout(self, usual: float) -> float:
        """Return how long to wait for a reply."""
        if self.delay is None:
            return max(usual, min(1.5 * usual, MAX_FIRST_TIMEOUT_SECONDS))
        # Another client's request can be ahead of ours.
        return usual + DELAY_FACTOR * self.delay

    async def wait_for_backlog(self, usual: float) -> None:
        """Wait until it has answered the requests that were given up."""
        while self.delay and self._last_number in self._open:
            self._replied.clear()
            try:
                async with asyncio.timeout(self.timeout(usual)):
                    await self._replied.wait()
            except TimeoutError:
                self.note_silence()

    def note_delay(self, seconds: float) -> None:
        """Note that it has answered after this time, where a unit alone would not."""
        self.delay = min(max(self.delay or 0, seconds), MAX_DELAY_SECONDS)

    def note_silence(self) -> None:
        """Note that nothing came in all of `timeout`. Once casts doubt, twice tells."""
        self.delay = None if self.delay else 0

    def note_outage(self) -> None:
        """Note that it may have been off, which explains any silence."""
        self.delay = self.delay or None

    def note_new_connection(self) -> None:
        """Note that the transaction numbers begin again."""
        self._open.clear()

    def note_request(self, number: int) -> None:
        """Note a request's transaction number."""
        self._last_number, self._open[number] = number, time.monotonic()
        if len(self._open) > MAX_OPEN_REQUESTS:
            del self._open[next(iter(self._open))]

    def note_reply(self, number: int, *, late: bool) -> bool:
        """Return whether a request with this number was waiting for its reply."""
        if (sent := self._open.pop(number, None)) is None:
            return False
        now = time.monotonic()
        if late:
            self.late_replies += 1
            self.note_delay(now - max(sent, self._last_reply))
        self._last_reply = now
        self._replied.set()
        return True
