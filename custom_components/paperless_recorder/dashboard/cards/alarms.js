// One instrument's alarms that wait, and the form that answers them. It hides while
// none waits.

const { DOMAIN, STYLE, element, explain, loadTexts } = await import(
  `./common.js${new URL(import.meta.url).search}`
);

const RETRY_MS = 5000;

// By device. The dashboard makes its cards anew whenever an entity is added or renamed.
const drafts = new Map();

const TEMPLATE = `
<style>
  ${STYLE}
  h2 { margin: 0; font: inherit; font-weight: 500; display: flex; gap: 8px; align-items: center; }
  ha-icon { color: var(--error-color); }
  li label { display: flex; gap: 12px; align-items: center; padding: 6px 0; }
  input { flex: none; width: 22px; height: 22px; margin: 0; accent-color: var(--primary-color); }
  small.on { color: var(--error-color); }
</style>
<ha-card>
  <h2><ha-icon icon="mdi:bell-ring-outline"></ha-icon><span></span></h2>
  <ul></ul>
  <form>
    <label><small></small><textarea rows="2"></textarea></label>
    <button></button>
  </form>
  <p role="alert"></p>
</ha-card>`;

function timeFormat({ locale, config }) {
  return new Intl.DateTimeFormat(locale.language, {
    dateStyle: "short",
    timeStyle: "short",
    hourCycle: { 12: "h12", 24: "h23" }[locale.time_format],
    timeZone: locale.time_zone === "server" ? config.time_zone : undefined,
  });
}

export default class AlarmsCard extends HTMLElement {
  // Else the frontend would take a hidden card out of the page, and end its subscription.
  connectedWhileHidden = true;

  _alarms = [];
  _chosen = new Set();

  constructor() {
    super();
    this.attachShadow({ mode: "open" }).innerHTML = TEMPLATE;
    this._note = this._part("textarea");
    this._note.addEventListener("input", () => this._setNote(this._note.value));
    this._part("form").addEventListener("submit", (event) => {
      event.preventDefault();
      this._acknowledge();
    });
  }

  setConfig({ device_id }) {
    if (!device_id) throw new Error("device_id is missing");
    this._deviceId = device_id;
    this._stop();
    this._start();
    this._render();
  }

  set hass(hass) {
    const before = this._hass;
    this._hass = hass;
    if (!before) this._start();
    if (before?.locale !== hass.locale) this._loadTexts();
  }

  getCardSize() {
    return 3 + this._alarms.length;
  }

  connectedCallback() {
    this._start();
  }

  disconnectedCallback() {
    this._stop();
  }

  _part(selector) {
    return this.shadowRoot.querySelector(selector);
  }

  async _loadTexts() {
    this._say = await loadTexts(this._hass);
    this._render();
  }

  // The library would subscribe again only once after a restart, which is before the
  // integration is there, and then leave an old list standing.
  async _start() {
    if (this._stopListening || !(this.isConnected && this._hass && this._deviceId)) return;
    const { connection } = this._hass;
    let unsubscribe, retry, stopped;
    const restart = () => {
      this._stop();
      this._start();
    };
    const reconnected = () => {
      unsubscribe = undefined; // Its number may now be that of another subscription.
      restart();
    };
    connection.addEventListener("ready", reconnected);
    this._stopListening = () => {
      stopped = true;
      clearTimeout(retry);
      connection.removeEventListener("ready", reconnected);
      unsubscribe?.().catch(() => {});
    };
    this._note.value = drafts.get(this._deviceId) ?? "";
    try {
      unsubscribe = await connection.subscribeMessage(
        (event) => stopped || this._show(event),
        { type: `${DOMAIN}/subscribe_waiting_alarms`, device_id: this._deviceId },
        { resubscribe: false },
      );
      if (stopped) await unsubscribe();
    } catch (error) {
      if (stopped) return;
      retry = setTimeout(restart, RETRY_MS);
      this._listError = await explain(this._hass, error);
      this._loadTexts();
    }
  }

  _stop() {
    this._stopListening?.();
    this._stopListening = undefined;
  }

