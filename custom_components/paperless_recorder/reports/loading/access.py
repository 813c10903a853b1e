"""Open the record and, only where it is needed, Home Assistant's history."""

from collections import deque
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from contextlib import suppress
import sqlite3

from homeassistant.components.recorder import DOMAIN as RECORDER_DOMAIN
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.util import dt as dt_util

from ...common.internals import (
    InternalsChangedError,
    async_preload,
    relying_on_internals,
)
from ...common.presentation import refusal
from ...const import DOMAIN
from ...record.reader import Reader
from ...record.writer import async_get_record
from ..data_types import Period, SourceEntity
from .batch import Batch, batches_in, last_batch
from .history_source import HistorySource, RecorderHistory, before_the_record
from .signals import async_purged_batch


async def _async_read[T](
    hass: HomeAssistant,
    names: Iterable[str],
    work: Callable[[Mapping[str, Reader]], Awaitable[T]],
) -> T:
    """Run `work` with readers of these instruments' records. Translate failures."""
    try:
        return await async_get_record(hass).async_read(set(names), work)
    except sqlite3.Error as error:
        raise HomeAssistantError(
            translation_domain=DOMAIN,
            translation_key="report_record_failed",
            translation_placeholders={"cause": str(error)},
        ) from error


async def _async_with_history[T](
    hass: HomeAssistant, work: Callable[[RecorderHistory | None], T], *, needed: bool
) -> T:
    """Run `work` in a thread, with Home Assistant's history if there is one.

    Without a recorder, raise if the history is `needed`.
    """
    if RECORDER_DOMAIN in hass.config.components:
        with relying_on_internals():
            await async_preload(hass, "..history.database", __package__)
            from ..history.database import async_with_database  # noqa: PLC0415

            return await async_with_database(hass, work)
    if needed:
        raise refusal("report_no_recorder")
    return await hass.async_add_executor_job(work, None)


async def async_last_batch(
    hass: HomeAssistant, signal: SourceEntity, *, ended: bool, at: float | None = None
) -> Batch | None:
    """Return a signal's last batch. With `ended`, a running batch does not count."""

    async def read(readers: Mapping[str, Reader]) -> Batch | None:
        # A poll of this very moment counts.
        now = dt_util.utcnow().timestamp() + 0.002

        def find(recorder: RecorderHistory | None) -> Batch | None:
            return last_batch(
                lambda period: HistorySource(
                    period, [signal], readers, recorder
                ).segments(signal),
                now,
                ended=ended,
                at=at,
            )

        if signal.recorded is None:
            batch = await _async_with_history(hass, find, needed=True)
        else:
            batch = await hass.async_add_executor_job(find, None)
            if batch is None or batch.last_off is None:
                with suppress(InternalsChangedError):
                    batch = await _async_with_history(hass, find, needed=False)
        return batch

    batch = await _async_read(
        hass, signal.recorded[:1] if signal.recorded else (), read
    )
    return batch or (async_purged_batch(hass, signal.entity_id) if at is None else None)


async def async_batches(
    hass: HomeAssistant, signal: SourceEntity, period: Period, most: int
) -> list[Batch]:
    """Return up to `most` of a period's last batches, the latest first."""

    async def read(readers: Mapping[str, Reader]) -> list[Batch]:
        def find(recorder: RecorderHistory | None) -> list[Batch]:
            segments = HistorySource(period, [signal], readers, recorder).segments(
                signal
            )
            return list(deque(batches_in(segments), most))[::-1]

        return await _async_with_history(hass, find, needed=signal.recorded is None)

    return await _async_read(hass, signal.recorded[:1] if signal.recorded else (), read)


async def async_with_history_source[T](
    hass: HomeAssistant,
    period: Period,
    sources: Sequence[SourceEntity],
    work: Callable[[HistorySource], T],
    instrument: str | None = None,
) -> T:
    """Run `work` in a thread, with the history of some entities in a period.

    The record of `instrument` is opened too, even if none of the entities is its own.
    """
    names = [each.recorded[0] for each in sources if each.recorded]
    names += [instrument] if instrument else []
    foreign = not all(each.recorded for each in sources)

    async def read(readers: Mapping[str, Reader]) -> T:
        history_failure = None

        def run(recorder: RecorderHistory | None) -> T:
            history = HistorySource(period, sources, readers, recorder)
            history.history_failure = history_failure
            return work(history)

        def unrecorded() -> set[Period | None]:
            spans = (each.span(period.start, period.end) for each in readers.values())
            return set(map(before_the_record, spans))

        missing = await hass.async_add_executor_job(unrecorded)
        if foreign or any(missing):
            try:
                return await _async_with_history(hass, run, needed=foreign)
            except InternalsChangedError as error:
                if foreign or period in missing:
                    raise
                history_failure = error.cause
        return await hass.async_add_executor_job(run, None)

    return await _async_read(hass, names, read)
