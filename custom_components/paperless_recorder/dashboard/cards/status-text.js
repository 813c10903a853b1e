// Put the plant's status into a headline and lines, the worst first.

/** @import { Instrument, Look, Problem, Status, Suspension, Tone } from "./status-types.js" */
/** @import { Say } from "./types.js" */
/** @typedef {{say: Say, moment: (seconds: number) => string}} Words */

/**
 * @typedef {object} Source
 * @property {Problem["kind"] | "recipient"} kind
 * @property {string} [detail]
 * @property {Instrument} [instrument]
 * @property {Problem} [problem]
 * @typedef {Look & Source} Line
 */

/** @type {Record<Line["kind"], [Tone, string]>} The tone and icon of each kind of line, the worst first. */
export const KINDS = {
  alarm: ["alarm", "mdi:alert-octagon"],
  connection_lost: ["alarm", "mdi:lan-disconnect"],
  alarms_lost: ["alarm", "mdi:eye-off-outline"],
  recipient: ["alarm", "mdi:message-alert-outline"],
  warning: ["warning", "mdi:alert"],
  unsteady: ["warning", "mdi:lan-pending"],
  paused: ["warning", "mdi:pause-circle-outline"],
  polling_off: ["warning", "mdi:sync-off"],
  not_polled: ["unknown", "mdi:timer-sand"],
  unacknowledged: ["warning", "mdi:bell-ring-outline"],
  suspended: ["suspended", "mdi:bell-sleep-outline"],
  calibrating: ["suspended", "mdi:bell-sleep-outline"],
  inactive: ["unknown", "mdi:bell-sleep-outline"],
};
const ORDER = Object.keys(KINDS);
const MAX_NAMES = 5;

/**
 * Say until when and why alarms are suspended.
 * @param {Suspension} suspension
 * @param {Words} words
 */
export function suspensionText({ kind, until }, { say, moment }) {
  return say(`status_${kind}`, { time: until ? moment(until) : "" });
}

/**
 * Say who has suspended alarms, and for what reason.
 * @param {Suspension} suspension
 */
export function suspensionDetail({ user, reason }) {
  return [user, reason].filter(Boolean).join(": ");
}

/**
 * @param {string[]} names
 * @param {Say} say
 */
function listNames(names, say) {
  const listed = names.slice(0, MAX_NAMES).join(", ");
  const count = names.length - MAX_NAMES;
  return count > 0 ? `${listed} ${say("more", { count }, "alarm")}` : listed;
}

/**
 * @param {Problem} problem
 * @param {Words} words
 * @returns {{text: string, detail?: string}}
 */
function describe(problem, words) {
  const { say, moment } = words;
  if ("summary" in problem) return { text: problem.summary };
  if ("count" in problem) return { text: say("status_unacknowledged", { count: problem.count }) };
  if ("may_resume" in problem) {
    const { channels, resumed = [] } = problem;
    const whole = resumed.length ? "status_all_but" : "status_whole";
    const subject = channels
      ? listNames(Object.values(channels), say)
      : say(whole, { names: listNames(resumed, say) });
    const text = `${subject}: ${suspensionText(problem, words)}`;
    return { text, detail: suspensionDetail(problem) };
  }
  const detail = problem.since ? say("since", { time: moment(problem.since) }, "alarm") : "";
  return { text: say(`status_${problem.kind}`), detail };
}

/**
 * Return what is not in order, the worst first, and within a kind by instrument.
 * @param {Status} status
 * @param {Words} words
 * @returns {Line[]}
 */
export function statusLines({ instruments, failing_recipients }, words) {
  const sorted = [...instruments].sort((a, b) => a.name.localeCompare(b.name));
  /** @type {(Source & {text: string})[]} */
  const lines = sorted.flatMap((instrument) =>
    instrument.problems.map((problem) => ({
      ...describe(problem, words),
      kind: problem.kind,
      instrument,
      problem,
    })),
  );
  for (const { name, cause } of failing_recipients) {
    lines.push({ kind: "recipient", text: words.say("status_recipient", { name }), detail: cause });
  }
  return lines
    .map((line) => ({ ...line, tone: KINDS[line.kind][0], icon: KINDS[line.kind][1] }))
    .sort((a, b) => ORDER.indexOf(a.kind) - ORDER.indexOf(b.kind));
}

/**
 * Sum the status up. Only a running Home Assistant that was just heard can be "in order".
 * @param {Status | undefined} status
 * @param {Line[]} lines
 * @param {Words} words
 * @returns {Look & {detail?: string}}
 */
export function headline(status, lines, { say, moment }) {
  if (!status) return { tone: "unknown", icon: "mdi:timer-sand", text: say("status_loading") };
  if (status.stale) {
    const detail = status.time ? say("status_last_heard", { time: moment(status.time) }) : "";
    return { tone: "alarm", icon: "mdi:cloud-off-outline", text: say("status_stale"), detail };
  }
  if (!status.running) {
    return { tone: "warning", icon: "mdi:timer-sand", text: say("status_not_running") };
  }
  const { instruments } = status;
  if (!instruments.length) {
    return { tone: "unknown", icon: "mdi:information-outline", text: say("status_empty") };
  }
  // A range whose `active_while` entity is off is listed, but is no problem.
  const problems = lines.filter((line) => line.kind !== "inactive");
  const affected = new Set(problems.flatMap((line) => line.instrument ?? []));
  const values = { count: affected.size, total: instruments.length, name: instruments[0].name };
  const several = instruments.length > 1;
  if (!problems.length) {
    const whole = several ? "status_all_in_order" : "status_one_in_order";
    const key = instruments.some((each) => each.partial) ? "status_visible_in_order" : whole;
    return { tone: "good", icon: "mdi:check-circle", text: say(key, values) };
  }
  const some = affected.size > 1 ? "status_several_of" : "status_one_of";
  const key = !affected.size ? "status_not_notified" : several ? some : "status_attention";
  return { tone: problems[0].tone, icon: problems[0].icon, text: say(key, values) };
}
