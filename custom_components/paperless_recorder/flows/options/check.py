"""The options flow's steps that check an instrument against its manual."""

import asyncio
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from homeassistant.config_entries import ConfigEntryState, ConfigFlowResult, OptionsFlow
from homeassistant.core import HomeAssistant

from ...common.presentation import as_plain_markdown, error_message, phrase, point_name
from ...common.storage import async_memory
from ...instruments import (
    Check,
    ClockReading,
    Instrument,
    InstrumentError,
    Integer,
    Kind,
    Point,
    Response,
)

MAX_LISTED_ITEMS = 5


class CheckSteps(OptionsFlow):
    """Options steps that run the instrument check and show its result."""

    _checking: asyncio.Task[dict[str, str]] | None = None

    async def async_step_check(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Read the whole register map, and show a progress bar meanwhile."""
        if self._checking is None:
            if self.config_entry.state is not ConfigEntryState.LOADED:
                return self.async_abort(reason="not_loaded")
            self._checking = self.hass.async_create_task(
                self._async_check(), eager_start=False
            )
        if self._checking.done():
            return self.async_show_progress_done(next_step_id="checked")
        return self.async_show_progress(
            step_id="check", progress_action="check", progress_task=self._checking
        )

    async def _async_check(self) -> dict[str, str]:
        hass, entry = self.hass, self.config_entry
        instrument: Instrument = entry.runtime_data.instrument
        try:
            check = await instrument.check(self.async_update_progress)
        except InstrumentError as error:
            return {"cause": as_plain_markdown(error_message(hass, error, entry.title))}
        async_memory(hass, entry).last_check = check.describe()
        return {
            "confirmed": _listed(_confirmed(hass, instrument, check)),
            "differs": _listed(_differences(hass, check))
            or phrase(hass, "check_nothing"),
            "compare": _listed(_to_compare(hass, instrument, check)),
        }

    async def async_step_checked(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Show the result of the check."""
        assert self._checking is not None
        texts = self._checking.result()
        if "cause" in texts:
            return self.async_abort(
                reason="check_failed", description_placeholders=texts
            )
        if user_input is not None:
            return self.async_abort(reason="check_kept")
        return self.async_show_form(step_id="checked", description_placeholders=texts)


def _listed(lines: Iterable[str]) -> str:
    return "\n".join(f"- {line}" for line in lines)


def _names(hass: HomeAssistant, points: Sequence[Point]) -> str:
    names = [as_plain_markdown(point_name(hass, p)) for p in points[:MAX_LISTED_ITEMS]]
    return ", ".join(names + ["…"] * (len(points) > MAX_LISTED_ITEMS))


def _confirmed(
    hass: HomeAssistant, instrument: Instrument, check: Check
) -> Iterator[str]:
    yield phrase(
        hass, "check_read", count=check.read, total=len(instrument.model.points)
    )
    if not check.odd and not check.misfits:
        yield phrase(hass, "check_formats")
    if check.unlisted is Response.EXCEPTION:
        yield phrase(hass, "check_exception")
    if check.reads_inside_text:
        yield phrase(hass, "check_long_texts")
    if check.encodings:
        yield phrase(
            hass, "check_encoding", encodings=", ".join(sorted(check.encodings))
        )


def _differences(hass: HomeAssistant, check: Check) -> Iterator[str]:
    for key, points in (("check_unread", check.unread), ("check_odd", check.odd)):
        if points:
            yield phrase(hass, key, count=len(points), names=_names(hass, points))
    if check.misfits:
        addresses = ", ".join(f"0x{at:04X}" for at in check.misfits[:MAX_LISTED_ITEMS])
        yield phrase(hass, "check_misfits", addresses=addresses)
    if check.unlisted is Response.SILENCE:
        yield phrase(hass, "check_silence")
    if check.reads_inside_text is False:
        yield phrase(hass, "check_no_long_texts")


def _to_compare(hass: HomeAssistant, instrument: Instrument, check: Check) -> list[str]:
    """Return sample values for the user to compare with the instrument's screen.

    Each value tests an assumption about a format that no read can confirm.
    """
    points = instrument.model.points
    known = [(p, check.values[p.key]) for p in points if p.key in check.values]
    candidates = (
        (p for p, v in known if p.kind is Kind.CHANNEL and isinstance(v, float)),
        (p for p, v in known if isinstance(v, ClockReading)),
        (
            p
            for p, v in known
            if v
            and p.kind in (Kind.INPUT, Kind.CHANNEL)
            and isinstance(p.format, Integer)
            and p.format.size == 2
        ),
        (p for p, v in known if isinstance(v, str) and not v.isascii()),
        (p for p, v in known if p.kind is Kind.COUNTER and isinstance(v, float)),
    )
    lines = []
    for point in filter(None, (next(each, None) for each in candidates)):
        value, name = check.values[point.key], point_name(hass, point)
        if isinstance(value, ClockReading):
            name, value = phrase(hass, "check_clock"), value.shown.isoformat(" ")
        lines.append(as_plain_markdown(f"{name}: {str(value)[:40]}"))
    return lines[:3]
