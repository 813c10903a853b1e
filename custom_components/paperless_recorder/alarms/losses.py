"""The times in which an instrument's alarms are not seen."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

type LossKind = Literal["connection", "alarms"]

# A link that has been up for so long is steady.
STEADY_SECONDS = 120
# A link that fails again with so much lost time still to make up for is unsteady.
MIN_UNSTEADY_SECONDS = 10


@dataclass
class Loss:
    """A time in which alarms are not seen, also if a link is up now and then."""

    start: float
    since: float
    """Its start, moved on by twice each time in which the link was up."""
    notified_after: list[float] = field(default_factory=list)
    """The delays of the triggers that have announced it."""
    number: int = 0
    """Once it is announced, the number by which a button acknowledges it."""
    is_acknowledged: bool = False
    is_unsteady: bool = False
    up_since: float | None = None

    @property
    def lasts(self) -> bool:
        """Whether the link is down, or is not yet steady after an announced loss."""
        return self.up_since is None or (self.is_unsteady and bool(self.notified_after))


class Losses:
    """One instrument's loss of each kind, until its link has been steady."""

    def __init__(self, stored: Mapping[LossKind, Any]) -> None:
        """Go on from what `as_stored` gave."""
        self.by_kind = {kind: Loss(**each) for kind, each in stored.items()}

    def as_stored(self) -> dict[LossKind, Any]:
        """Return what must outlast a restart."""
        return {kind: asdict(each) for kind, each in self.by_kind.items()}

    @property
    def present(self) -> tuple[LossKind, Loss] | None:
        """Return the loss that lasts. A lost connection says all there is to say."""
        lasting = (each for each in self.by_kind.items() if each[1].lasts)
        return max(lasting, key=lambda each: each[0] == "connection", default=None)

    def is_down(self, kind: LossKind) -> bool:
        """Whether alarms are unseen at this very moment."""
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
        """Take a link that is up again, and return its loss if that ends with it."""
        loss = self.by_kind[kind]
        loss.up_since = now
        return None if loss.lasts else loss

    def become_steady(self, kind: LossKind) -> Loss | None:
        """Forget a loss whose link has stayed up, and return it if it ends only now."""
        loss = self.by_kind.pop(kind)
        return loss if loss.lasts else None
