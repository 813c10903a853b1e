"""The finished words that a trigger hands to an automation."""

from collections.abc import Sequence
from typing import Any

from homeassistant.const import ATTR_DEVICE_ID, Platform

from ..common.presentation import phrase
from ..const import DOMAIN
from .board import Board, Change, LossKind
from .description import ATTR_FOUND_ON, ATTR_SUMMARY

ANSWER = f"{DOMAIN}_acknowledge"
MOST_NAMED = 10

type Message = dict[str, Any]


def _message(
    board: Board, event: str, text: str, numbers: Sequence[int] = ()
) -> Message:
    device, buttons = board.device, []
    if numbers:
        action = f"{ANSWER} {board.entry.entry_id} {min(numbers)} {max(numbers)}"
        buttons = [
            {"action": action, "title": phrase(board.hass, "alarm_acknowledge")},
            {
                "action": f"{action} note",
                "title": phrase(board.hass, "alarm_acknowledge_with_note"),
                "behavior": "textInput",
            },
        ]
    return {
        ATTR_DEVICE_ID: device and device.id,
        "instrument": board.name,
        "event_type": event,
        "message": f"{board.name}: {text}",
        "buttons": buttons,
        # A template cannot ask for this, and a missing action ends an automation.
        "phone_actions": [
            f"{Platform.NOTIFY}.{name}"
            for name in board.hass.services.async_services_for_domain(Platform.NOTIFY)
            if name.startswith("mobile_app_")
        ],
    }


def _listed(board: Board, summaries: Sequence[str]) -> str:
    named = list(summaries[:MOST_NAMED])
    if more := len(summaries) - len(named):
        named.append(phrase(board.hass, "alarm_more", count=more))
    return "; ".join(named)


def of_changes(board: Board, changes: Sequence[Change]) -> Message:
    """Return one message for a poll, with what concerns a channel first."""
    ordered = sorted(changes, key=lambda each: "channel" not in each["attributes"])
    attributes = [each["attributes"] for each in ordered]
    numbers = [each["number"] for each in ordered if each["number"]]
    text = _listed(board, [each[ATTR_SUMMARY] for each in attributes])
    return _message(board, ordered[0]["event_type"], text, numbers) | {
        "points": [each["point"] for each in attributes],
        ATTR_FOUND_ON: any(each.get(ATTR_FOUND_ON) for each in attributes),
    }


def of_waiting(board: Board) -> Message:
    """Return a reminder."""
    waiting = board.list.waiting
    summaries = list({each.point: each.summary for each in waiting}.values())
    text = phrase(board.hass, "alarm_unanswered", alarms=_listed(board, summaries))
    message = _message(board, "unanswered", text, [each.number for each in waiting])
    return message | {"points": list(dict.fromkeys(each.point for each in waiting))}


def of_loss(board: Board, kind: LossKind, event: str) -> Message:
    """Return the message that alarms are "lost" from sight, or "back"."""
    return _message(board, event, phrase(board.hass, f"{kind}_{event}"))
