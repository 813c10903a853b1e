"""What an instrument's enabled entities show, for those that must agree with them."""

from ..instruments import Fault

type Reading = bool | int | float | str | Fault | None
"""A value in the instrument's own unit. None means that it could not be read."""

# No entity has this key. Its value is when the batch lines were last read, in ms.
LINES_READ = "batch_lines_read"


class Shown:
    """The entities say here what they show, such as a value after its rounding."""

    def __init__(self) -> None:
        """Start without any."""
        self.values: dict[str, Reading] = {}
        self.units: dict[str, str] = {}
        """The units that the instrument itself tells."""
        self._changes: dict[str, Reading] = {}

    def show(self, key: str, value: Reading) -> None:
        """Take an entity's value."""
        if self.values.get(key, self) != value:
            self.values[key] = self._changes[key] = value

    def take_changes(self) -> dict[str, Reading]:
        """Return what is new since the last call."""
        changes, self._changes = self._changes, {}
        return changes
