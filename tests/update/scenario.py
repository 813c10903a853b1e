"""Use a release as its users do, update it, and note all that can be observed."""

import asyncio
from dataclasses import dataclass, field
from datetime import UTC, datetime
import re

from tools.instance import DOMAIN, claim_port, prepare, running

from .plant import (
    AQUA,
    DATAVU,
    FISCHER,
    LOGOSCREEN,
    MTRON,
    Plant,
    Recipient,
    Snapshot,
    serving,
)
from .releases import Release, blueprints_in, edit_blueprints, install_working_tree

CONFIGURATION = """
automation: !include automations.yaml
script: !include scripts.yaml
input_boolean:
  door:
input_number:
  cellar: { min: 0, max: 20, initial: 8 }
"""
CHANNEL = "sensor.mash_tun"
BATCH_SIGNAL = "external_digital_input_1"
FRAME = {
    "name": "Controller",
    "entries": [{"name": "Output", "address": "0x8800", "data_type": "int16"}],
}
# The LOGOSCREEN's registers.
INPUT_1, INPUT_2, INPUT_3, EXTERNAL_INPUT_1 = 0x1006, 0x1008, 0x100A, 0x103E
ALARM_1, ALARM_2 = 0x106F, 0x1070
PROBE_BREAK = 8e37
# The DataVU's and the AQUA's.
CHANNEL_ALARMS, CHANNEL_1_HIGH, CHANNEL_2 = 0x34, 0x100, 0x37
# The FISCHER's.
COLOR_1, HIGH_YELLOW, HIGH_RED = 28, 1, 2

# More than two polls, in which a second message would come.
SECONDS_FOR_A_DUPLICATE = 12
# A repair about an automation waits for a minute, and one about a range for five.
SECONDS_FOR_REPAIRS = {False: 70, True: 310}


@dataclass
class Update:
    """What was observed under an earlier release, and after the update."""

    release: Release
    edited: bool
    before: Snapshot = None
    after: Snapshot = None
    at_the_end: Snapshot = None
    blueprints_before: dict = None
    blueprints_after: dict = None
    period: dict = None
    """A time under the earlier release, in which `CHANNEL` went from 65 to 71.5."""
    report_before: dict = None
    report_after: dict = None
    report_files: dict = field(default_factory=dict)
    downloads: dict = None
    backup: dict = None
    restored: dict = None
    messages: dict = field(default_factory=dict)
    """The messages about alarms after the update, by what was done to the plant."""
    report_messages: dict = field(default_factory=dict)
    fed_value: float = None
    log: list = field(default_factory=list)


def now():
    return datetime.now(UTC).isoformat()


