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
    "alarms": ["alarms.description"],
    "alarms.board": ["alarms.state", "record.journal", "alarms.history"],
    "alarms.desk": ["alarms.manager"],
    "alarms.out_of_range": ["alarms.range_monitor"],
    "alarms.waiting": ["alarms.alarm", "alarms.alarm_list"],
    "alarms.watch": ["alarms.monitor"],
    "channels": ["channels.options"],
    "connection": ["link.connection"],
    "dashboard.waiting_alarms": ["dashboard.unacknowledged_alarms"],
    "entries": ["common.entry_updates"],
    "feed": ["feeds.feed"],
    "feed_values": ["feeds.values"],
    "flows.adding": ["flows.setup.new_entry"],
    "flows.check": ["flows.options.check"],
    "flows.connection": ["flows.setup.forms"],
    "flows.discovery": ["flows.setup.discovery"],
    "flows.feed": ["flows.subentries.feed"],
    "flows.frame": ["flows.subentries.frame"],
    "flows.moving": ["flows.setup.reconfigure"],
    "flows.naming": ["flows.options.naming"],
    "flows.options": ["flows.options.menu"],
    "flows.probing": ["flows.setup.probing"],
    "flows.searching": ["flows.setup.search_steps"],
    "flows.subentry": ["flows.subentries.base"],
    "health_sensor": ["sensor"],
    "instruments.backup": ["instruments.parameters.backup"],
    "instruments.batches": ["instruments.writing.batches"],
    "instruments.budget": ["instruments.writing.budget"],
    "instruments.client": ["instruments.reading.client"],
    "instruments.counters": ["instruments.reading.counters"],
    "instruments.delivery": ["instruments.writing.pending_write"],
    "instruments.diagnosis": ["instruments.diagnostics"],
    "instruments.encoding": ["instruments.writing.text_encoding"],
    "instruments.exchange": ["instruments.bus.transaction"],
    "instruments.fit": ["instruments.recognition.map_comparison"],
    "instruments.formats": ["instruments.registers.formats"],
    "instruments.frames": ["instruments.registers.frames"],
    "instruments.health": ["instruments.diagnostics", "instruments.bus.statistics"],
    "instruments.identify": ["instruments.recognition.identify"],
    "instruments.knock": ["instruments.recognition.ping"],
    "instruments.ledger": ["instruments.bus.outstanding"],
    "instruments.line": ["instruments.bus.line"],
    "instruments.model": ["instruments.registers.model"],
    "instruments.opening": ["instruments.factory"],
    "instruments.operations": ["instruments.writing.operations"],
    "instruments.password": ["instruments.recognition.password"],
    "instruments.planner": [
        "instruments.reading.planner",
        "instruments.bus.wire",
        "instruments.protocol",
    ],
    "instruments.point": ["instruments.registers.point"],
    "instruments.probe": ["instruments.registers.probe"],
    "instruments.reach": ["instruments.bus.request_size"],
    "instruments.readings": ["instruments.registers.interpretations"],
    "instruments.restore": ["instruments.parameters.restore"],
    "instruments.session": ["instruments.recognition.session"],
    "instruments.station": [
        "instruments.bus.station",
        "instruments.bus.retries",
        "instruments.bus.sender",
    ],
    "instruments.traffic": ["instruments.bus.traffic"],
    "instruments.typed": ["instruments.parameters.parsing"],
    "instruments.unproven": ["instruments.writing.pending_write"],
    "instruments.wire": ["instruments.bus.wire", "instruments.protocol"],
    "instruments.writer": ["instruments.writing.writer"],
    "instruments.writing.delivery": ["instruments.writing.pending_write"],
    "inventory": ["common.inventory"],
    "issues": ["common.issues"],
    "lifecycle.opening": ["lifecycle.connecting"],
    "link": ["link.pool"],
    "log_filter": ["link.log_filter"],
    "memory": ["common.storage"],
    "names": ["channels.names"],
    "new_channels": ["channels.new_channels"],
    "permissions": ["common.permissions"],
    "presentation": ["common.presentation"],
    "record.keeper": ["record.writer", "record.journal"],
    "record.stretch": ["record.segment"],
    "registry": ["common.registry"],
    "reports.analysis.intervals": ["reports.analysis.buckets"],
    "reports.chart": ["reports.pdf.chart"],
    "reports.document": ["reports.pdf.document"],
    "reports.figures": ["reports.analysis.figures"],
    "reports.findings": ["reports.analysis.findings"],
    "reports.history": ["reports.history.states"],
    "reports.hours": ["reports.history.statistics"],
    "reports.making": ["reports.builder"],
    "reports.order": ["reports.data_types"],
    "reports.ordering": ["reports.fields"],
    "reports.past": ["reports.loading"],
    "reports.past.batch": ["reports.loading.batch"],
    "reports.past.conversion": ["reports.loading.conversion"],
    "reports.past.opening": ["reports.loading.access"],
    "reports.past.parts": ["reports.loading.history_source"],
    "reports.past.signals": ["reports.loading.signals"],
    "reports.pdf.paper": ["reports.pdf.layout"],
    "reports.table": ["reports.analysis.table"],
    "reports.times": ["reports.history.periods"],
    "reports.trace": ["reports.analysis.trace"],
    "rounding": ["channels.rounding"],
    "settings": ["link.settings"],
    "storage": ["common.storage"],
    "supervisor": ["lifecycle.supervisor"],
    "tap": ["link.sniffer"],
    "temperature_unit": ["channels.temperature_unit"],
    "unit_history": ["channels.unit_statistics"],
    "units": ["channels.units"],
}

