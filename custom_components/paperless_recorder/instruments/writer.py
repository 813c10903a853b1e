"""Write a point, and prove that the instrument took it."""

import asyncio
from collections import defaultdict
import time

from .budget import WriteBudget
from .client import Client
from .errors import (
    DroppedError,
    InvalidInputError,
    LinkError,
    RefusedError,
    UnconfirmedError,
)
from .formats import Value
from .line import Priority
from .point import Access, Point, Values

MAX_WRITE = 123

# Instruments acknowledge first, and apply in their next cycle.
READ_BACK_DELAYS = (0.0, 0.1, 0.3, 0.6, 1.0)

# That external inputs live in RAM is only assumed, so they are not hammered.
MIN_WRITE_SPACING = 0.2


class Writer:
    """The one way by which anything but a password gets to an instrument."""

    def __init__(self, client: Client, budget: WriteBudget, *, read_only: bool) -> None:
        """Write through this client."""
        self.client = client
        self.budget = budget
        self.read_only = read_only
        self._locks: defaultdict[int, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._last_sent: dict[str, float] = {}

    def ensure_allowed(self) -> None:
        """Raise if the user has switched writing off."""
        if self.read_only:
            raise InvalidInputError("read_only")

    def encode(
        self, point: Point, value: object, context: Values | None = None
    ) -> list[int]:
        """Validate a value against the point's range, as `context` makes it."""
        words = point.format.encode(value)
        traits = point.traits_for(self.client.values if context is None else context)
        if traits is None:
            raise InvalidInputError("range_unknown")
        if isinstance(value, int | float) and not (
            traits.minimum <= value <= traits.maximum
        ):
            raise InvalidInputError(
                "out_of_range",
                value=value,
                minimum=traits.minimum,
                maximum=traits.maximum,
            )
        return words

    async def write(
        self, point: Point, value: object, *, force: bool = False, routine: bool = False
    ) -> None:
        """Return once the instrument is known to hold the value.

        `force` sends a volatile value even if the instrument holds it already.
        A write can change other settings and texts, so they become due, unless it is
        `routine`: too frequent for that.
        """
        try:
            await self._write(point, value, force=force)
        finally:
            self.client.settings_due |= not routine

    async def _write(self, point: Point, value: object, *, force: bool) -> None:
        self.ensure_allowed()
        words = self.encode(point, value)
        expected = point.format.decode(words)
        async with self._locks[point.address]:
            await self.client.check_invariants(Priority.WRITE)
            if await self._holds_already(point, expected) and not force:
                return
            if point.format.shares_registers:
                words = point.format.merge(words, self.client.words[point.key])

            # An event text that may have arrived is not sent again.
            for _ in range(1 if point.access is Access.EVENT else 2):
                acknowledged = await self._send(point, words)
                if not acknowledged and point.access is Access.EVENT:
                    break
                if await self._confirm(point, expected):
                    return
                if acknowledged:
                    raise await self._explain_drop(point)
            raise UnconfirmedError

    async def _holds_already(self, point: Point, expected: Value) -> bool:
        if point.access is Access.EVENT:
            return False
        # The last poll is reason enough to write to RAM, but never to leave it out.
        last = self.client.values.get(point.key)
        if (
            point.access is Access.VOLATILE
            and not point.format.shares_registers
            and last is not None
            and not point.format.same(expected, last)
        ):
            return False
        current = await self.client.read_point(point, Priority.WRITE)
        return point.format.same(expected, current)

    async def _send(self, point: Point, words: list[int]) -> bool:
        """Send the words, and return whether every part was acknowledged."""
        if point.access is Access.STORED:
            self.budget.check(point.key)
            self.budget.spend(point.key)
        earliest = self._last_sent.get(point.key, 0) + MIN_WRITE_SPACING
        if (wait := earliest - time.monotonic()) > 0:
            await asyncio.sleep(wait)
        self._last_sent[point.key] = time.monotonic()

        for start in range(0, len(words), MAX_WRITE):
            part = words[start : start + MAX_WRITE]
            try:
                if not await self.client.session.write(point.address + start, part):
                    return False
            except LinkError, RefusedError:
                if start:
                    raise UnconfirmedError from None
                raise
        return True

    async def _confirm(self, point: Point, expected: Value) -> bool:
        for delay in READ_BACK_DELAYS:
            if delay:
                await asyncio.sleep(delay)
            try:
                found = await self.client.read_point(point, Priority.WRITE)
            except (LinkError, RefusedError) as error:
                self.client.forget([point])
                raise UnconfirmedError from error
            if point.format.same(expected, found):
                return True
        return False

    async def _explain_drop(self, point: Point) -> DroppedError:
        address = self.client.model.dropped_parameter
        if address is None or point.access is not Access.STORED:
            return DroppedError()
        span = range(address, address + 1)
        return DroppedError(*await self.client.session.read(span, Priority.WRITE))
