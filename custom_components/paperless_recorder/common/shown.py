"""The values that an instrument's enabled entities display.

The record and the range alarms use these values, so that they agree with the entities.
"""

from ..instruments import Fault

type Reading = bool | int | float | str | Fault | None
"""A value in the instrument's own unit. None means that it could not be read."""

# A key that belongs to no entity. Its value is the time at which the batch lines were
# last read, in milliseconds.
LINES_READ = "batch_lines_read"


class Shown:
    """The value that each entity displays, after rounding, by point key."""

    def __init__(self) -> None:
        """Initialize with no values."""
        self.values: dict[str, Reading] = {}
        self.units: dict[str, str] = {}
        """The units that the instrument itself reports, by point key."""
        self._changes: dict[str, Reading] = {}

    def show(self, key: str, value: Reading) -> None:
        """Set the value that an entity displays."""
        if self.values.get(key, self) != value:
            self.values[key] = self._changes[key] = value

    def remove(self, key: str) -> None:
        """Note that an entity is gone, and so displays nothing."""
        self.show(key, None)
        del self.values[key]

    def take_changes(self) -> dict[str, Reading]:
        """Return the values that have changed since the last call."""
        changes, self._changes = self._changes, {}
        return changes
