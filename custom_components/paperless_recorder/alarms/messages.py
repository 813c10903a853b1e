"""Build the variables that our triggers hand to an automation."""

from collections.abc import Collection, Sequence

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
from .losses import Loss, LossKind
from .notices import Change, Message
from .state import AlarmState
from .wording import AlarmWording

ACKNOWLEDGE = f"{DOMAIN}_acknowledge"
MAX_NAMED = 10


def buttons(
    state: AlarmState, numbers: Collection[int], phone: str | None = None
) -> list[dict[str, str]]:
    """Return a companion app's buttons that acknowledge these alarms."""
    if not numbers:
        return []
    # The backlog of a point is acknowledged along with its listed alarms.
    points = {each.point for each in filter(None, map(state.list.find, numbers))}
    older = [
        state.list.backlog[each].first for each in points & state.list.backlog.keys()
    ]
    first = min(*numbers, *older, max(numbers))
    action = f"{ACKNOWLEDGE} {state.entry.entry_id} {first} {max(numbers)}"
    action += f" on {phone}" if phone else ""
    return [
        {"action": action, "title": phrase(state.hass, "alarm_acknowledge")},
        {
            "action": f"{action} note",
            "title": phrase(state.hass, "alarm_acknowledge_with_note"),
            "behavior": "textInput",
        },
    ]


def listed(say: AlarmWording, summaries: Sequence[str], more: int = 0) -> str:
    """Join the first few summaries, and say how many more there are."""
    named = list(summaries[:MAX_NAMED])
    if more := more + len(summaries) - len(named):
        named.append(say.phrase("alarm_more", count=more))
    return "; ".join(named)


def _message(
    state: AlarmState, event: str, text: str, numbers: Sequence[int] = ()
) -> Message:
    device = state.device
    # The outbox makes its own words of what can be acknowledged, when it sends.
    field = "reminder" if event == "unanswered" else "numbers"
    content = {field: list(numbers)} if numbers else {"text": text}
    return {
        ATTR_DEVICE_ID: device and device.id,
        "instrument": state.name,
        "event_type": event,
        "message": f"{state.name}: {text}",
        "notification": {"entry_id": state.entry.entry_id, **content},
        "buttons": buttons(state, numbers),
        # A template cannot ask for this, and a missing action ends an automation.
        "phone_actions": [
            f"{Platform.NOTIFY}.{name}"
            for name in state.hass.services.async_services_for_domain(Platform.NOTIFY)
            if name.startswith("mobile_app_")
        ],
    }


def of_changes(state: AlarmState, changes: Sequence[Change]) -> Message:
    """Return one message for a poll's changes, with those of channels first."""
    ordered = sorted(changes, key=lambda each: "channel" not in each["attributes"])
    attributes = [each["attributes"] for each in ordered]
    numbers = [each["number"] for each in ordered if each["number"]]
    text = listed(
        AlarmWording.of(state.hass), [each[ATTR_SUMMARY] for each in attributes]
    )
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
            ATTR_FOUND_ON: alarm.found_on,
            ATTR_SUMMARY: AlarmWording.of(state.hass).summary(alarm),
            ATTR_LEVEL: alarm.level.value,
            ATTR_SIDE: alarm.side and alarm.side.value,
        },
        number=alarm.number,
        notifies=True,
        is_event=False,
    )


def of_unacknowledged(
    state: AlarmState, alarms: Sequence[Alarm], loss: tuple[LossKind, Loss] | None
) -> Message:
    """Return a reminder, which names a loss and each point's latest alarm."""
    latest = {each.point: each for each in alarms}
    say = AlarmWording.of(state.hass)
    summaries = list(map(say.summary, latest.values()))
    numbers = [each.number for each in alarms]
    if loss:
        summaries.insert(0, say.phrase(f"{loss[0]}_lost"))
        numbers.append(loss[1].number)
    worst = max(alarms[::-1], key=lambda e: e.level is Level.ALARM, default=None)
    text = say.phrase("alarm_unanswered", alarms=listed(say, summaries))
    return _message(state, "unanswered", text, numbers) | {
        "points": list(latest),
        ATTR_LEVEL: (worst.level if worst and not loss else Level.ALARM).value,
        ATTR_SIDE: worst.side.value if worst and worst.side else None,
    }


def of_loss(state: AlarmState, kind: LossKind, event: str, number: int = 0) -> Message:
    """Return the message on a loss. `event` is "lost" or "back"."""
    text = phrase(state.hass, f"{kind}_{event}")
    return _message(state, event, text, [number] if number else [])
