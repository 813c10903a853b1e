"""Compose a mailbox's message, at the moment of sending."""

from collections.abc import Collection, Iterator
import time
from typing import Any

from homeassistant.core import HomeAssistant

from ..alarms.alarm import Alarm
from ..alarms.messages import buttons, listed
from ..alarms.state import COUNT, AlarmState
from ..alarms.wording import AlarmWording
from ..const import DOMAIN
from ..instruments import Level
from .mailbox import Mailbox
from .recipients import registration_of

# A message that is sent later than this says when it happened.
LATE_SECONDS = 60
MAX_SUBJECT_LENGTH = 150


def _dated(
    say: AlarmWording, text: str, start: float, end: float | None, due: float = 0
) -> str:
    """Add the time of an event to its text, if the message is late.

    The message was due at `due`, or else at `start`.
    """
    if abs(time.time() - (due or start)) < LATE_SECONDS:
        return text
    if end is None:
        return say.phrase("notification_at", summary=text, time=say.moment(start))
    return say.phrase(
        "notification_between",
        summary=text,
        start=say.moment(start),
        end=say.moment(end),
    )


def _summaries(state: AlarmState, numbers: Collection[int]) -> Iterator[str]:
    """Yield the loss, and then each point's latest alarm, with warnings last."""
    say = AlarmWording.of(state.hass)
    for kind, loss in state.losses.by_kind.items():
        if loss.number in numbers:
            yield _dated(
                say, say.phrase(f"{kind}_lost"), loss.start, None, loss.number / 1000
            )
    alarms = filter(None, map(state.list.find, sorted(numbers)))
    latest: dict[object, Alarm] = {(each.point, each.side): each for each in alarms}
    for alarm in sorted(
        latest.values(),
        key=lambda each: (each.level is Level.WARNING, not each.channel),
    ):
        yield _dated(say, say.summary(alarm), alarm.start, alarm.end)


def message_of(state: AlarmState, mailbox: Mailbox, earlier: Collection[int]) -> str:
    """Return a mailbox's news, and then the earlier alarms that are unacknowledged."""
    say = AlarmWording.of(state.hass)
    news = list(_summaries(state, mailbox.unsent))
    news += [_dated(say, text, at, None) for at, text in mailbox.texts]
    parts = [listed(say, news, mailbox.dropped_texts)] if news else []
    if old := list(_summaries(state, set(earlier) - set(mailbox.unsent))):
        parts.append(say.phrase("alarm_unanswered", alarms=listed(say, old)))
    return f"{state.name}: {'; '.join(parts)}"


def subject_of(message: str) -> str:
    """Return an e-mail's subject, which is its message's beginning on one line."""
    line = " ".join(message.split())
    too_long = len(line) > MAX_SUBJECT_LENGTH
    return line[: MAX_SUBJECT_LENGTH - 1] + "…" if too_long else line


def tag_of(entry_id: str | None) -> str:
    """Return the tag by which a push replaces an earlier one on the instrument.

    Without an entry, it is the tag of a repeat for several instruments.
    """
    return f"{DOMAIN}_{entry_id or 'all'}"


async def async_phone_data(
    hass: HomeAssistant,
    phone: str,
    state: AlarmState | None = None,
    numbers: Collection[int] = (),
) -> dict[str, Any]:
    """Return what makes a push urgent, open its instrument, and offer buttons."""
    entry = registration_of(hass, phone)
    user = entry and await hass.auth.async_get_user(entry.data.get("user_id", ""))
    if user and not user.is_admin:
        # Only an administrator may open a device's page.
        entity_id = state and state.entity_id(COUNT)
        url = f"/?more-info-entity-id={entity_id}" if entity_id else "/"
    elif state and state.device:
        url = f"/config/devices/device/{state.device.id}"
    else:
        url = f"/config/integrations/integration/{DOMAIN}"
    data: dict[str, Any] = {
        "priority": "high",
        "ttl": 0,
        "url": url,
        "clickAction": url,
    }
    if state and numbers:
        data["actions"] = buttons(state, numbers, phone)
    return data
