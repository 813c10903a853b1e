"""Track losses, which are the times in which an instrument's alarms cannot be read."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

type LossKind = Literal["connection", "alarms"]

# A link that has been up for so long is steady.
STEADY_SECONDS = 120
# A link is unsteady if it fails again after being down so much longer than up.
MIN_UNSTEADY_SECONDS = 10


@dataclass
class Loss:
    """A time in which alarms cannot be read. A briefly working link does not end it."""

    start: float
    since: float
    """From when a trigger's delay counts. Time with a working link is taken off."""
    notified_after: list[float] = field(default_factory=list)
    """The delays of the triggers that have announced the loss."""
    number: int = 0
    """The number by which a button acknowledges the loss, once it is announced."""
    is_acknowledged: bool = False
    is_unsteady: bool = False
    up_since: float | None = None

    @property
    def lasts(self) -> bool:
        """Whether the link is down, or is not yet steady after an announced loss."""
        return self.up_since is None or (self.is_unsteady and bool(self.notified_after))


class Losses:
    """One instrument's loss of its connection, and of some of its alarms.

    A loss is kept until the link has been steady, so that it can go on.
    """

    def __init__(self, stored: Mapping[LossKind, Any]) -> None:
        """Restore the losses from `as_stored`."""
        self.by_kind = {kind: Loss(**each) for kind, each in stored.items()}

    def as_stored(self) -> dict[LossKind, Any]:
        """Return the losses for storage across a restart."""
        return {kind: asdict(each) for kind, each in self.by_kind.items()}

    @property
    def present(self) -> tuple[LossKind, Loss] | None:
        """Return the loss that lasts. Of both kinds, that is the connection's."""
        lasting = (each for each in self.by_kind.items() if each[1].lasts)
        return max(lasting, key=lambda each: each[0] == "connection", default=None)

    def is_down(self, kind: LossKind) -> bool:
        """Whether this kind of loss has its cause at this very moment."""
        return kind in self.by_kind and self.by_kind[kind].up_since is None

    def go_down(self, kind: LossKind, now: float) -> None:
        """Begin a loss, or let one go on whose link was up only briefly."""
        loss = self.by_kind.setdefault(kind, Loss(now, now))
        if loss.up_since is None:
            return
        owed = max(loss.up_since - loss.since - abs(now - loss.up_since), 0)
        if loss.notified_after and not loss.lasts:
            # Its end was announced too early. The next one waits for a steady link.
            self.by_kind[kind] = Loss(now, now, is_unsteady=True)
        else:
            loss.is_unsteady |= owed >= MIN_UNSTEADY_SECONDS
            loss.since, loss.up_since = now - owed, None

    def go_up(self, kind: LossKind, now: float) -> Loss | None:
        """Note that the link works again, and return the loss if that ends it."""
        loss = self.by_kind[kind]
        loss.up_since = now
        return None if loss.lasts else loss

    def become_steady(self, kind: LossKind) -> Loss | None:
        """Forget a loss whose link has stayed up, and return it if it ends only now."""
        loss = self.by_kind.pop(kind)
        return loss if loss.lasts else None
