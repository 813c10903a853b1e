"""Keep notifications, and send each when it is due."""

import asyncio
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from functools import partial
import logging
import math
import time
from typing import Any

from homeassistant.config_entries import SIGNAL_CONFIG_ENTRY_CHANGED
from homeassistant.core import (
    CALLBACK_TYPE,
    CoreState,
    HassJob,
    HomeAssistant,
    callback,
)
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.dispatcher import (
    async_dispatcher_connect,
    async_dispatcher_send,
)
from homeassistant.helpers.event import async_call_later
from homeassistant.helpers.singleton import singleton
from homeassistant.helpers.start import async_at_started
from homeassistant.util.hass_dict import HassKey
from homeassistant.util.signal_type import SignalType

from ..alarms.actions import BUTTON_REFUSED
from ..alarms.manager import MANAGER, async_get_manager
from ..alarms.state import ALARMS_CHANGED, AlarmState
from ..const import DOMAIN
from .compose import tag_of
from .mailbox import Delivery, Mailbox, ReportMail
from .problems import (
    REPAIR_AFTER_SECONDS,
    FailingRecipients,
    async_dismiss_failure,
    async_show_failure,
)
from .recipients import (
    CLEAR,
    SMTP,
    async_review_shared_names,
    async_send_to_entity,
    async_send_to_phone,
    cause_of,
    is_phone,
)
from .repeats import MAX_SEPARATE, RepeatBudget
from .sending import (
    async_send_joint_repeat,
    async_send_mailbox,
    async_send_refusal,
    forget_settled,
    to_repeat,
)
from .storage import OutboxStore

_LOGGER = logging.getLogger(__name__)

OUTBOX: HassKey[Outbox] = HassKey(f"{DOMAIN}_outbox")
OUTBOX_CHANGED: SignalType[()] = SignalType(f"{DOMAIN}_outbox")

REPORT_RETRY_SECONDS = 86400
MAX_REPORT_MAILS = 200


