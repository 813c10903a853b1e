"""Round a noisy value as an instrument's screen does, but without flicker."""

from collections.abc import Callable

from homeassistant.core import CALLBACK_TYPE, HassJob, HomeAssistant, callback
from homeassistant.helpers.event import async_call_later

# A value must differ from the displayed value by this share of the last digit before
# the displayed value changes.
HYSTERESIS_DIGITS = 0.99
# A value that stays beyond a rounding boundary for this many seconds is not noise.
SETTLE_TIME = 60.0


class Rounder:
    """Rounds with hysteresis, so that noise does not cause a new state every poll."""

    def __init__(
        self, hass: HomeAssistant, decimals: int, on_settled: Callable[[], None]
    ) -> None:
        """Initialize the rounder.

        `on_settled` is called when a value has stayed beyond a rounding boundary for
        `SETTLE_TIME`, so that `round` would now give another result.
        """
        self._hass = hass
        self._decimals = decimals
        self._on_settled = on_settled
        self._shown: float | None = None
        self._stop_timer: CALLBACK_TYPE | None = None

    def round(self, value: float) -> float:
        """Return the value to display, which is off by less than one last digit."""
        # Adding 0 turns -0.0 into 0.0.
        nearest = round(value, self._decimals or None) + 0
        if (
            self._shown is None
            or self._shown == nearest
            or abs(value - self._shown) * 10**self._decimals >= HYSTERESIS_DIGITS
        ):
            self.reset()
            self._shown = nearest
        elif self._stop_timer is None:
            job = HassJob(self._settle, cancel_on_shutdown=True)
            self._stop_timer = async_call_later(self._hass, SETTLE_TIME, job)
        return self._shown

    @callback
    def reset(self) -> None:
        """Forget the displayed value, and cancel the timer."""
        if self._stop_timer:
            self._stop_timer()
        self._shown = self._stop_timer = None

    @callback
    def _settle(self, _now: object) -> None:
        self.reset()
        self._on_settled()
