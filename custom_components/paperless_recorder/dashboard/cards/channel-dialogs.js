// What a tap on a channel offers: suspending its alarms, resuming them, and its range.

import { rangeText } from "./channel-text.js";
import { DOMAIN, element, explain, loadTexts } from "./common.js";
import { showDialog } from "./dialog.js";
import { wordsOf } from "./moments.js";
import { serverTime } from "./status-feed.js";
import { suspensionDetail, suspensionText } from "./status-text.js";
import { DAY_MS, fromWallClock, timeFormat, toWallClock, userTimeZone } from "./time.js";

/** @import { Instrument } from "./status-types.js" */
/** @import { Hass, Say } from "./types.js" */
/** @typedef {{instrument: Instrument, entity: string, name: string}} Target */

const HOUR_MS = 3_600_000;
const MORNING = "08:00";
const MAX_REASON_LENGTH = 1000;
const LIMITS = /** @type {const} */ (["low", "high", "warn_low", "warn_high"]);
const ON_OFF_DOMAINS = ["binary_sensor", "input_boolean", "schedule", "switch"];

const FORM_STYLE = `
  .choice { display: flex; gap: 12px; align-items: center; min-height: 40px; }
  .choice input { flex: none; width: 22px; height: 22px; margin: 0; }
  .pairs { display: grid; grid-template-columns: 1fr 1fr; gap: 12px; align-items: end; }`;

/**
 * @param {string} label
 * @param {HTMLElement} input
 */
function field(label, input) {
  return element("label", {}, element("small", {}, label), input);
}

/**
 * Call one of the integration's actions. The dialog shows a failure, so no toast does.
 * @param {Hass} hass
 * @param {string} action
 * @param {Instrument} instrument
 * @param {object} data
 */
function call(hass, action, { device_id }, data) {
  return hass.callService(DOMAIN, action, { device_id, ...data }, undefined, false);
}

/**
 * Show how a channel stands, and what the user may do with it.
 * @param {Hass} hass
 * @param {Target} target
 * @param {() => void} showHistory
 */
export async function showChannelMenu(hass, target, showHistory) {
  const say = await loadTexts(hass);
  const { instrument, entity, name } = target;
  const channel = instrument.channels[entity];
  const { alarm, suspension, may_suspend, may_set_range } = channel;
  const range = rangeText(channel, hass.locale, say);
  const warningLimits = rangeText(channel, hass.locale, say, "warning");
  const facts = [
    alarm?.summary,
    suspension && suspensionText(suspension, wordsOf(hass, say)),
    suspension && suspensionDetail(suspension),
    range && say("range_is", { range }),
    warningLimits && say("warning_limits_are", { range: warningLimits }),
  ];
  /** @type {() => unknown} */
  let chosen = showHistory;
  /** @type {(key: string, next: () => unknown) => HTMLElement} */
  const offer = (key, next) => element("button", { onclick: () => (chosen = next) }, say(key));
  const mayResume = may_suspend && suspension?.kind === "suspended";
  const offers = [
    mayResume && offer("resume", () => confirmResume(hass, instrument, { [entity]: name })),
    may_suspend && offer("suspend_menu", () => askSuspension(hass, target, say)),
    may_set_range && offer("range_menu", () => askRange(hass, target, say)),
  ];
  if (!offers.some(Boolean)) return showHistory();
  const confirmed = await showDialog(hass, {
    title: name,
    content: [...facts, ...offers].flatMap((each) => each || []),
    confirm: say("history"),
    style: "footer button { padding: 0 12px; color: var(--primary-color); background: none; }",
  });
  if (confirmed) await chosen();
}

/**
 * Ask whether to resume the alarms of some channels, or all of an instrument's.
 * @param {Hass} hass
 * @param {Instrument} instrument
 * @param {Record<string, string>} [channels] Names by entity ID.
 */
export async function confirmResume(hass, instrument, channels) {
  const say = await loadTexts(hass);
  const names = channels ? Object.values(channels).join(", ") : instrument.name;
  const data = { channels: channels && Object.keys(channels) };
  await showDialog(hass, {
    title: say("resume"),
    content: [say("resume_question", { names })],
    confirm: say("resume"),
    action: () => call(hass, "resume_alarms", instrument, data),
  });
}

/**
 * @param {Hass} hass
 * @param {Target} target
 * @param {Say} say
 */