  _show({ alarms, longest_note }) {
    this._alarms = alarms;
    this._listError = undefined;
    this._note.maxLength = longest_note;
    // A note must not be left over for an alarm that it was not meant for.
    if (!alarms.length && !this._busy) this._reset();
    this._render();
  }

  _setNote(note) {
    drafts.set(this._deviceId, note);
    if (this._note.value !== note) this._note.value = note;
  }

  _reset() {
    this._setNote("");
    this._chosen.clear();
    this._answerError = undefined;
  }

  get _answerable() {
    return [...new Set(this._alarms.filter((a) => a.may_answer).map((a) => a.point))];
  }

  get _toAnswer() {
    return this._answerable.filter((point) => !this._chosen.size || this._chosen.has(point));
  }

  // Point by point, so that none is answered that the user does not see.
  async _acknowledge() {
    const data = { device_id: this._deviceId, note: this._note.value };
    const points = this._toAnswer;
    this._busy = true;
    this._answerError = undefined;
    this._renderForm();
    try {
      for (const point of points) {
        await this._hass.callService(DOMAIN, "acknowledge_alarm", { ...data, point }, undefined, false);
      }
      this._reset();
    } catch (error) {
      this._answerError = await explain(this._hass, error);
    }
    this._busy = false;
    this._render();
  }

  _choose(point, chosen) {
    this._chosen = new Set(this._answerable.filter((each) => this._chosen.has(each)));
    this._chosen[chosen ? "add" : "delete"](point);
    this._renderForm();
  }

  _period(alarm, format) {
    const start = format.format(new Date(alarm.start));
    const parts = [
      alarm.end
        ? format.formatRange(new Date(alarm.start), new Date(alarm.end))
        : this._say("on_since", { start }),
      alarm.found_on && this._say("found_on"),
      alarm.times > 1 && this._say("times", { count: alarm.times }),
    ];
    const className = alarm.end ? "" : "on";
    return element("small", { className }, parts.filter(Boolean).join(" · "));
  }

  // The action answers all alarms of a point together, so they share a row.
  _row(point, format, withChoice) {
    const alarms = this._alarms.filter((alarm) => alarm.point === point);
    const lines = alarms.flatMap((alarm) => [alarm.summary, this._period(alarm, format)]);
    const box = element("input", {
      type: "checkbox",
      checked: this._chosen.has(point),
      disabled: !alarms[0].may_answer,
      hidden: !withChoice,
      onchange: () => this._choose(point, box.checked),
    });
    return element("li", {}, element("label", {}, box, element("div", {}, ...lines)));
  }

  _renderForm() {
    const several = this._answerable.length > 1;
    const label = this._chosen.size ? "answer_chosen" : several ? "answer_all" : "answer";
    this._part("form").hidden = !this._answerable.length;
    this._part("form small").textContent = this._say("note");
    this._part("button").textContent = this._say(label);
    this._part("button").disabled = this._busy || !this._toAnswer.length;
    this._note.readOnly = Boolean(this._busy);
  }

  _render() {
    const problems = !this._say ? [] : [
      this._listError && this._say("not_listed", { cause: this._listError }),
      this._answerError && this._say("not_answered", { cause: this._answerError }),
    ].filter(Boolean);
    const hidden = !this._say || !(this._alarms.length || problems.length);
    if (hidden !== this.hidden) {
      this.hidden = hidden;
      this.dispatchEvent(new Event("card-visibility-changed", { bubbles: true, composed: true }));
    }
    if (hidden) return;
    const format = timeFormat(this._hass);
    const points = [...new Set(this._alarms.map((alarm) => alarm.point))];
    const withChoice = this._answerable.length > 1 || this._chosen.size > 0;
    this._part("h2 span").textContent = this._say("waiting");
    this._part("ul").replaceChildren(...points.map((point) => this._row(point, format, withChoice)));
    this._part("[role=alert]").textContent = problems.join(" ");
    this._part("[role=alert]").hidden = !problems.length;
    this._renderForm();
  }
}
