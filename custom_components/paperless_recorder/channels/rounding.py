"""Round a noisy value as an instrument's screen does, but without its flicker."""

from collections.abc import Callable

from homeassistant.core import CALLBACK_TYPE, HassJob, HomeAssistant, callback
from homeassistant.helpers.event import async_call_later

# The part of a last digit by which a value must leave the one that is shown.
DEAD_BAND = 0.99
# After so many seconds on the same side of a boundary, it is no noise.
SETTLE_TIME = 60.0


class Rounder:
    """Keeps a value at a rounding boundary from making a state with every poll."""

    def __init__(
        self, hass: HomeAssistant, decimals: int, on_settled: Callable[[], None]
    ) -> None:
        """`on_settled` is called when `round` would now give another result."""
        self._hass = hass
        self._decimals = decimals
        self._on_settled = on_settled
        self._shown: float | None = None
        self._stop_timer: CALLBACK_TYPE | None = None

    def round(self, value: float) -> float:
        """Return what to show. It is less than one last digit from the value."""
        # Adding 0 turns -0.0 into 0.0.
        nearest = round(value, self._decimals or None) + 0
        if (
            self._shown is None
            or self._shown == nearest
            or abs(value - self._shown) * 10**self._decimals >= DEAD_BAND
        ):
            self.reset()
            self._shown = nearest
        elif self._stop_timer is None:
            job = HassJob(self._settle, cancel_on_shutdown=True)
            self._stop_timer = async_call_later(self._hass, SETTLE_TIME, job)
        return self._shown

    @callback
    def reset(self) -> None:
        """Forget what was shown."""
        if self._stop_timer:
            self._stop_timer()
        self._shown = self._stop_timer = None

    @callback
    def _settle(self, _now: object) -> None:
        self.reset()
        self._on_settled()
