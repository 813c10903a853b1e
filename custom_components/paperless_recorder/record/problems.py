"""The repairs that say what is wrong with the record."""

from collections.abc import Iterable
from datetime import date, timedelta
import errno
import logging
from pathlib import Path
import sqlite3

from homeassistant.core import CoreState, HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.util import dt as dt_util

from ..common.presentation import as_plain_markdown, phrase
from ..const import DOMAIN
from .database import MIN_FREE_BYTES
from .schema import NewerFormatError

_LOGGER = logging.getLogger(__name__)

MAX_NAMED_PERIODS = 20


class RecordProblems:
    """Raises the record's repairs, and withdraws those whose cause has passed."""

    def __init__(self, hass: HomeAssistant, path: Path) -> None:
        """Start without a repair. `path` is the record's file, which they name."""
        self.write_failure: str | None = None
        """The key of the repair about failing writes, while they fail."""
        self._hass = hass
        self._path = path
        self._dropping = False

    @callback
    def async_write_failed(self, error: Exception) -> None:
        """Raise the repair that says why the record cannot be written."""
        if isinstance(error, NewerFormatError):
            key = "record_newer"
        elif (
            getattr(error, "errno", None) == errno.ENOSPC
            or getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL
        ):
            key = "record_disk_full"
        else:
            key = "record_not_written"
        if key != self.write_failure:
            _LOGGER.error("The record is not being written: %r", error)
            self._async_withdraw(self.write_failure)
        self.write_failure = key
        self._async_raise(key, is_transient=True, cause=str(error))

    @callback
    def async_written(self) -> None:
        """Withdraw the repair about a write that has failed."""
        self._async_withdraw(self.write_failure)
        self.write_failure, self._dropping = None, False

    @callback
    def async_dropped(self, since: float) -> None:
        """Raise the repair that says since when values or entries are lost."""
        if not self._dropping:
            self._dropping = True
            local = dt_util.as_local(dt_util.utc_from_timestamp(since))
            _LOGGER.error("The record has a gap from %s on", local)
            since_text = f"{local:{phrase(self._hass, 'report_date')} %H:%M}"
            self._async_raise("record_dropped", since=since_text)

    @callback
    def async_vanished(self) -> None:
        """Raise the repair that says that the record's file has disappeared."""
        _LOGGER.error("%s was deleted or lost, so a new record begins", self._path)
        self._async_raise("record_vanished")

    @callback
    def async_salvage_failed(self, damaged: Path, size: int, error: Exception) -> None:
        """Raise the repair that says why a damaged file is not salvaged yet."""
        key = "record_not_salvaged"
        if not ir.async_get(self._hass).async_get_issue(DOMAIN, key):
            _LOGGER.error("%s has not been salvaged yet: %r", damaged, error)
        needed = str(-(-(size + MIN_FREE_BYTES) // 1_000_000))
        self._async_raise(
            key, is_transient=True, file=str(damaged), cause=str(error), needed=needed
        )

    @callback
    def async_nothing_to_salvage(self) -> None:
        """Withdraw the repair about a salvage that has failed."""
        self._async_withdraw("record_not_salvaged")

    @callback
    def async_salvaged(
        self, damaged: Path, lost: Iterable[tuple[float, float]]
    ) -> None:
        """Raise the repair that lists the days on which a salvaged file lost data."""
        pattern = phrase(self._hass, "report_date")
        periods = [
            " - ".join(dict.fromkeys(day.strftime(pattern) for day in period))
            for period in _days_of(lost)
        ]
        if len(periods) > MAX_NAMED_PERIODS:
            periods[MAX_NAMED_PERIODS - 1 : -1] = ["…"]
        days = ", ".join(periods) or phrase(self._hass, "record_no_day_lost")
        _LOGGER.warning("%s has been salvaged. Days with a loss: %s", damaged, days)
        self._async_raise("record_damaged", file=str(damaged), days=days)

    @property
    def _can_save(self) -> bool:
        """Whether Home Assistant is yet to write its storage for the last time."""
        return self._hass.state is not CoreState.final_write

    @callback
    def _async_withdraw(self, key: str | None) -> None:
        if key and self._can_save:
            ir.async_delete_issue(self._hass, DOMAIN, key)

    @callback
    def _async_raise(
        self, key: str, *, is_transient: bool = False, **details: str
    ) -> None:
        """Raise a repair. One that is not transient stays until a user confirms it."""
        if not self._can_save:
            return
        common = {"file": str(self._path), "reserve": str(MIN_FREE_BYTES // 1_000_000)}
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            key,
            is_fixable=not is_transient,
            is_persistent=not is_transient,
            severity=ir.IssueSeverity.ERROR,
            translation_key=key,
            translation_placeholders={
                name: as_plain_markdown(text)
                for name, text in (common | details).items()
            },
        )


def _days_of(times: Iterable[tuple[float, float]]) -> list[tuple[date, date]]:
    """Return the first and last of each run of local days that the periods touch."""
    runs: list[tuple[date, date]] = []
    for start, until in sorted(times):
        first, last = (
            dt_util.as_local(dt_util.utc_from_timestamp(each)).date()
            for each in (start, max(start, until - 0.001))
        )
        if runs and first <= runs[-1][1] + timedelta(days=1):
            first, earlier_last = runs.pop()
            last = max(last, earlier_last)
        runs.append((first, last))
    return runs
