"""Count one station's requests, their failures and their time on the line."""

from collections import Counter, defaultdict, deque

from ..errors import InstrumentError, LinkError
from .line import Priority

# The failure rate is taken over this many requests.
RECENT_REQUESTS = 200


class Statistics:
    """A station's request and error counts since it was opened."""

    def __init__(self) -> None:
        """Start all counts at zero."""
        self.counts: Counter[str] = Counter()
        self.seconds: defaultdict[Priority, float] = defaultdict(float)
        """How long requests of each priority have occupied the line."""
        self._failed: deque[bool] = deque(maxlen=RECENT_REQUESTS)

    def note_request(self) -> None:
        """Count a request."""
        self.counts["requests"] += 1
        self._failed.append(False)

    def note_error(self, error: InstrumentError) -> None:
        """Count the last request's error. A refusal does not raise the failure rate."""
        self.counts[error.key] += 1
        self._failed[-1] = isinstance(error, LinkError)

    @property
    def failed_share(self) -> float:
        """Return the share of the recent requests that failed."""
        return sum(self._failed) / len(self._failed)
