"""The simulated instrument class for each supported model."""

from ..instrument import Instrument
from .fischer_touch import FischerTouch
from .logoscreen_500 import Aqua500, DataVu5
from .logoscreen_600 import Logoscreen600
from .mtron_t_840 import MtronT840

PROFILES: dict[str, type[Instrument]] = {
    "logoscreen_600": Logoscreen600,
    "logoscreen_aqua_500": Aqua500,
    "mtron_t_840": MtronT840,
    "datavu_5": DataVu5,
    "fischer_touch": FischerTouch,
}