class Scenario:
    """One update, from the first start of the earlier release."""

    def __init__(self, plant, release, edited):
        self.plant, self.release = plant, release
        self.seen = Update(release, edited)
        self.alarms = self.reports = None

    async def use_release(self):
        plant, seen = self.plant, self.seen
        await plant.add_instruments()
        await self._configure()
        await self._automate()
        start = now()
        plant[LOGOSCREEN].put_float(INPUT_1, 71.5)
        await plant.wait_for_state(LOGOSCREEN, "analog_input_1", "71.5")
        await self._cause_alarms()
        seen.period = {"start": start, "end": now(), "channels": [CHANNEL]}
        if self.release.has_reports:
            await self._run_batch()
            seen.report_before = await self._report()
            for path in (plant.folder / "media" / DOMAIN).iterdir():
                seen.report_files[path.name] = path.read_bytes()
        seen.backup = await plant.ask(FISCHER, "backup_parameters")
        await asyncio.sleep(SECONDS_FOR_A_DUPLICATE)
        seen.before = await plant.snapshot(with_alarms=self.release.has_alarm_list)
        seen.blueprints_before = blueprints_in(plant.folder)

    async def _configure(self):
        plant, home = self.plant, self.plant.home
        celsius = {"unit_of_measurement": "°C", "device_class": "temperature"}
        limits = {"low": 2, "high": 15} if self.release.has_alarm_list else {}
        for model, key, options in (
            (LOGOSCREEN, "analog_input_1", celsius),
            (LOGOSCREEN, "analog_input_3", celsius | limits),
            (DATAVU, "channel_2", celsius | limits),
            (AQUA, "counter_1", {"unit_of_measurement": "m³", "device_class": "water"}),
        ):
            await plant.configure(model, "channels", {"channels": [key]}, options)
        feed = {"source": "input_number.cellar", "input": "external_analog_input_1"}
        await home.flow("subentries/flow", [plant.entries[LOGOSCREEN], "feed"], feed)
        await home.flow("subentries/flow", [plant.entries[MTRON], "frame"], FRAME)
        await plant.wait_until_loaded()
        for key, change in (
            ("analog_input_1", {"new_entity_id": CHANNEL, "name": "Mash tun"}),
            ("analog_input_4", {"hidden_by": "user"}),
        ):
            entity_id = await plant.entity_id(LOGOSCREEN, key)
            await home.command(
                "config/entity_registry/update", entity_id=entity_id, **change
            )

    async def _automate(self):
        plant = self.plant
        if self.seen.edited:
            edit_blueprints(plant.folder)
        self.alarms = await Recipient.add(plant, "alarms")
        self.reports = await Recipient.add(plant, "reports")
        events = [await plant.entity_id(model, "alarm") for model in plant.entries]
        instrument = {"instrument": await plant.device_id(LOGOSCREEN)}
        signal = {"signal": await plant.entity_id(LOGOSCREEN, BATCH_SIGNAL)}
        recipient = (
            {"recipients": [self.alarms.entity_id]}
            if self.release.has_alarm_list
            else {"notify": self.alarms.action("{{ instrument }}: {{ message }}")}
        )
        uses = {
            "notify_on_alarm": {"alarm_events": events, **recipient},
            "log_state_change": instrument | {"entities": ["input_boolean.door"]},
            "start_batch": instrument | signal,
        }
        if self.release.has_reports:
            notify = {"notify": self.reports.action("{{ report.title }}")}
            uses["report_on_batch"] = instrument | signal | notify
            uses["report_regularly"] = instrument | {"every": "month"}
        for name, inputs in uses.items():
            kind = "script" if name == "start_batch" else "automation"
            blueprint = {"path": f"{DOMAIN}/{name}.yaml", "input": inputs}
            await plant.home.request(
                f"config/{kind}/config/{name}",
                {"alias": name, "use_blueprint": blueprint},
            )
            await plant.act(f"{kind}.reload")

    async def _cause_alarms(self):
        """Leave alarms that have ended, that are on, and that are acknowledged."""
        plant, logoscreen = self.plant, self.plant[LOGOSCREEN]
        logoscreen.put(ALARM_2, [1])
        await self.alarms.wait_and_take()
        logoscreen.put(ALARM_2, [0])
        logoscreen.put_float(INPUT_2, PROBE_BREAK)
        await self.alarms.wait_and_take()
        plant[DATAVU].put(CHANNEL_ALARMS, [CHANNEL_1_HIGH])
        await self.alarms.wait_and_take()
        plant[FISCHER].put(COLOR_1, [HIGH_YELLOW])
        await self.alarms.wait_and_take()
        if self.release.has_alarm_list:
            plant[DATAVU].put_float(CHANNEL_2, 18.5)
            await self.alarms.wait_and_take()
            logoscreen.put_float(INPUT_3, -4)
            await self.alarms.wait_and_take()
            await plant.act(
                f"{DOMAIN}.acknowledge_alarm",
                device_id=await plant.device_id(LOGOSCREEN),
                point="analog_input_3_out_of_range",
                note="Valve closed",
            )

    async def _run_batch(self):
        """Run a batch with the script's blueprint, and return its report's messages."""
        plant = self.plant
        await plant.act("script.start_batch", texts=["Pilsner"])
        await asyncio.sleep(6)
        signal = await plant.entity_id(LOGOSCREEN, BATCH_SIGNAL)
        await plant.act("switch.turn_off", entity_id=signal)
        return await self.reports.wait_and_take(3)

    async def _report(self):
        return await self.plant.ask(LOGOSCREEN, "create_report", **self.seen.period)

    async def use_update(self):
        plant, seen = self.plant, self.seen
        await plant.wait_until_loaded()
        await asyncio.sleep(SECONDS_FOR_A_DUPLICATE)
        seen.after = await plant.snapshot()
        seen.blueprints_after = blueprints_in(plant.folder)
        await self._fetch_reports()
        seen.report_after = await self._report()
        seen.restored = await plant.ask(
            FISCHER, "restore_parameters", backup=seen.backup
        )
        await asyncio.sleep(SECONDS_FOR_REPAIRS[self.release.has_alarm_list])
        seen.messages["update"] = self.alarms.take()
        seen.report_messages["update"] = self.reports.take()

        await plant.act("input_number.set_value", entity_id="all", value=9)
        await plant.act("input_boolean.toggle", entity_id="all")
        await self._cause_new_alarms()
        if self.release.has_reports:
            seen.report_messages["batch"] = await self._run_batch()
        seen.fed_value = plant[LOGOSCREEN].get_float(EXTERNAL_INPUT_1)
        seen.at_the_end = await plant.snapshot()

    async def _fetch_reports(self):
        home, device_id = self.plant.home, await self.plant.device_id(LOGOSCREEN)
        listed = await home.command(f"{DOMAIN}/reports", device_id=device_id)
        self.seen.downloads = {
            url.rpartition("/")[2]: await home.download(url)
            for report in listed["reports"]
            for url in report["urls"].values()
        }

    async def _cause_new_alarms(self):
        plant, messages = self.plant, self.seen.messages
        plant[DATAVU].put(CHANNEL_ALARMS, [0])
        await plant.wait_for_state(DATAVU, "channel_1_high_alarm", "off")
        for event, model, address, word in (
            ("new", LOGOSCREEN, ALARM_1, 1),
            ("again", DATAVU, CHANNEL_ALARMS, CHANNEL_1_HIGH),
            ("worse", FISCHER, COLOR_1, HIGH_RED),
        ):
            plant[model].put(address, [word])
            messages[event] = await self.alarms.wait_and_take(SECONDS_FOR_A_DUPLICATE)

    async def watch_restart(self):
        await self.plant.wait_until_loaded()
        await asyncio.sleep(SECONDS_FOR_A_DUPLICATE)
        self.seen.messages["restart"] = self.alarms.take()
        self.seen.report_messages["restart"] = self.reports.take()


async def update(folder, release, *, edited):
    """Run an earlier release, then the working tree twice, and return the `Update`."""
    prepare(folder, port := claim_port(0), CONFIGURATION, link=False)
    (folder / "automations.yaml").write_text("[]")
    (folder / "scripts.yaml").write_text("{}")
    release.install(folder)
    async with serving() as servers:
        plant = Plant(servers, folder)
        scenario = Scenario(plant, release, edited)
        async with running(folder, port) as plant.home:
            await scenario.use_release()
        scenario.alarms.take()
        install_working_tree(folder)
        plant[AQUA].put(CHANNEL_ALARMS, [CHANNEL_1_HIGH])  # While nothing polls.
        for step in (scenario.use_update, scenario.watch_restart):
            async with running(folder, port, token=plant.home.token) as plant.home:
                await step()
            log = plant.home.log.read_text()
            scenario.seen.log += re.split(r"\n(?=\d{4}-\d\d-\d\d )", log)
    return scenario.seen
