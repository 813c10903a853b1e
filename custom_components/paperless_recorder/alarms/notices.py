"""The changes that triggers announce, and the triggers that listen for them."""

from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, field
from typing import Any, Literal, TypedDict

from ..instruments import Level
from .losses import Loss, LossKind

type Topic = Literal["changes", "unanswered", "lost", "back"]
type Message = dict[str, Any]
"""The variables of a trigger."""


class Change(TypedDict):
    """An alarm or a probe that came on, or went off."""

    event_type: str
    attributes: dict[str, Any]
    number: int | None
    """The number of the alarm, if there is one to acknowledge."""
    notifies: bool
    is_event: bool
    """Whether the event entity fires for this change."""


@dataclass(eq=False)
class Notice:
    """The changes of one poll, or the end of a loss.

    A notice is kept for a few seconds, so that an automation that is being reloaded
    still gets it.
    """

    changes: list[Change] = field(default_factory=list)
    ended: tuple[LossKind, Loss] | None = None
    offered_at: float | None = None
    """When the listeners first got the notice, on the monotonic clock."""
    offered_to: set[Hashable] = field(default_factory=set)


@dataclass(frozen=True, eq=False, kw_only=True)
class Listener:
    """One trigger of one automation."""

    topic: Topic
    concerns: Callable[[Any], bool]
    """Says whether the trigger listens to the instrument of an `AlarmState`."""
    notify: Callable[[Message], object]
    named: tuple[str, ...] = ()
    """The IDs of the devices and entities that the trigger names."""
    delay: float = 0
    event_types: frozenset[str] = frozenset()
    levels: frozenset[Level] = frozenset(Level)
    reminds_of_losses: bool = False

    @property
    def settings(self) -> Hashable:
        """Return the settings, by which the trigger is recognized after a reload."""
        return self.topic, self.named, self.delay, self.event_types, self.levels

    def wanted(self, changes: Collection[Change]) -> list[Change]:
        """Return the changes that have an event type and a level of this trigger."""
        return [
            each
            for each in changes
            if each["event_type"] in self.event_types
            and each["attributes"]["level"] in self.levels
        ]
