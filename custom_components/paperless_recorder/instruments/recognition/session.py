"""Access one known instrument, verifying its identity and unlocking it as needed."""

import asyncio
from contextlib import suppress
from dataclasses import replace
import time
from typing import Self

from ..bus.evidence import ReadEvidence
from ..bus.line import Priority
from ..bus.station import Compose, Station
from ..errors import (
    InstrumentError,
    LinkError,
    MapChangedError,
    PasswordError,
    RefusedError,
)
from ..protocol import Words
from ..registers.model import Family, Identity
from .identify import expect, recognize_unlocked
from .password import RELOCK_SECONDS, is_locked


class Session:
    """Register access to a verified, unlocked instrument, by its manual's addresses."""

    def __init__(
        self, station: Station, identity: Identity, password: int | None
    ) -> None:
        """Start with an instrument that was just recognized."""
        self.station = station
        self.identity = identity
        self._anchor = identity.family.anchor
        self._password = password
        self._password_refused = False
        self._fingerprint: Words | None = None
        self._verified_epoch: int | None = station.epoch
        self._preparing = asyncio.Lock()

    @classmethod
    async def open(
        cls, station: Station, family: Family, serial: str | None, password: int | None
    ) -> Self:
        """Verify and unlock the expected instrument, and read its fingerprint.

        The fingerprint is the content of the family's `anchor` registers, by which the
        instrument is quickly recognized later.
        """
        session = cls(
            station, await expect(station, family, serial, password), password
        )
        session._fingerprint = await session._read_fingerprint(Priority.POLL)
        return session

    def require_identity_check(self) -> None:
        """Have the instrument's identity verified before the next request."""
        self._verified_epoch = None

    async def read(self, span: range, priority: Priority) -> Words:
        """Read registers, and make sure that they came from this instrument."""
        await self.prepare(priority)
        words = await self.station.read(self._shifted(span), self._anchor, priority)
        # The reply may have come over a new connection.
        await self.prepare(priority)
        return words

    async def ping(self, span: range) -> InstrumentError | None:
        """Read the start of a span once, and return the error, or None for data."""
        start = self._shifted(span)[: self.station.longest_read]
        return await self.station.ping(start, quick_timeout=None)

    async def learn_read_limit(self, span: range, priority: Priority) -> bool:
        """Test whether a read failed for its size. See `Station.learn_read_limit`."""
        span = self._shifted(span)
        return await self.station.learn_read_limit(span, self._anchor, priority)

    async def prove_order(self, evidence: ReadEvidence, priority: Priority) -> None:
        """Complete a read's evidence by one more read. See `Station.prove_order`."""
        await self.station.prove_order(evidence, self._anchor, priority)

    def _shifted(self, span: range) -> range:
        offset = self.identity.offset
        return range(span.start + offset, span.stop + offset)

    async def read_counter(self, sub_function: int, priority: Priority) -> Words:
        """Read a bus counter through Modbus function 08 (diagnostics)."""
        await self.prepare(priority)
        return await self.station.read_counter(sub_function, self._anchor, priority)

    async def write(self, address: int, compose: Compose) -> LinkError | None:
        """Send one write, and return None if acknowledged, or else the error."""
        address += self.identity.offset
        await self.prepare(Priority.WRITE)
        try:
            return await self.station.write(address, compose, self._anchor)
        except RefusedError:
            if not await self.unlock_if_locked(Priority.WRITE):
                raise
        return await self.station.write(address, compose, self._anchor)

    async def keep_alive(self, idle_limit: float) -> None:
        """Send a read if the instrument has not answered for `idle_limit` seconds."""
        if time.monotonic() - self.station.last_heard > idle_limit:
            await self.station.read(self._anchor[:2], self._anchor, Priority.POLL)

    async def prepare(self, priority: Priority) -> None:
        """Verify the identity after a reconnect, and unlock after a long idle time."""
        if self._verified_epoch != self.station.epoch:
            async with self._preparing:
                if self._verified_epoch != self.station.epoch:
                    await self._verify(priority)
        elif (
            self._password is not None
            and time.monotonic() - self.station.last_heard > RELOCK_SECONDS
        ):
            await self.unlock_if_locked(priority)

    async def unlock_if_locked(self, priority: Priority) -> bool:
        """Unlock the instrument if it is locked, and return whether it was."""
        if not self.identity.family.lockable:
            return False
        async with self._preparing:
            try:
                locked = await is_locked(self.station, self.identity, priority)
            except RefusedError:
                # Without a lock flag, this may be a different instrument.
                self.require_identity_check()
                return False
            if locked:
                await self._verify(priority, locked=True)
            return locked

    async def _read_fingerprint(self, priority: Priority) -> Words | None:
        try:
            return await self.station.read(self._anchor, self._anchor, priority)
        except RefusedError:
            return None

    async def _verify(self, priority: Priority, *, locked: bool = False) -> None:
        """Verify the instrument's identity, and only then unlock it."""
        self.require_identity_check()
        epoch = self.station.epoch
        password = None if self._password_refused else self._password
        try:
            await self._recognize(password, priority, locked=locked)
        except InstrumentError as error:
            # A rejected password is not sent again until the device that rejected it
            # has gone.
            self._password_refused = isinstance(error, PasswordError)
            raise
        self._password_refused = False
        self._verified_epoch = epoch

    async def _recognize(
        self, password: int | None, priority: Priority, *, locked: bool
    ) -> None:
        station, known = self.station, self.identity
        fingerprint = await self._read_fingerprint(priority)
        if fingerprint is not None and fingerprint == self._fingerprint:
            if known.family.lockable and not locked:
                with suppress(RefusedError):
                    locked = await is_locked(station, known, priority)
            await recognize_unlocked(station, replace(known, locked=locked), password)
            return
        found = await expect(station, known.family, known.serial, password)
        if found != known:
            raise MapChangedError
        self._fingerprint = await self._read_fingerprint(priority)
