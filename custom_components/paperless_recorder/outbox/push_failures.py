"""Notice the failures that a phone's action only logs."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
import logging

from homeassistant.exceptions import HomeAssistantError

# If that name changes or its log is off, the repeats still cover a failed push.
_PUSH_LOGGER = logging.getLogger("homeassistant.components.mobile_app.notify")


@contextmanager
def raising_logged_failure() -> Iterator[None]:
    """Raise the first warning that `mobile_app` logs for a push in this task."""
    task, complaints = asyncio.current_task(), list[str]()

    def note(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING and asyncio.current_task() is task:
            complaints.append(record.getMessage())
        return True

    _PUSH_LOGGER.addFilter(note)
    try:
        yield
    finally:
        _PUSH_LOGGER.removeFilter(note)
    if complaints:
        raise HomeAssistantError(complaints[0])