class Outbox:
    """Sends notifications and reports, and retries those that fail.

    Each recipient has a task of its own, so that none delays another.
    """

    def __init__(self, hass: HomeAssistant) -> None:
        """Create the outbox. `async_load` reads what was stored."""
        self.deliveries: list[Delivery] = []
        self._hass = hass
        self._store = OutboxStore(hass, self._now)
        self._failing = FailingRecipients(hass)
        self._budget = RepeatBudget()
        self._senders: dict[str, asyncio.Task[None]] = {}
        self._followed: set[str] = set()
        self._timer: tuple[float, CALLBACK_TYPE] | None = None
        self._timers_ahead = 0.0

    def _now(self) -> float:
        """Return the outbox's monotonic time, never before that of a fired timer."""
        return time.monotonic() + self._timers_ahead

    async def async_load(self) -> None:
        """Load the stored outbox, and send it once Home Assistant has started."""
        await async_get_manager(self._hass)
        async_dispatcher_connect(self._hass, BUTTON_REFUSED, async_send_refusal)
        async_dispatcher_connect(
            self._hass,
            SIGNAL_CONFIG_ENTRY_CHANGED,
            partial(async_review_shared_names, self._hass),
        )
        self.deliveries = await self._store.async_load()
        for mailbox in self._mailboxes():
            self._follow(mailbox.entry_id)
        if self.deliveries:
            async_at_started(self._hass, self._async_changed)

    def _mailboxes(self) -> list[Mailbox]:
        return [each for each in self.deliveries if isinstance(each, Mailbox)]

    def _state(self, mailbox: Mailbox) -> AlarmState | None:
        """Return a mailbox's instrument, unless that is deleted or disabled."""
        manager = self._hass.data.get(MANAGER)
        state = manager.find(mailbox.entry_id) if manager else None
        return None if state is None or state.is_disabled else state

    def _follow(self, entry_id: str) -> None:
        if entry_id not in self._followed:
            self._followed.add(entry_id)
            signal = ALARMS_CHANGED.format(entry_id)
            async_dispatcher_connect(self._hass, signal, self._async_review)

    @callback
    def async_add(
        self,
        state: AlarmState,
        recipients: Iterable[str],
        *,
        numbers: Collection[int] = (),
        reminder: Collection[int] = (),
        text: str | None = None,
        repeats: bool = False,
    ) -> None:
        """Queue alarms or a loss by their `numbers`, a `reminder`, or a `text`."""
        entry_id, now = state.entry.entry_id, self._now()
        known = {e.recipient: e for e in self._mailboxes() if e.entry_id == entry_id}
        self._follow(entry_id)
        for recipient in recipients:
            if (mailbox := known.get(recipient)) is None:
                mailbox = Mailbox(recipient=recipient, entry_id=entry_id)
                self.deliveries.append(mailbox)
            # Two automations can name the same recipient.
            mailbox.unsent += [
                number
                for number in numbers
                if number not in (*mailbox.unsent, *mailbox.shown)
                and not state.was_sent(number, recipient)
            ]
            for kind, loss in filter(None, map(state.loss_with, numbers)):
                mailbox.loss = loss.number, loss.start, kind
            mailbox.reminder = sorted({*mailbox.reminder, *reminder})
            if text and text not in (each for _, each in mailbox.texts[-1:]):
                mailbox.add_text(time.time(), text)
            mailbox.repeats = repeats and is_phone(recipient)
            mailbox.due = now
        self._async_changed()

    async def async_mail_report(
        self, recipients: Collection[str], report: str, mail: dict[str, Any]
    ) -> None:
        """Queue a report's e-mail, and wait for one attempt to each recipient."""
        now = self._now()
        self.deliveries += [
            ReportMail(
                recipient=each,
                report=report,
                mail=mail,
                due=now,
                expires=now + REPORT_RETRY_SECONDS,
            )
            for each in recipients
        ]
        mails = [each for each in self.deliveries if isinstance(each, ReportMail)]
        for oldest in mails[:-MAX_REPORT_MAILS]:
            self._async_give_up(oldest)
        self._async_changed()
        if senders := [
            self._senders[each] for each in self._senders.keys() & recipients
        ]:
            await asyncio.wait(senders)

    @callback
    def _async_changed(self, _hass: object = None) -> None:
        self._store.async_save(lambda: self.deliveries)
        self._async_review()
        async_dispatcher_send(self._hass, OUTBOX_CHANGED)

    @callback
    def _async_review(self) -> None:
        """Drop what is acknowledged or sent, and send what is due."""
        if self._hass.state is not CoreState.running:
            return
        now, before = self._now(), len(self.deliveries)
        for mailbox in self._mailboxes():
            if mailbox.recipient not in self._senders:
                self._tidy(mailbox, now)
        self._failing.async_review(self.deliveries, now)
        if len(self.deliveries) < before:
            self._store.async_save(lambda: self.deliveries)
            async_dispatcher_send(self._hass, OUTBOX_CHANGED)
        times = list(self._due_times())
        for recipient in {recipient for due, recipient in times if due <= now}:
            self._senders[recipient] = self._hass.async_create_background_task(
                self._async_serve(recipient), f"{DOMAIN} outbox", eager_start=False
            )
        repairs = (
            each.failing_since + REPAIR_AFTER_SECONDS
            for each in self.deliveries
            if each.failing_since is not None
        )
        later = (due for due in (*repairs, *(due for due, _ in times)) if due > now)
        self._async_wake_at(min(later, default=None))

    def _tidy(self, mailbox: Mailbox, now: float) -> None:
        if state := self._state(mailbox):
            forget_settled(mailbox, state)
            mailbox.drop_stale_texts(now)
            if mailbox.has_news or mailbox.is_outdated:
                mailbox.due = now if mailbox.due is None else mailbox.due
                return
            mailbox.due = None
            if self._repeat_due(mailbox) == math.inf:
                mailbox.succeed()
            if mailbox.shown:
                return
        self.deliveries.remove(mailbox)

    def _repeat_due(self, mailbox: Mailbox) -> float:
        state = self._state(mailbox)
        if mailbox.repeat_due is None or not (state and to_repeat(mailbox, state)):
            return math.inf
        return max(mailbox.repeat_due, self._budget.next_allowed(mailbox.recipient))

    def _due(self, delivery: Delivery) -> float:
        if delivery.due is not None:
            return delivery.due
        return self._repeat_due(delivery) if isinstance(delivery, Mailbox) else math.inf

    def _due_times(self) -> Iterator[tuple[float, str]]:
        """Yield each due time with its recipient, unless a send to that is running."""
        for each in self.deliveries:
            if each.recipient not in self._senders and self._due(each) < math.inf:
                yield self._due(each), each.recipient

    @callback
    def _async_wake_at(self, due: float | None) -> None:
        if due == (self._timer and self._timer[0]):
            return
        if self._timer:
            self._timer[1]()
        self._timer = None
        if due is not None:
            job = HassJob(partial(self._async_wake, due), cancel_on_shutdown=True)
            self._timer = due, async_call_later(self._hass, due - self._now(), job)

    @callback
    def _async_wake(self, due: float, _now: object) -> None:
        self._timer = None
        self._timers_ahead += max(due - self._now() + 1e-6, 0)
        self._async_review()

    async def _async_serve(self, recipient: str) -> None:
        """Try once a recipient's mailboxes that are due, and then one report.

        Further reports get a turn each, so that they cannot hold up an alarm.
        """
        own = [each for each in self.deliveries if each.recipient == recipient]
        mailboxes = [each for each in own if isinstance(each, Mailbox)]
        reports = sorted((e for e in own if isinstance(e, ReportMail)), key=self._due)
        try:
            for each in (*mailboxes, *reports[:1]):
                if isinstance(each, Mailbox):
                    self._tidy(each, self._now())
                if each in self.deliveries and self._due(each) <= self._now():
                    await self._async_try(each)
                    self._store.async_save(lambda: self.deliveries)
            if any(each.is_joint for each in mailboxes):
                await self._async_clear_joint_repeat(recipient)
        finally:
            del self._senders[recipient]
        self._async_changed()

    async def _async_try(self, delivery: Delivery) -> None:
        try:
            if isinstance(delivery, Mailbox):
                await self._async_send_mailbox(delivery)
            elif isinstance(delivery, ReportMail):
                await self._async_send_report(delivery)
        except Exception as error:  # noqa: BLE001
            cause = cause_of(self._hass, error)
            if not delivery.failures:
                _LOGGER.warning("Sending to %s failed: %s", delivery.recipient, cause)
            delivery.fail(self._now(), cause)
            if isinstance(delivery, ReportMail):
                self._async_report_failed(delivery)
            elif isinstance(delivery, Mailbox) and not delivery.has_news:
                # A repeat is tried again by itself. A mere clearing is not worth it.
                delivery.repeat_due = delivery.repeat_due and delivery.due
                delivery.due = None

    async def _async_send_mailbox(self, mailbox: Mailbox) -> None:
        if (state := self._state(mailbox)) is None:
            return
        is_repeat, mailbox.due = mailbox.due is None, None
        if is_repeat and await self._async_repeat_jointly(mailbox.recipient):
            return
        had_new = await async_send_mailbox(
            self._hass, mailbox, state, is_repeat=is_repeat
        )
        mailbox.succeed()
        if is_repeat:
            self._budget.spend(mailbox.recipient, self._now())
        if mailbox.repeats and (had_new or is_repeat):
            mailbox.plan_repeat(self._now(), 0 if had_new else mailbox.repeat_step + 1)

    async def _async_repeat_jointly(self, phone: str) -> bool:
        """Repeat all of a phone's instruments in one push, if there are many.

        Return whether that was done.
        """
        pending = [
            (each, state)
            for each in self._mailboxes()
            if each.recipient == phone
            and each.due is None
            and self._repeat_due(each) < math.inf
            and (state := self._state(each))
        ]
        if len(pending) <= MAX_SEPARATE:
            return False
        await async_send_joint_repeat(self._hass, phone, pending)
        self._budget.spend(phone, now := self._now())
        for each, _ in pending:
            each.succeed()
            each.is_joint = True
            # Those that are due soon join this one, so they stay together.
            if each.is_hourly or (each.repeat_due or 0) <= now + 60:
                each.plan_repeat(now, each.repeat_step + 1)
        return True

    async def _async_clear_joint_repeat(self, phone: str) -> None:
        """Remove a joint repeat once all that it names is acknowledged or over."""
        own = [each for each in self._mailboxes() if each.recipient == phone]
        if not any(each.is_joint and each.shown for each in own):
            for each in own:
                each.is_joint = False
            with suppress(HomeAssistantError):
                await async_send_to_phone(
                    self._hass, phone, CLEAR, {"tag": tag_of(None)}
                )

    async def _async_send_report(self, mail: ReportMail) -> None:
        await async_send_to_entity(self._hass, mail.recipient, mail.mail, SMTP)
        with suppress(ValueError):
            self.deliveries.remove(mail)
        names = {"report": mail.report, "to": mail.recipient}
        async_dismiss_failure(self._hass, "report_not_sent", **names)

    @callback
    def _async_report_failed(self, mail: ReportMail) -> None:
        if self._now() >= mail.expires:
            self._async_give_up(mail)
        elif mail.failures == 1:
            names = {"report": mail.report, "to": mail.recipient}
            async_show_failure(self._hass, "report_not_sent", mail.cause, **names)

    @callback
    def _async_give_up(self, mail: ReportMail) -> None:
        with suppress(ValueError):
            self.deliveries.remove(mail)
        names = {"report": mail.report, "to": mail.recipient}
        async_dismiss_failure(self._hass, "report_not_sent", **names)
        async_show_failure(self._hass, "report_given_up", mail.cause, **names)


@singleton(OUTBOX, async_=True)
async def async_get_outbox(hass: HomeAssistant) -> Outbox:
    """Return the outbox, which is loaded on first use."""
    outbox = Outbox(hass)
    await outbox.async_load()
    return outbox
