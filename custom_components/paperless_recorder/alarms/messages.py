"""The finished words that a trigger hands to an automation."""

from collections.abc import Sequence
from typing import Any

from homeassistant.const import ATTR_DEVICE_ID, Platform

from ..common.presentation import phrase
from ..const import DOMAIN
from ..instruments import Level
from .alarm import Alarm
from .description import (
    ALARM_RAISED,
    ATTR_FOUND_ON,
    ATTR_LEVEL,
    ATTR_SIDE,
    ATTR_SUMMARY,
    PROBE_FAILED,
)
from .state import AlarmState, Change, LossKind
from .wording import AlarmWording

ANSWER = f"{DOMAIN}_acknowledge"
MOST_NAMED = 10

type Message = dict[str, Any]


def _message(
    state: AlarmState, event: str, text: str, numbers: Sequence[int] = ()
) -> Message:
    device, buttons = state.device, []
    if numbers:
        action = f"{ANSWER} {state.entry.entry_id} {min(numbers)} {max(numbers)}"
        buttons = [
            {"action": action, "title": phrase(state.hass, "alarm_acknowledge")},
            {
                "action": f"{action} note",
                "title": phrase(state.hass, "alarm_acknowledge_with_note"),
                "behavior": "textInput",
            },
        ]
    return {
        ATTR_DEVICE_ID: device and device.id,
        "instrument": state.name,
        "event_type": event,
        "message": f"{state.name}: {text}",
        "buttons": buttons,
        # A template cannot ask for this, and a missing action ends an automation.
        "phone_actions": [
            f"{Platform.NOTIFY}.{name}"
            for name in state.hass.services.async_services_for_domain(Platform.NOTIFY)
            if name.startswith("mobile_app_")
        ],
    }


def _listed(state: AlarmState, summaries: Sequence[str]) -> str:
    named = list(summaries[:MOST_NAMED])
    if more := len(summaries) - len(named):
        named.append(phrase(state.hass, "alarm_more", count=more))
    return "; ".join(named)


def of_changes(state: AlarmState, changes: Sequence[Change]) -> Message:
    """Return one message for a poll, with what concerns a channel first."""
    ordered = sorted(changes, key=lambda each: "channel" not in each["attributes"])
    attributes = [each["attributes"] for each in ordered]
    numbers = [each["number"] for each in ordered if each["number"]]
    text = _listed(state, [each[ATTR_SUMMARY] for each in attributes])
    worst = max(attributes, key=lambda each: each[ATTR_LEVEL] == Level.ALARM)
    return _message(state, ordered[0]["event_type"], text, numbers) | {
        "points": [each["point"] for each in attributes],
        ATTR_FOUND_ON: any(each.get(ATTR_FOUND_ON) for each in attributes),
        ATTR_LEVEL: worst[ATTR_LEVEL],
        ATTR_SIDE: worst[ATTR_SIDE],
    }


def as_change(state: AlarmState, alarm: Alarm) -> Change:
    """Return the change that notifies of an alarm whose event has fired already."""
    return Change(
        event_type=PROBE_FAILED if "error" in alarm.facts else ALARM_RAISED,
        attributes={
            "point": alarm.point,
            ATTR_SUMMARY: AlarmWording.of(state.hass).summary(alarm),
            ATTR_LEVEL: alarm.level.value,
            ATTR_SIDE: alarm.side and alarm.side.value,
        },
        number=alarm.number,
        notifies=True,
        is_event=False,
    )


def of_unacknowledged(state: AlarmState, alarms: Sequence[Alarm]) -> Message:
    """Return a reminder, which names each point's latest alarm."""
    latest = {each.point: each for each in alarms}
    say = AlarmWording.of(state.hass)
    listed = _listed(state, list(map(say.summary, latest.values())))
    backlog = state.list.backlog
    numbers = [each.number for each in alarms]
    numbers += [backlog[point].first for point in latest.keys() & backlog.keys()]
    worst = max(alarms[::-1], key=lambda each: each.level is Level.ALARM)
    text = say.phrase("alarm_unanswered", alarms=listed)
    return _message(state, "unanswered", text, numbers) | {
        "points": list(latest),
        ATTR_LEVEL: worst.level.value,
        ATTR_SIDE: worst.side and worst.side.value,
    }


def of_loss(state: AlarmState, kind: LossKind, event: str) -> Message:
    """Return the message that alarms are "lost" from sight, or "back"."""
    return _message(state, event, phrase(state.hass, f"{kind}_{event}"))
