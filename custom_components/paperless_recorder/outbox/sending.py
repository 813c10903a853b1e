"""Make one attempt to send a mailbox, and note the outcome."""

from collections.abc import Sequence
from contextlib import suppress
import time

from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError, Unauthorized

from ..alarms.state import AlarmState
from ..common.presentation import phrase
from .compose import async_phone_data, message_of, subject_of, tag_of
from .mailbox import Mailbox
from .recipients import (
    CLEAR,
    async_send_to_entity,
    async_send_to_phone,
    cause_of,
    is_phone,
    name_of,
    phones_of,
)

MAX_PUSH_LENGTH = 1000


def forget_settled(mailbox: Mailbox, state: AlarmState) -> None:
    """Remove from a mailbox what has been acknowledged.

    An unsent loss that is over becomes a text, so that the recipient still learns of
    it.
    """
    if mailbox.loss and not state.is_unacknowledged(mailbox.loss[0]):
        (number, start, kind), mailbox.loss = mailbox.loss, None
        found = state.loss_with(number)
        if number in mailbox.unsent and not (found and found[1].is_acknowledged):
            mailbox.add_text(start, phrase(state.hass, f"{kind}_lost"))
            mailbox.texts.sort(key=lambda each: each[0])
    shown = len(mailbox.shown)
    for numbers in (mailbox.unsent, mailbox.reminder, mailbox.shown):
        numbers[:] = filter(state.is_unacknowledged, numbers)
    mailbox.is_outdated |= len(mailbox.shown) < shown
    if not (mailbox.repeats and mailbox.shown):
        mailbox.repeat_due = None


def to_repeat(mailbox: Mailbox, state: AlarmState) -> list[int]:
    """Return the numbers of the alarms and losses to repeat on a phone."""
    return [
        number
        for number in mailbox.shown
        if state.is_urgent(number, only_if_on=mailbox.is_hourly)
    ]


async def async_send_mailbox(
    hass: HomeAssistant, mailbox: Mailbox, state: AlarmState, *, is_repeat: bool
) -> bool:
    """Send a mailbox as one message. Return whether that had anything new in it.

    What comes meanwhile stays in the mailbox.
    """
    unsent, texts, reminder = [*mailbox.unsent], [*mailbox.texts], [*mailbox.reminder]
    phone = mailbox.recipient if is_phone(mailbox.recipient) else None
    numbers = sorted({*unsent, *reminder, *mailbox.shown})
    message = message_of(state, mailbox, numbers)
    alarms = list(filter(None, map(state.list.find, unsent)))
    name = name_of(hass, mailbox.recipient)
    was_outdated, mailbox.is_outdated = mailbox.is_outdated, False
    try:
        if phone is None:
            fields = {"message": message, "title": subject_of(message)}
            await async_send_to_entity(hass, mailbox.recipient, fields)
        elif numbers or texts:
            data = await async_phone_data(hass, phone, state, numbers)
            # A message that replaces a notification must not hide another.
            if numbers or was_outdated:
                data["tag"] = tag_of(mailbox.entry_id)
            if not (unsent or texts or reminder or is_repeat):
                data["alert_once"] = True
            await async_send_to_phone(hass, phone, message, data)
        else:
            await async_send_to_phone(
                hass, phone, CLEAR, {"tag": tag_of(mailbox.entry_id)}
            )
    except Exception as error:
        cause = cause_of(hass, error)
        state.async_note_sending(alarms, mailbox.recipient, name, time.time(), cause)
        raise
    mailbox.unsent = [each for each in mailbox.unsent if each not in unsent]
    mailbox.texts = [each for each in mailbox.texts if each not in texts]
    mailbox.reminder = [each for each in mailbox.reminder if each not in reminder]
    mailbox.dropped_texts = 0
    if phone:
        mailbox.shown = numbers
    state.async_note_sending(alarms, mailbox.recipient, name, time.time(), None)
    return bool(unsent)


async def async_send_joint_repeat(
    hass: HomeAssistant, phone: str, mailboxes: Sequence[tuple[Mailbox, AlarmState]]
) -> None:
    """Repeat the notifications on several instruments in one push."""
    lines = [
        message_of(state, each, to_repeat(each, state)) for each, state in mailboxes
    ]
    data = await async_phone_data(hass, phone) | {"tag": tag_of(None)}
    # A push holds about 4 KB.
    share = MAX_PUSH_LENGTH // len(lines)
    text = "\n".join(
        line if len(line) <= share else line[: share - 1] + "…" for line in lines
    )
    await async_send_to_phone(hass, phone, text, data)


async def async_send_refusal(
    state: AlarmState, phone: str | None, user_id: str | None, error: Exception
) -> None:
    """Notify a phone that its Acknowledge button was refused, and why."""
    hass = state.hass
    cause = cause_of(hass, error)
    if isinstance(error, Unauthorized):
        cause = phrase(hass, "notification_not_permitted")
    text = phrase(hass, "notification_refused", instrument=state.name, cause=cause)
    for each in [phone] if phone else phones_of(hass, user_id):
        with suppress(HomeAssistantError):
            await async_send_to_phone(hass, each, text, None)
