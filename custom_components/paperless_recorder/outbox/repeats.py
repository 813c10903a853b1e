"""Keep the repeats to a phone well within the pushes that it may get in a day."""

# So many repeats can follow each other at once. After that, one each refill.
MAX_BURST = 20
REFILL_SECONDS = 1200
# With more instruments to repeat, a phone gets one push for all.
MAX_SEPARATE = 2


class RepeatBudget:
    """Allows each phone at most 92 repeats a day."""

    def __init__(self) -> None:
        """Start with every budget full."""
        self._full_at: dict[str, float] = {}

    def next_allowed(self, phone: str) -> float:
        """Return the earliest time at which a phone may get its next repeat."""
        return (
            self._full_at.get(phone, float("-inf")) - (MAX_BURST - 1) * REFILL_SECONDS
        )

    def spend(self, phone: str, now: float) -> None:
        """Take one repeat from a phone's budget."""
        self._full_at[phone] = max(self._full_at.get(phone, now), now) + REFILL_SECONDS
