"""Keep the addresses that an instrument refuses, and find out when that has ended."""

from collections import deque
from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass, field
import logging

from ..errors import InstrumentError, NoAnswerError, RefusedError
from ..protocol import join

_LOGGER = logging.getLogger(__name__)

POLLS_PER_RETRY = 2
# While a cause lasts, a round tries only so many of the addresses that it hides.
MAX_SPANS_PER_RETRY = 2
# For so many rounds, an address that was never served may just have had a bad start.
MAX_RETRIES_IF_NEVER_SERVED = 12

type Ping = Callable[[range], Awaitable[InstrumentError | None]]


@dataclass
class _RefusalGroup:
    """What was refused within one read, and so probably for one cause."""

    spans: deque[range] = field(default_factory=deque)
    polls: int = 0
    refusals: int = 0


class Refusals:
    """The listed addresses that reads avoid for now."""

    def __init__(self, name: str, ping: Ping) -> None:
        """Take the instrument's name, and what asks it once for a span."""
        self.spans: frozenset[range] = frozenset()
        self._name = name
        self._ping = ping
        self._groups: dict[range, _RefusalGroup] = {}
        self._once_served: set[range] = set()
        self._logged: set[range] = set()

    def add(self, span: range, read: range, *, once_served: bool) -> None:
        """Avoid a span, for whose sake this read was refused."""
        if once_served:
            self._once_served.add(span)
        if span not in self.spans:
            self.spans |= {span}
            group = self._groups.setdefault(read, _RefusalGroup())
            group.spans.append(span)
            if span in self._logged:
                # It passed alone and fails among others, which another try won't mend.
                group.refusals = MAX_RETRIES_IF_NEVER_SERVED

    def is_widespread(self, read: range) -> bool:
        """Whether several spans of this read have proven to be refused."""
        return read in self._groups and len(self._groups[read].spans) > 1

    def log_new(self) -> None:
        """Log in one line what is refused for the first time."""
        if new := self.spans - self._logged:
            self._logged |= new
            _LOGGER.warning(
                "%s refuses to read %s, which its manual lists", self._name, _name(new)
            )

    async def retry_due(self) -> bool:
        """Count a poll, try what is due, and return whether anything is back."""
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
        """Try every span, and return whether anything is back."""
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
            # An exception such as 04 says nothing lasting about an address.
            group.refusals += isinstance(error, RefusedError | NoAnswerError)
            if isinstance(error, NoAnswerError):
                return  # One time-out a round is enough.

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
