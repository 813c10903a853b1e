"""The `Instrument` class, through which the integration uses a device."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Iterable, Mapping
from contextlib import AsyncExitStack
from datetime import datetime, timedelta
from functools import cached_property, partial
import math
from typing import Any

from .bus.line import Load, LoadMeter, Priority
from .check import Check, check
from .diagnostics import Health, describe
from .errors import InstrumentError, InvalidInputError, PausedError
from .models.logoscreen_500 import PASSWORD_ADDRESS
from .parameters.backup import make_backup
from .parameters.restore import RestoreReport, restore
from .protocol import Words
from .reading.alarm_details import AlarmDetails
from .reading.client import Client, Selection
from .reading.counters import CounterDropFilter
from .reading.loop_monitor import ExpectedSignals
from .recognition.map_comparison import misfits
from .recognition.session import Session
from .registers.alarms import AlarmDetail
from .registers.formats import Encoding, Fault, Value
from .registers.model import BatchPoints, Model
from .registers.point import Point, Rate, Values
from .writing.batches import read_batch, write_texts
from .writing.budget import WriteBudget
from .writing.operations import Operations, Spawn
from .writing.text_encoding import TextEncoder
from .writing.writer import Writer


class Instrument:
    """One connected instrument: its values, reads, writes, operations and health."""

    def __init__(
        self,
        session: Session,
        model: Model,
        budget: WriteBudget,
        *,
        scan_interval: float,
        read_only: Callable[[], bool],
        spawn: Spawn,
        encoding: Encoding | None,
        drop_filter: CounterDropFilter,
        signals: ExpectedSignals,
    ) -> None:
        """Build the reading and writing parts on an open session."""
        self.identity = session.identity
        self.model = model
        self.budget = budget
        self.failure: InstrumentError | None = None
        """Why the last poll failed."""
        self.on_operation_done: Callable[[], None] = lambda: None
        """Called when values may have changed outside a poll."""
        self._session = session
        self._station = session.station
        self._signals = signals
        self._client = Client(session, model, drop_filter=drop_filter, signals=signals)
        self._operations = Operations(spawn, self._operation_done)
        self._stop_signal = self._operations.stop_signal
        self._contested: set[tuple[int, int]] = set()
        self._poll_seconds = 0.0
        self._one_sequence = asyncio.Lock()
        self._writer = Writer(
            self._client,
            budget,
            self._stop_signal,
            read_only,
            TextEncoder(self._client, encoding),
        )
        self._meter = LoadMeter(self._station.line, scan_interval)
        self.values: Values = self._client.values
        """The latest values by key. A point is missing if unread or its read failed."""
        self._details = AlarmDetails(model, self.values)
        self._texts_read: set[Point] = set()
        self.want(())

    async def close(self) -> None:
        """Stop all operations at their next safe point, and wait until they end."""
        await self._operations.close()
        self._meter.withdraw()

    async def wait_for_operations(self, seconds: float) -> None:
        """Wait at most this many seconds for the running operations to finish."""
        await self._operations.wait(seconds)

    @property
    def paused(self) -> bool:
        """Whether the user has paused communication with the instrument."""
        return self._writer.paused

    async def pause(self) -> None:
        """Stop the writes at a safe point, then send nothing until `resume`."""
        self._writer.paused = True
        await self._operations.wait()
        if self.paused:
            await self._station.pause()

    def resume(self) -> None:
        """Allow reads and writes again after `pause`."""
        self._writer.paused = False
        self._station.resume()

    # Values

    def words(self, point: Point) -> Words:
        """Return the registers from which a point's value was decoded."""
        return self._client.words[point.key]

    def take_changes(self) -> set[str]:
        """Return the keys whose values or alarm details changed since the last call."""
        return self._client.take_changes() | self._details.take_changes()

    def alarm_detail(self, point: Point) -> AlarmDetail:
        """Return the current level, side and text of an alarm point that is on."""
        return point.detail_for(self.values)

    def expect_signals(self, channel_keys: Iterable[str]) -> None:
        """Set the channels that count as in use even if they never had a signal."""
        self._signals.ranged = frozenset(channel_keys)
        self._client.judge_loops()

    def is_featured(self, point: Point) -> bool:
        """Whether a point's entity is enabled by default, given the values so far."""
        if point.channel is None or not point.featured:
            return point.featured
        return _is_in_use(self.model.by_key[point.channel], self.values)

    # Reads

    def want(self, points: Iterable[Point]) -> None:
        """Set the points that `poll` and `read_settings` read from now on."""
        wanted = self.model.with_needs(points)
        self._details.want(wanted)
        self._wanted = {
            rate: Selection(point for point in wanted if point.rate is rate)
            for rate in (Rate.FAST, Rate.SLOW)
        }

    async def read(self, points: Iterable[Point]) -> None:
        """Read these points once, whether or not they are polled."""
        await self._client.read(Selection(self.model.with_needs(points)), Priority.POLL)

    async def channels_in_use(self, channels: Collection[Point]) -> dict[Point, Value]:
        """Read these channels, and return the values of those that are in use.

        The polled values do not change, so no listener is notified.
        """
        await self._background_client.retry_refused()
        await self._background_client.read(
            Selection(self.model.with_needs(channels)), Priority.BACKGROUND
        )
        values = self._background_client.values
        return {each: values[each.key] for each in channels if _is_in_use(each, values)}

    @cached_property
    def _background_client(self) -> Client:
        return Client(
            self._session, self.model, defer_ignored=False, signals=self._signals
        )

    async def read_words(self, span: range) -> Words:
        """Return raw registers, addressed as in the manual."""
        if self.identity.family.lockable and PASSWORD_ADDRESS in span:
            raise InvalidInputError("password_address")
        return await self._read_sequence(
            partial(self._client.read_words, span, Priority.POLL)
        )

    async def poll(self) -> None:
        """Read measurements and signals. If the poll fails, drop all values."""
        selection, seconds = self._wanted[Rate.FAST], self._station.statistics.seconds
        spent = seconds[Priority.POLL]
        try:
            if self.paused:
                raise PausedError
            await self._session.prepare(Priority.POLL)
            await self._client.check_invariants(Priority.POLL)
            await self._client.retry_due()
            await self._client.read(selection, Priority.POLL)
        except InstrumentError as error:
            self.failure = error
            self._client.forget(self.model.points)
            self._session.require_identity_check()
            self._meter.withdraw()
            raise
        self.failure = None
        if (contested := self._station.line.traffic.contested) != self._contested:
            self._contested, self._client.settings_due = contested, True
        self._poll_seconds = seconds[Priority.POLL] - spent
        self._meter.record(self._poll_seconds, selection.planned_seconds)

    @property
    def settings_due(self) -> bool:
        """Whether settings and texts should be read before their regular interval."""
        return (
            self._client.settings_due
            or not self._details.texts_in_use <= self._texts_read
        )

    async def read_settings(self) -> None:
        """Read settings and texts, at a lower priority than the polls on the line."""
        self._client.settings_due = False
        try:
            await self._client.read(self._wanted[Rate.SLOW], Priority.BACKGROUND)
            # The alarms' messages are long, so they are read last and delay no setting.
            self._texts_read = self._details.texts_in_use
            await self._client.read(Selection(self._texts_read), Priority.BACKGROUND)
        except InstrumentError:
            self._client.settings_due = True
            raise

    @property
    def unproven(self) -> list[Point]:
        """Return the points whose failed write may yet take effect."""
        return self._writer.unproven.points()

    def schedule_identity_check(self) -> None:
        """Have the identity verified before the next request, on an RS-485 line.

        No lost connection reveals there that the instrument was replaced, or switched
        to Jbus.
        """
        if self._station.wire.pause:
            self._session.require_identity_check()

    async def retry_refused(self) -> None:
        """Retry the refused addresses, and read again those that are now served."""
        await self._client.retry_refused()

    async def retest_limits(self) -> None:
        """Lift the limits on request size, if their cause has gone."""
        await self._station.retest_limits(self.identity.family.anchor)

    async def keep_alive(self, idle_limit: float) -> None:
        """Send a read if the instrument has not answered for `idle_limit` seconds."""
        await self._session.keep_alive(idle_limit)

    # Writes and operations

    @property
    def read_only(self) -> bool:
        """Whether the user has switched writing off."""
        return self._writer.read_only()

    def validate(self, point: Point, value: object) -> None:
        """Raise unless the point can take this value."""
        self._writer.encode(point, value)

    async def write(
        self, point: Point, value: object, *, force: bool = False, routine: bool = False
    ) -> None:
        """Write a value, and confirm it by reading back. See `Writer.write`."""
        await self._operations.run(
            partial(self._writer.write, point, value, force=force, routine=routine)
        )

    async def set_clock(self, clock: Point, now: Callable[[], datetime]) -> None:
        """Set the clock to the local time at which the request goes out."""
        self._writer.ensure_allowed()
        # The month is missing from FISCHER's table, so another setting could lie there.
        year, month, *_ = await self.read_words(clock.span)
        if year and month not in range(1, 13):
            raise InvalidInputError("clock_layout")
        # The clock takes whole seconds, so round to the nearest.
        await self.write(clock, lambda: now() + timedelta(seconds=0.5), force=True)

    async def read_batch(self, batch: BatchPoints) -> tuple[list[str], str]:
        """Read a batch's lines and its recipe from the instrument."""
        return await self._read_sequence(partial(read_batch, self._client, batch))

    async def write_texts(self, texts: Mapping[Point, str]) -> None:
        """Validate all texts, then write each one and confirm it by reading back."""
        await self._sequence(partial(write_texts, self._writer, texts))

    async def make_backup(self) -> dict[str, Any]:
        """Read all settings from the instrument, and return them as a backup."""
        return await self._read_sequence(partial(make_backup, self._client))

    async def restore(
        self, backup: Mapping[str, Any], *, dry_run: bool
    ) -> RestoreReport:
        """Validate the whole backup, then write the settings that differ."""
        return await self._sequence(
            partial(restore, self._writer, backup, dry_run=dry_run)
        )

    async def _sequence[T](self, steps: Callable[[], Awaitable[T]]) -> T:
        """Run an operation of several steps, one such operation at a time."""

        async def alone() -> T:
            async with AsyncExitStack() as held:
                async with self._stop_signal.interruptible():
                    await held.enter_async_context(self._one_sequence)
                return await steps()

        return await self._operations.run(alone)

    async def _read_sequence[T](self, steps: Callable[[], Awaitable[T]]) -> T:
        async def interruptibly() -> T:
            async with self._stop_signal.interruptible():
                return await steps()

        return await self._sequence(interruptibly)

    def _operation_done(self) -> None:
        self.on_operation_done()

    # Health

    async def compare_with_manual(self, *, stop_writes: bool = True) -> list[int]:
        """Return the addresses that contradict the manual and suggest another model.

        With `stop_writes`, any such address disables all writes.
        """
        if not self.identity.family.has_siblings:
            return []
        found = await misfits(self._session, self.model, Priority.POLL)
        self._writer.misfits = found if stop_writes else []
        return found

    async def check(self, on_progress: Callable[[float], None]) -> Check:
        """Read the whole register map, and compare it with the manual.

        The check stops when its caller is cancelled or the instrument is closed.
        """
        async with self._stop_signal.interruptible():
            return await check(self._session, self.model, on_progress)

    @property
    def epoch(self) -> int:
        """Return a number that grows whenever the instrument could have restarted."""
        return self._station.epoch

    @property
    def rest_after_failure(self) -> float:
        """Return the seconds to wait after a failed poll, to spare the other units.

        Each try can cost a time-out. All instruments that do not respond share half of
        the time that the other instruments' polls leave free.
        """
        station, load = self._station, self.line_load
        if station.gateway_may_be_down:
            return 0
        users = sum(not user.paused for user in station.line.users)
        silent = max(users - load.instruments, 1) if load.instruments else 1
        free = 1 - load.share
        if free <= 0:
            return math.inf
        return station.wire.timeout * (2 * silent / free - 1)

    @property
    def refused(self) -> frozenset[range]:
        """Return the listed addresses that the instrument does not serve."""
        return self._client.refused

    @property
    def health(self) -> Health:
        """Return the link's failure rate, poll duration and line load."""
        answers = self.failure is None
        return Health(
            failed_share=self._station.statistics.failed_share,
            poll_seconds=self._poll_seconds if answers else None,
            line_share=self.line_load.share if answers else None,
        )

    @property
    def line_load(self) -> Load:
        """Return the load from all instruments on this instrument's line."""
        return self._station.line.load

    def describe(self) -> dict[str, Any]:
        """Return the diagnostics data, with private values redacted."""
        return describe(self._client, self._wanted, self._meter.seconds)


def _is_in_use(channel: Point, values: Values) -> bool:
    # A channel with a broken probe or a value out of range is still in use.
    traits = channel.traits_for(values)
    value = values.get(channel.key, Fault.INVALID)
    return value is not Fault.INVALID and traits is not None and traits.active
