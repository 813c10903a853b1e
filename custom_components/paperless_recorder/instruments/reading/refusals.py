"""Track the addresses that an instrument refuses, and retry them from time to time."""

from collections import deque
from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass, field
import logging

from ..errors import InstrumentError, NoAnswerError, RefusedError
from ..protocol import join

_LOGGER = logging.getLogger(__name__)

POLLS_PER_RETRY = 2
# Each retry tests at most this many spans of a group, until one is served again.
MAX_SPANS_PER_RETRY = 2
# An address that was never served gets this many retries, in case the refusal was
# temporary.
MAX_RETRIES_IF_NEVER_SERVED = 12

type Ping = Callable[[range], Awaitable[InstrumentError | None]]


@dataclass
class _RefusalGroup:
    """The spans that were refused within one read, and so probably for one cause."""

    spans: deque[range] = field(default_factory=deque)
    polls: int = 0
    refusals: int = 0


class Refusals:
    """The documented addresses that an instrument refuses, and that reads avoid."""

    def __init__(self, name: str, ping: Ping) -> None:
        """Take the instrument's name for the log, and a function to test one span."""
        self.spans: frozenset[range] = frozenset()
        self._name = name
        self._ping = ping
        self._groups: dict[range, _RefusalGroup] = {}
        self._once_served: set[range] = set()
        self._logged: set[range] = set()

    def add(self, span: range, read: range, *, once_served: bool) -> None:
        """Avoid a `span` that caused the instrument to refuse `read`."""
        if once_served:
            self._once_served.add(span)
        if span not in self.spans:
            self.spans |= {span}
            group = self._groups.setdefault(read, _RefusalGroup())
            group.spans.append(span)
            if span in self._logged:
                # The span works alone but fails in a longer read, so more retries will
                # not help.
                group.refusals = MAX_RETRIES_IF_NEVER_SERVED

    def is_widespread(self, read: range) -> bool:
        """Whether several spans of this read have proven to be refused."""
        return read in self._groups and len(self._groups[read].spans) > 1

    def log_new(self) -> None:
        """Log the spans that are refused for the first time, in one warning."""
        if new := self.spans - self._logged:
            self._logged |= new
            _LOGGER.warning(
                "%s refuses to read %s, which its manual lists", self._name, _name(new)
            )

    async def retry_due(self) -> bool:
        """Count a poll, retry the spans that are due, and return whether any works."""
        before = self.spans
        for group in list(self._groups.values()):
            group.polls += 1
            if group.polls % POLLS_PER_RETRY:
                continue
            if not self._once_served.isdisjoint(group.spans):
                await self._retry(group, MAX_SPANS_PER_RETRY)
            elif group.refusals < MAX_RETRIES_IF_NEVER_SERVED:
                await self._retry(group, 1)
        return self._released_since(before)

    async def retry_all(self) -> bool:
        """Retry every refused span, and return whether any is served again."""
        before = self.spans
        for group in list(self._groups.values()):
            await self._release_served(group)
        return self._released_since(before)

    async def _retry(self, group: _RefusalGroup, samples: int) -> None:
        for span in list(group.spans)[:samples]:
            group.spans.rotate(-1)
            if (error := await self._ping(span)) is None:
                await self._release_served(group)
                return
            # An exception such as 04 (device failure) does not count against an
            # address.
            group.refusals += isinstance(error, RefusedError | NoAnswerError)
            if isinstance(error, NoAnswerError):
                return  # Spend at most one time-out on each retry.

    async def _release_served(self, group: _RefusalGroup) -> None:
        for span in list(group.spans):
            if await self._ping(span) is None and span in group.spans:
                group.spans.remove(span)
                self.spans -= {span}

    def _released_since(self, before: frozenset[range]) -> bool:
        self._groups = {read: each for read, each in self._groups.items() if each.spans}
        if released := before - self.spans:
            _LOGGER.debug("%s serves %s again", self._name, _name(released))
        return bool(released)


def _name(spans: Iterable[range]) -> str:
    return ", ".join(
        f"0x{span.start:04X} to 0x{span.stop - 1:04X}"
        for span in join(spans, touching=True)
    )