async function askSuspension(hass, { instrument, entity, name }, say) {
  const zone = userTimeZone(hass);
  const now = toWallClock(serverTime(hass), zone);
  const nextDay = new Date(Date.parse(now.slice(0, 10)) + DAY_MS).toISOString().slice(0, 10);
  const morning = `${nextDay}T${MORNING}`;
  const time = timeFormat(hass, { timeStyle: "short" }).format(fromWallClock(morning, zone));
  const until = element("input", {
    type: "datetime-local",
    ariaLabel: say("suspend_end"),
    value: morning,
    min: now.slice(0, 16),
    required: true,
    disabled: true,
    hidden: true,
  });
  const reason = element("textarea", { rows: 2, maxLength: MAX_REASON_LENGTH });
  /** @type {(wallClock: string) => number} */
  const timeLeft = (wallClock) => fromWallClock(wallClock, zone) - serverTime(hass);
  /** @type {Record<string, () => number>} */
  const durations = {
    hour: () => HOUR_MS,
    tomorrow: () => timeLeft(morning),
    until: () => timeLeft(until.value),
  };
  let chosen = "hour";
  const choices = Object.keys(durations).map((key) => {
    const onchange = () => {
      chosen = key;
      until.hidden = until.disabled = key !== "until";
    };
    const checked = key === chosen;
    const radio = element("input", { type: "radio", name: "for", checked, onchange });
    return element("label", { className: "choice" }, radio, say(`suspend_${key}`, { time }));
  });
  await showDialog(hass, {
    title: say("suspend_title", { name }),
    content: [element("div", {}, ...choices, until), field(say("suspend_reason"), reason)],
    confirm: say("suspend"),
    style: FORM_STYLE,
    action: () =>
      call(hass, "suspend_alarms", instrument, {
        channels: [entity],
        duration: { seconds: durations[chosen]() / 1000 },
        reason: reason.value,
      }),
  });
}

/**
 * Return a list of the on/off entities, which always has the present choice.
 * @param {Hass} hass
 * @param {string} present
 * @param {Say} say
 */
function onOffSelect(hass, present, say) {
  const ids = Object.keys(hass.states).filter(
    (id) =>
      ON_OFF_DOMAINS.includes(id.split(".")[0]) &&
      hass.states[id].attributes.device_class !== "problem",
  );
  const options = [...new Set([...ids, present])]
    .filter(Boolean)
    .map((id) => element("option", { value: id }, hass.states[id]?.attributes.friendly_name ?? id))
    .sort((a, b) => a.text.localeCompare(b.text));
  const always = element("option", { value: "" }, say("range_always"));
  return Object.assign(element("select", {}, always, ...options), { value: present });
}

/**
 * Ask for a range. The action replaces all of it, so each field starts as it is now.
 * @param {Hass} hass
 * @param {Target} target
 * @param {Say} say
 */
async function askRange(hass, { instrument, entity, name }, say) {
  const { range, unit } = instrument.channels[entity];
  const { delay: seconds = 0, active_while = "" } = range ?? {};
  /** @param {number | undefined} value */
  const numberInput = (value) =>
    element("input", { type: "number", step: "any", defaultValue: String(value ?? "") });
  const limits = LIMITS.map((key) => ({ key, input: numberInput(range?.[key]) }));
  const delayUnit = seconds % 60 ? "seconds" : "minutes";
  const delay = numberInput((delayUnit === "seconds" ? seconds : seconds / 60) || undefined);
  const activeWhile = onOffSelect(hass, active_while, say);
  const fields = limits.map(({ key, input }) =>
    field(say(`range_${key}`) + (unit ? ` (${unit})` : ""), input),
  );
  await showDialog(hass, {
    title: say("range_title", { name }),
    content: [
      element("div", { className: "pairs" }, ...fields),
      field(say(`range_delay_${delayUnit}`), delay),
      field(say("range_active_while"), activeWhile),
      element("small", {}, say("range_hint")),
    ],
    confirm: say("range_save"),
    style: FORM_STYLE,
    action: async () => {
      const given = limits.filter(({ input }) => input.value);
      const request = call(hass, "set_range", instrument, {
        channel: entity,
        ...Object.fromEntries(given.map(({ key, input }) => [key, input.valueAsNumber])),
        delay: delay.value ? { [delayUnit]: delay.valueAsNumber } : undefined,
        active_while: activeWhile.value || undefined,
      });
      await request.catch(async (error) => {
        // The action's errors name the channel by its entity ID.
        throw new Error((await explain(hass, error)).replace(entity, () => name));
      });
    },
  });
}
