"""Keep the module paths of earlier releases importable. Nothing here uses them."""

from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
import sys
from types import ModuleType
from typing import override

PACKAGE = __name__.rpartition(".")[0]

# A released path, and the modules that hold its names now.
MOVED = {
    "instruments.backup": "instruments.parameters.backup",
    "instruments.batches": "instruments.writing.batches",
    "instruments.budget": "instruments.writing.budget",
    "instruments.client": "instruments.reading.client",
    "instruments.counters": "instruments.reading.counters",
    "instruments.delivery": "instruments.writing.delivery",
    "instruments.diagnosis": "instruments.diagnostics",
    "instruments.encoding": "instruments.writing.text_encoding",
    "instruments.exchange": "instruments.bus.transaction",
    "instruments.fit": "instruments.recognition.map_comparison",
    "instruments.formats": "instruments.registers.formats",
    "instruments.frames": "instruments.registers.frames",
    "instruments.identify": "instruments.recognition.identify",
    "instruments.knock": "instruments.recognition.ping",
    "instruments.ledger": "instruments.bus.outstanding",
    "instruments.line": "instruments.bus.line",
    "instruments.model": "instruments.registers.model",
    "instruments.operations": "instruments.writing.operations",
    "instruments.password": "instruments.recognition.password",
    "instruments.planner": "instruments.reading.planner",
    "instruments.point": "instruments.registers.point",
    "instruments.probe": "instruments.registers.probe",
    "instruments.reach": "instruments.bus.request_size",
    "instruments.readings": "instruments.registers.interpretations",
    "instruments.restore": "instruments.parameters.restore",
    "instruments.session": "instruments.recognition.session",
    "instruments.station": "instruments.bus.station",
    "instruments.traffic": "instruments.bus.traffic",
    "instruments.typed": "instruments.parameters.parsing",
    "instruments.wire": "instruments.bus.wire",
    "instruments.writer": "instruments.writing.writer",
}


class _MovedModule(ModuleType):
    """Passes names on when they are used, so it loads nothing by itself."""

    def _home(self, name: str) -> ModuleType | None:
        if name.startswith("__") or name in vars(self):
            return None
        paths = MOVED[self.__name__.removeprefix(f"{PACKAGE}.")].split()
        homes = (import_module(f"{PACKAGE}.{path}") for path in paths)
        return next((home for home in homes if hasattr(home, name)), None)

    @override
    def __getattr__(self, name: str) -> object:
        if home := self._home(name):
            return getattr(home, name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    @override
    def __setattr__(self, name: str, value: object) -> None:
        # Importing a package's module sets it here, which must import nothing else.
        is_submodule = getattr(value, "__name__", None) == f"{self.__name__}.{name}"
        vars((not is_submodule and self._home(name)) or self)[name] = value


def keep_released_paths() -> None:
    """Register each old path. One that names a package now keeps its names too."""
    for path, homes in MOVED.items():
        name = f"{PACKAGE}.{path}"
        if homes.startswith(f"{path}."):
            module = import_module(name)
        else:
            module = sys.modules[name] = module_from_spec(ModuleSpec(name, None))
            parent, _, child = name.rpartition(".")
            vars(import_module(parent)).setdefault(child, module)
        module.__class__ = _MovedModule
