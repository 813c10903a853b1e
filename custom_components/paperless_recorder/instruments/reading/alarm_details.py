"""Track the level, side and text of alarms for which these depend on other points."""

from collections.abc import Iterable

from ..registers.alarms import AlarmDetail, DerivedDetail
from ..registers.model import Model
from ..registers.point import Point, Values


class AlarmDetails:
    """Tracks the message texts that polled alarms need, and changed alarm details."""

    def __init__(self, model: Model, values: Values) -> None:
        """Take an instrument's register map, and a live view of its values."""
        self._by_key = model.by_key
        self._values = values
        self._derived = [p for p in model.points if isinstance(p.detail, DerivedDetail)]
        self._last: dict[str, AlarmDetail] = {}
        self._switch_of_text: dict[str, str] = {}

    def want(self, points: Iterable[Point]) -> None:
        """Set the alarms whose message texts are to be read."""
        self._switch_of_text = {
            text: switch
            for point in points
            if isinstance(point.detail, DerivedDetail)
            for text, switch in point.detail.texts.items()
        }

    @property
    def texts_in_use(self) -> set[Point]:
        """Return the polled alarms' message texts that the instrument has enabled."""
        return {
            self._by_key[text]
            for text, switch in self._switch_of_text.items()
            if self._values.get(switch) is True
        }

    def take_changes(self) -> set[str]:
        """Return the keys of active alarms whose detail changed since the last call."""
        before = self._last
        self._last = {
            point.key: point.detail_for(self._values)
            for point in self._derived
            if self._values.get(point.key) is True
        }
        return {key for key, detail in self._last.items() if before.get(key) != detail}
