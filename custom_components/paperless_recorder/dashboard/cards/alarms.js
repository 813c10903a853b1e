// One instrument's unacknowledged alarms, and the form that acknowledges them. The card hides
// while there are none.

import { DOMAIN, element, explain, part } from "./common.js";
import { LiveCard } from "./live-card.js";
import { KINDS } from "./status-text.js";
import { keepSubscribed } from "./subscription.js";
import { timeFormat } from "./time.js";

/** @import { Hass, Say } from "./types.js" */

/**
 * @typedef {object} Notification
 * @property {string} recipient
 * @property {string | null} sent_at
 * @property {string | null} error
 */

/**
 * @typedef {object} Alarm
 * @property {string} point
 * @property {string} summary
 * @property {"alarm" | "warning"} level
 * @property {string} start
 * @property {string | null} end
 * @property {boolean} found_on
 * @property {number} times
 * @property {Notification[]} notifications
 * @property {boolean} may_answer Whether the user may acknowledge it.
 */

/** @typedef {{alarms: Alarm[], longest_note: number}} AlarmsEvent */

/** @type {Map<string, string>} Notes by device, since a renamed entity makes the cards anew. */
const drafts = new Map();

const CARD_STYLE = `
  h2 { margin: 0; font: inherit; font-weight: 500; display: flex; gap: 8px; align-items: center; }
  li label { display: flex; gap: 12px; align-items: center; padding: 6px 0; }
  li label > div { display: grid; gap: 8px; }
  input { flex: none; width: 22px; height: 22px; margin: 0; accent-color: var(--primary-color); }
  .level { display: flex; gap: 4px; align-items: center; font-weight: 500; color: var(--ink); }
  .level ha-icon { --mdc-icon-size: 16px; }
  .failed { color: var(--error-color); }`;

const TEMPLATE = `
  <ha-card>
    <h2 class="warning"><ha-icon icon="mdi:bell-ring-outline"></ha-icon><span></span></h2>
    <ul></ul>
    <form>
      <label><small></small><textarea rows="2"></textarea></label>
      <button></button>
    </form>
    <p role="alert"></p>
  </ha-card>`;

/**
 * Show an alarm with its level, its time, and what became of each notification.
 * @param {Alarm} alarm
 * @param {Intl.DateTimeFormat} format
 * @param {Say} say
 */
function describe(alarm, format, say) {
  const [tone, icon] = KINDS[alarm.level];
  const start = new Date(alarm.start);
  const facts = [
    say(`state_${alarm.level}_on`),
    alarm.end
      ? format.formatRange(start, new Date(alarm.end))
      : say("on_since", { start: format.format(start) }),
    // The summary says so itself if the alarm was unseen for long.
    alarm.found_on && !alarm.summary.includes(say("found_on")) && say("found_on"),
    alarm.times > 1 && say("times", { count: alarm.times }),
  ];
  const notifications = alarm.notifications.map(({ recipient: name, sent_at, error }) =>
    sent_at
      ? element("small", {}, say("sent_to", { name, time: format.format(new Date(sent_at)) }))
      : element("small", { className: "failed" }, say("not_sent", { name, cause: error ?? "" })),
  );
  const level = [element("ha-icon", { icon }), facts.filter(Boolean).join(" · ")];
  return element(
    "div",
    { className: tone },
    alarm.summary,
    element("small", { className: "level" }, ...level),
    ...notifications,
  );
}

export default class AlarmsCard extends LiveCard {
  // Else the frontend would take a hidden card out of the page, and end its subscription.
  connectedWhileHidden = true;

  #deviceId = "";
  /** @type {Alarm[]} */
  #alarms = [];
  /** @type {Set<string>} The points that the user has ticked. */
  #chosen = new Set();
  #isBusy = false;
  #listError = "";
  #acknowledgeError = "";
  #note = part(this.root, "textarea", HTMLTextAreaElement);

  constructor() {
    super(CARD_STYLE, TEMPLATE);
    this.#note.oninput = () => drafts.set(this.#deviceId, this.#note.value);
    part(this.root, "form").onsubmit = (event) => {
      event.preventDefault();
      if (this.hass) this.#acknowledge(this.hass);
    };
  }

  /** @param {{device_id?: string}} config */
  setConfig({ device_id }) {
    if (!device_id) throw new Error("device_id is missing");
    this.#deviceId = device_id;
    this.hidden = true;
    this.restart();
  }

  getCardSize() {
    return 3 + this.#alarms.length;
  }

