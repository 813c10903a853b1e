"""How the link to an instrument is doing."""

from dataclasses import dataclass

# The share of failures is that of so many requests.
RECENT_REQUESTS = 200


@dataclass(frozen=True, kw_only=True)
class Health:
    """The figures of one instrument. None means that it does not answer."""

    failed_share: float
    poll_seconds: float | None
    line_share: float | None
