"""What one recipient is yet to get. Times are on the outbox's own clock."""

from dataclasses import dataclass, field
from typing import Any

# After its first sending, a phone's notification is repeated after these seconds.
REPEAT_WAIT_SECONDS = (120, 480, 1200)
HOURLY_REPEAT_SECONDS = 3600
# The wait after each failure in a row. A send can hang for its time-out on top.
RETRY_WAIT_SECONDS = (15, 30, 60, 120, 180)
MAX_TEXTS = 10
TEXT_RETRY_SECONDS = 7 * 86400


@dataclass(eq=False, kw_only=True)
class Delivery:
    """An alarm message or a report that is sent to one recipient until that works."""

    recipient: str
    """A notify entity's ID, or a phone's device ID."""
    due: float | None = None
    """When to send, if there is anything to send."""
    failures: int = 0
    failing_since: float | None = None
    cause: str = ""

    def fail(self, now: float, cause: str) -> None:
        """Count a failed attempt, and set the time of the next one."""
        self.due = (
            now + RETRY_WAIT_SECONDS[min(self.failures, len(RETRY_WAIT_SECONDS) - 1)]
        )
        self.failures, self.cause = self.failures + 1, cause
        if self.failing_since is None:
            self.failing_since = now

    def succeed(self) -> None:
        """Forget the failed attempts."""
        self.failures, self.failing_since, self.cause = 0, None, ""


@dataclass(eq=False, kw_only=True)
class ReportMail(Delivery):
    """A report's e-mail."""

    report: str
    """The report's title."""
    mail: dict[str, Any]
    """The fields of `smtp.send_message`."""
    expires: float


@dataclass(eq=False, kw_only=True)
class Mailbox(Delivery):
    """All that one recipient is yet to get about one instrument.

    It goes out as a single message, however much it holds.
    """

    entry_id: str
    unsent: list[int] = field(default_factory=list)
    """The numbers of the alarms and losses that have not been sent yet."""
    texts: list[tuple[float, str]] = field(default_factory=list)
    """Messages that nobody acknowledges, such as an alarm's end, with their time."""
    loss: tuple[int, float, str] | None = None
    """An unsent loss's number, start and kind, which outlast the loss itself."""
    dropped_texts: int = 0
    reminder: list[int] = field(default_factory=list)
    """The numbers that a reminder is due for."""
    shown: list[int] = field(default_factory=list)
    """The numbers that a phone's notification names, until they are acknowledged."""
    is_outdated: bool = False
    """Whether the phone's notification names something that is over."""
    is_joint: bool = False
    """Whether the phone also shows the alarms in a repeat for several instruments."""
    repeats: bool = False
    repeat_step: int = 0
    repeat_due: float | None = None

    @property
    def has_news(self) -> bool:
        """Whether the mailbox holds an alarm, a text or a reminder that is unsent."""
        return bool(self.unsent or self.texts or self.reminder)

    def add_text(self, time: float, text: str) -> None:
        """Add a message. Beyond `MAX_TEXTS`, the oldest ones are only counted."""
        self.texts.append((time, text))
        self.dropped_texts += len(self.texts[:-MAX_TEXTS])
        del self.texts[:-MAX_TEXTS]

    def drop_stale_texts(self, now: float) -> None:
        """Give up on messages that no acknowledgement ends, after a week of failure."""
        since = self.failing_since
        if not self.unsent and since is not None and now - since > TEXT_RETRY_SECONDS:
            self.texts, self.dropped_texts = [], 0

    def plan_repeat(self, now: float, step: int) -> None:
        """Repeat the phone's notification after the wait of this step."""
        wait = (
            REPEAT_WAIT_SECONDS[step]
            if step < len(REPEAT_WAIT_SECONDS)
            else HOURLY_REPEAT_SECONDS
        )
        self.repeat_step, self.repeat_due = step, now + wait

    @property
    def is_hourly(self) -> bool:
        """Whether repeats have become hourly. Those are only for alarms that are on."""
        return self.repeat_step >= len(REPEAT_WAIT_SECONDS)