  /** @param {Hass} hass */
  follow(hass) {
    const type = `${DOMAIN}/subscribe_waiting_alarms`;
    this.#note.value = drafts.get(this.#deviceId) ?? "";
    return keepSubscribed(
      hass.connection,
      { type, device_id: this.#deviceId, language: hass.language },
      {
        onEvent: (/** @type {AlarmsEvent} */ event) => this.#take(event),
        onLost: async (error) => {
          if (!(error || this.#alarms.length)) return;
          this.#listError = await explain(hass, error);
          this.update();
        },
      },
    );
  }

  /** @param {AlarmsEvent} event */
  #take({ alarms, longest_note }) {
    this.#alarms = alarms;
    this.#listError = "";
    this.#note.maxLength = longest_note;
    // A note must not be left over for an alarm that it was not meant for.
    if (!(alarms.length || this.#isBusy)) this.#clearForm();
    this.update();
  }

  #clearForm() {
    drafts.delete(this.#deviceId);
    this.#note.value = this.#acknowledgeError = "";
    this.#chosen.clear();
  }

  /** The points whose alarms the user may acknowledge. */
  get #permitted() {
    return [...new Set(this.#alarms.filter((each) => each.may_answer).map((each) => each.point))];
  }

  get #toAcknowledge() {
    return this.#permitted.filter((point) => !this.#chosen.size || this.#chosen.has(point));
  }

  /**
   * Acknowledge point by point, and so none that the user does not see.
   * @param {Hass} hass
   */
  async #acknowledge(hass) {
    const data = { device_id: this.#deviceId, note: this.#note.value };
    const points = this.#toAcknowledge;
    const listed = this.#alarms;
    this.#isBusy = true;
    this.#acknowledgeError = "";
    this.update();
    try {
      for (const point of points) {
        await hass.callService(DOMAIN, "acknowledge_alarm", { ...data, point }, undefined, false);
      }
      // A new list comes a moment later. Until then, a second tap must find nothing to repeat.
      if (this.#alarms === listed) this.#alarms = listed.filter((e) => !points.includes(e.point));
      this.#clearForm();
    } catch (error) {
      this.#acknowledgeError = await explain(hass, error);
    }
    this.#isBusy = false;
    this.update();
  }

  /**
   * @param {string} point
   * @param {boolean} isChosen
   * @param {Say} say
   */
  #choose(point, isChosen, say) {
    this.#chosen = new Set(this.#permitted.filter((each) => this.#chosen.has(each)));
    this.#chosen[isChosen ? "add" : "delete"](point);
    this.#renderForm(say);
  }

  /**
   * @param {Hass} hass
   * @param {Say} say
   */
  render(hass, say) {
    const problems = [
      this.#listError && say("not_listed", { cause: this.#listError }),
      this.#acknowledgeError && say("not_acknowledged", { cause: this.#acknowledgeError }),
    ].filter(Boolean);
    const hidden = !(this.#alarms.length || problems.length);
    if (hidden !== this.hidden) {
      this.hidden = hidden;
      this.dispatchEvent(new Event("card-visibility-changed", { bubbles: true, composed: true }));
    }
    if (hidden) return;
    part(this.root, "h2 span").textContent = say("unacknowledged");
    part(this.root, "ul").replaceChildren(...this.#rows(timeFormat(hass), say));
    part(this.root, "[role=alert]").textContent = problems.join(" ");
    part(this.root, "[role=alert]").hidden = !problems.length;
    this.#renderForm(say);
  }

  /**
   * Return a row for each point, since the action acknowledges its alarms together.
   * @param {Intl.DateTimeFormat} format
   * @param {Say} say
   */
  #rows(format, say) {
    const hasChoice = this.#permitted.length > 1 || this.#chosen.size > 0;
    return [...new Set(this.#alarms.map((each) => each.point))].map((point) => {
      const alarms = this.#alarms.filter((each) => each.point === point);
      const box = element("input", {
        type: "checkbox",
        checked: this.#chosen.has(point),
        disabled: !alarms[0].may_answer,
        hidden: !(hasChoice && this.#permitted.length),
      });
      box.onchange = () => this.#choose(point, box.checked, say);
      const lines = element("div", {}, ...alarms.map((each) => describe(each, format, say)));
      return element("li", {}, element("label", {}, box, lines));
    });
  }

  /** @param {Say} say */
  #renderForm(say) {
    const all = this.#permitted.length > 1 ? "acknowledge_all" : "acknowledge";
    const button = part(this.root, "button", HTMLButtonElement);
    part(this.root, "form").hidden = !this.#permitted.length;
    part(this.root, "form small").textContent = say("note");
    button.textContent = say(this.#chosen.size ? "acknowledge_chosen" : all);
    button.disabled = this.#isBusy || !this.#toAcknowledge.length;
    this.#note.readOnly = this.#isBusy;
  }
}