# A released path, and for each name that has changed, its module and name now.
# A path in `MOVED` also gets the old names of the modules that it leads to.
RENAMED = {
    "alarms.board": {"MOST_HELD": "alarms.state:MAX_HELD_POLLS"},
    "alarms.desk": {
        "DESK": "alarms.manager:MANAGER",
        "async_get_desk": "alarms.manager:async_get_manager",
    },
    "coordinator": {"SETTINGS_GRACE": "coordinator:SETTINGS_GRACE_SECONDS"},
    "instruments.bus.retries": {
        "RETRY_WAITS": "instruments.bus.retries:RETRY_WAIT_SECONDS"
    },
    "instruments.bus.sender": {"SETTLE_TIME": "instruments.bus.sender:SETTLE_SECONDS"},
    "instruments.bus.traffic": {
        "REMEMBERED_FOR": "instruments.bus.traffic:MAX_CONTESTED_SECONDS",
        "SHORTEST_HOLD": "instruments.bus.traffic:MIN_CONTESTED_SECONDS",
    },
    "instruments.bus.wire": {"Tariff": "instruments.bus.wire:ReadCost"},
    "instruments.reading.refusals": {
        "POLLS_A_ROUND": "instruments.reading.refusals:POLLS_PER_RETRY",
        "ROUNDS_OF_DOUBT": "instruments.reading.refusals:MAX_RETRIES_IF_NEVER_SERVED",
    },
    "instruments.recognition.password": {
        "BLOCK_TIME": "instruments.recognition.password:BLOCK_SECONDS",
        "RELOCKS_AFTER": "instruments.recognition.password:RELOCK_SECONDS",
    },
    "instruments.recognition.ping": {
        "QUICK_WAIT": "instruments.recognition.ping:QUICK_TIMEOUT_SECONDS"
    },
    "instruments.recognition.session": {
        "RELOCKS_AFTER": "instruments.recognition.session:RELOCK_SECONDS"
    },
    "instruments.writing.writer": {
        "MIN_WRITE_SPACING": "instruments.writing.writer:MIN_WRITE_SPACING_SECONDS",
        "READ_BACK_DELAYS": "instruments.writing.writer:READ_BACK_DELAY_SECONDS",
    },
    "link.pool": {"PORT_BLOCK_TIME": "link.pool:PORT_BLOCK_SECONDS"},
    "record.database": {
        "Batch": "record.released:PendingPieces",
        "BUSY_TIMEOUT": "record.database:BUSY_TIMEOUT_SECONDS",
        "Entry": "record.journal:JournalEntry",
        "PURGE_AT_ONCE": "record.database:MAX_BLOCKS_PER_PURGE",
        "DAY": "const:SECONDS_PER_DAY",
        "RANGE": "record.journal:RANGE",
    },
    "record.keeper": {
        "MOST_ENTRIES": "record.writer:MAX_PENDING_ENTRIES",
        "MOST_PIECES": "record.writer:MAX_PENDING_CHUNKS",
        "Record": "record.writer:RecordWriter",
    },
    "record.recording": {
        "Piece": "record.recording:Chunk",
        "Shown": "record.recording:RecordedValue",
    },
    "record.retention": {"DAY": "const:SECONDS_PER_DAY"},
    "record.stretch": {"Stretch": "record.segment:Segment"},
    "reports.analysis.findings": {
        "MOST_EVENTS": "reports.analysis.findings:MAX_EVENTS",
        "MOST_ROWS": "reports.analysis.findings:MAX_CHANGE_ROWS",
    },
    "reports.analysis.notes": {
        "MOST_TABLE_ROWS": "reports.analysis.notes:MAX_SPREADSHEET_ROWS"
    },
    "reports.analysis.verdict": {"MOST_LISTED": "reports.analysis.verdict:MAX_LISTED"},
    "reports.order": {
        "Hour": "reports.data_types:HourlyStatistics",
        "Source": "reports.data_types:SourceEntity",
    },
}


class _MovedModule(ModuleType):
    """Passes names on when they are used, so it loads nothing by itself."""

    def _home(self, name: str) -> tuple[ModuleType, str] | None:
        """Return the module that holds a released name now, and its name there."""
        if name.startswith("__") or name in vars(self):
            return None
        released = self.__name__.removeprefix(f"{PACKAGE}.")
        if target := RENAMED.get(released, {}).get(name):
            path, _, new_name = target.partition(":")
            return import_module(f"{PACKAGE}.{path}"), new_name
        homes = (import_module(f"{PACKAGE}.{path}") for path in MOVED.get(released, ()))
        return next(((home, name) for home in homes if hasattr(home, name)), None)

    @override
    def __getattr__(self, name: str) -> object:
        if home := self._home(name):
            return getattr(*home)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    @override
    def __setattr__(self, name: str, value: object) -> None:
        # Importing a package's module sets it here, which must import nothing else.
        is_submodule = getattr(value, "__name__", None) == f"{self.__name__}.{name}"
        if not is_submodule and (home := self._home(name)):
            setattr(*home, value)
        else:
            vars(self)[name] = value


def keep_released_paths() -> None:
    """Register each old path. One that still exists gets its old names back."""
    for path in MOVED | RENAMED:
        name = f"{PACKAGE}.{path}"
        if path not in MOVED or MOVED[path][0].startswith(f"{path}."):
            module = import_module(name)
        else:
            module = sys.modules[name] = module_from_spec(ModuleSpec(name, None))
            parent, _, child = name.rpartition(".")
            vars(import_module(parent)).setdefault(child, module)
        module.__class__ = _MovedModule
