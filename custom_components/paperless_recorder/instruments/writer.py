"""Write a point, and prove that the instrument took it."""

import asyncio
from collections import defaultdict
from collections.abc import Callable
from contextlib import AsyncExitStack
from functools import partial
import time

from .budget import WriteBudget
from .client import Client
from .errors import (
    DroppedError,
    InvalidInputError,
    LinkError,
    ReadOnlyError,
    RefusedError,
    UnconfirmedError,
)
from .formats import Value
from .line import Priority
from .operations import Brake
from .point import Access, Point, Values

MAX_WRITE = 123

# Instruments acknowledge first, and apply in their next cycle.
READ_BACK_DELAYS = (0.0, 0.1, 0.3, 0.6, 1.0)

# That external inputs live in RAM is only assumed, so they are not hammered.
MIN_WRITE_SPACING = 0.2


class _Delivery:
    """A value on its way to a point."""

    expected: Value

    def __init__(self, point: Point, value: Callable[[], object]) -> None:
        self.point = point
        self._value = value
        self.words = point.format.encode(value())
        self.torn = False
        """Whether a part may have arrived without the rest, which then must follow."""

    def begin(self) -> None:
        self.words = self.point.format.encode(self._value())
        self.expected = self.point.format.decode(self.words)
        self.torn = len(self.words) > MAX_WRITE


class Writer:
    """The one way by which anything but a password gets to an instrument."""

    def __init__(
        self,
        client: Client,
        budget: WriteBudget,
        brake: Brake,
        read_only: Callable[[], bool],
    ) -> None:
        """Write through this client. `read_only` is asked before every request."""
        self.client = client
        self.budget = budget
        self.brake = brake
        self.read_only = read_only
        self._locks: defaultdict[int, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._last_sent: dict[str, float] = {}

    def ensure_allowed(self) -> None:
        """Raise if no further write may begin."""
        if self.read_only():
            raise ReadOnlyError
        self.brake.check()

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

        A callable gives the value anew at each moment of sending.
        `force` sends a volatile value even if the instrument holds it already.
        A write can change other settings and texts, so they become due, unless it is
        `routine`: too frequent for that.
        """
        try:
            await self._write(
                point, value if callable(value) else lambda: value, force=force
            )
        finally:
            self.client.settings_due |= not routine

    async def _write(
        self, point: Point, value: Callable[[], object], *, force: bool
    ) -> None:
        self.ensure_allowed()
        expected = point.format.decode(self.encode(point, value()))
        async with AsyncExitStack() as held:
            async with self.brake.interruptible():
                await held.enter_async_context(self._locks[point.address])
                await self.client.check_invariants(Priority.WRITE)
                if await self._holds_already(point, expected) and not force:
                    return
                await self.client.session.prepare(Priority.WRITE)
            # From here on nothing interrupts it, so no text is left half new.
            await self._deliver(_Delivery(point, value))

    async def _deliver(self, delivery: _Delivery) -> None:
        point = delivery.point
        # An event text that may have arrived is not sent again.
        for _ in range(1 if point.access is Access.EVENT else 2):
            acknowledged = await self._send(delivery)
            if not acknowledged and point.access is Access.EVENT:
                break
            if await self._confirm(point, delivery.expected):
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

    async def _send(self, delivery: _Delivery) -> bool:
        """Send the words, and return whether every part was acknowledged."""
        point = delivery.point
        earliest = self._last_sent.get(point.key, 0) + MIN_WRITE_SPACING
        if (wait := earliest - time.monotonic()) > 0:
            await asyncio.sleep(wait)
        self._last_sent[point.key] = time.monotonic()

        for start in range(0, len(delivery.words), MAX_WRITE):
            compose = partial(self._compose, delivery, start)
            try:
                if not await self.client.session.write(point.address + start, compose):
                    return False
            except LinkError, RefusedError:
                if start:
                    raise UnconfirmedError from None
                raise
        return True

    def _compose(self, delivery: _Delivery, start: int) -> list[int]:
        """Return one request's words. Its turn has come, so this is the last word."""
        point = delivery.point
        if not delivery.torn:
            self.ensure_allowed()
        if not start:
            if point.access is Access.STORED:
                self.budget.check(point.key)
                self.budget.spend(point.key)
            delivery.begin()
        words = delivery.words
        if point.format.shares_registers:
            # A poll that failed meanwhile has taken the other bits with it.
            if (current := self.client.words.get(point.key)) is None:
                raise InvalidInputError("neighbours_unknown")
            words = point.format.merge(words, current)
        return words[start : start + MAX_WRITE]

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
