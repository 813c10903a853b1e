"""Limit the rate of writes that wear out an instrument's flash memory."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field
import math
import time
from typing import TypedDict

from ..errors import BudgetSpentError


class Usage(TypedDict):
    """The used part of a write budget, which is stored across restarts."""

    total: int
    spent: dict[str, list[float]]
    """By setting: the writes not yet refilled, and the Unix time of that count."""


@dataclass
class WriteBudget:
    """A token bucket for each stored setting, which limits how often it is written."""

    size: int
    refill_seconds: float
    usage: Usage
    save: Callable[[Usage], object]
    _refused: set[str] = field(default_factory=set, init=False)

    def _spent(self, key: str) -> float:
        spent, since = self.usage["spent"].get(key, (0, 0))
        return max(0, spent - max(0, time.time() - since) / self.refill_seconds)

    def wait(self, key: str) -> float:
        """Return the seconds until this setting may be written."""
        return max(0, self._spent(key) + 1 - self.size) * self.refill_seconds

    def exhausted(self) -> set[str]:
        """Return the settings that were refused a write, and still would be."""
        self._refused = set(filter(self.wait, self._refused))
        return set(self._refused)

    def check(self, key: str) -> None:
        """Raise if this setting may not be written now."""
        if wait := self.wait(key):
            self._refused.add(key)
            raise BudgetSpentError(budget=self.size, minutes=math.ceil(wait / 60))

    def spend(self, key: str) -> None:
        """Count one write of this setting, and save the usage."""
        self.usage["spent"][key] = [self._spent(key) + 1, time.time()]
        self.usage["total"] += 1
        self.save(deepcopy(self.usage))
