"""Run one request through a Modbus library, with our own time-out and errors."""

import asyncio
from collections.abc import Awaitable, Callable
import errno

from modbus_connection import ModbusConnectionError, ModbusError, ModbusExceptionError

from ..errors import (
    CannotConnectError,
    GarbledError,
    GatewayTimeoutError,
    InstrumentError,
    NoAnswerError,
    RefusedError,
    TroubleError,
    UnexpectedError,
)

REFUSALS = frozenset({0x01, 0x02, 0x03, 0x08})
GATEWAY_TIMEOUT = 0x0B

# How often a request checks whether its connection has opened.
CONNECT_CHECK_SECONDS = 0.02


class TimedRequest:
    """A request whose time-out and cancellation take effect only once it is connected.

    The Modbus libraries limit the time for connecting themselves, and log an attempt
    that is abandoned.
    """

    def __init__(
        self,
        sent: Callable[[], bool],
        seconds: float,
        on_unexpected: Callable[[Exception], None],
    ) -> None:
        """Prepare the time-out. `sent` returns whether the connection has opened."""
        self._scope = asyncio.timeout(None)
        self._sent = sent
        self._on_unexpected = on_unexpected
        self._seconds = seconds
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.TimerHandle | None = None

    async def run[T](self, request: Callable[[], Awaitable[T]]) -> T | InstrumentError:
        """Run the request, and return its reply or its error."""
        if self._sent():
            return await self._timed(request)
        task = asyncio.Task(self._timed(request), loop=self._loop, eager_start=True)
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError:
            if not task.done():
                self._seconds = 0
                self._arm()
            raise
        return task.result()

    async def _timed[T](
        self, request: Callable[[], Awaitable[T]]
    ) -> T | InstrumentError:
        self._arm()
        try:
            async with self._scope:
                return await request()
        except Exception as cause:  # noqa: BLE001
            # pymodbus turns a cancellation into a time-out.
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError from None
            # The cause is not chained: its text repeats the words of a write, which can
            # be the password.
            if error := _classify(cause, sent=self._sent()):
                return error
            self._on_unexpected(cause)
            return UnexpectedError()
        finally:
            self._disarm()

    def _arm(self) -> None:
        self._disarm()
        if not self._sent():
            self._timer = self._loop.call_later(CONNECT_CHECK_SECONDS, self._arm)
        else:
            self._timer = self._loop.call_later(self._seconds, self._expire)

    def _disarm(self) -> None:
        if self._timer:
            self._timer.cancel()

    def _expire(self) -> None:
        if not self._scope.expired():
            self._scope.reschedule(self._loop.time())


def _classify(cause: Exception, *, sent: bool) -> InstrumentError | None:
    """Convert a Modbus library's documented error to ours. Return None for others."""
    if isinstance(cause, InstrumentError):
        return cause
    if isinstance(cause, ModbusExceptionError) and (code := cause.exception_code):
        if code in REFUSALS:
            return RefusedError(code)
        return (GatewayTimeoutError if code == GATEWAY_TIMEOUT else TroubleError)(code)
    if isinstance(cause, TimeoutError | ModbusConnectionError):
        if sent:
            return NoAnswerError()
        return CannotConnectError(
            "serial_port_busy" if _is_busy(cause) else "cannot_connect"
        )
    return GarbledError() if isinstance(cause, ModbusError) else None


def _is_busy(error: BaseException | None) -> bool:
    """Whether an error or one of its causes says that the serial port is in use."""
    return error is not None and (
        getattr(error, "errno", None) == errno.EBUSY or _is_busy(error.__cause__)
    )
