// Makes a report on any period or past batch, and finds every earlier one.

const { DOMAIN, STYLE, element, explain, loadTexts } = await import(
  `./common.js${new URL(import.meta.url).search}`
);

const SIGNAL = /^(binary_sensor|switch|input_boolean|schedule)\./;
const DAY_MS = 86_400_000;
const MINUTES_A_ROW = [1, 15, 60, 1440];

const TEMPLATE = `
<style>
  ${STYLE}
  ha-card { gap: 0; padding: 4px 16px; }
  details { min-width: 0; }
  details[open] { padding-bottom: 12px; }
  details + details { border-top: 1px solid var(--divider-color); }
  summary { padding: 12px 0; cursor: pointer; font-weight: 500; }
  li { display: flex; align-items: center; padding: 6px 0; }
  li div { flex: 1; }
  li button, #more { padding: 0 10px; color: var(--primary-color); background: none; }
</style>
<ha-card>
  <details>
    <summary data-text="other_report"></summary>
    <form>
      <label><small data-text="from"></small><input name="start" type="datetime-local" required></label>
      <label><small data-text="until"></small><input name="end" type="datetime-local"></label>
      <label><small data-text="signal"></small><select name="during"></select></label>
      <label id="batch" hidden><small data-text="batch"></small><select name="at"></select></label>
      <label><small data-text="title"></small><input name="title" maxlength="200"></label>
      <label><small data-text="table"></small><select name="interval"></select></label>
      <label><small data-text="comment"></small><textarea name="comment" maxlength="2000"></textarea></label>
      <button id="make" data-text="make"></button>
      <p id="not-made" role="alert" hidden></p>
      <ul id="made" role="status" hidden></ul>
    </form>
  </details>
  <details id="archive">
    <summary data-text="all_reports"></summary>
    <label><small data-text="search"></small><input id="search" type="search"></label>
    <ul id="found"></ul>
    <button id="more" hidden></button>
    <small id="none" data-text="no_report" hidden></small>
    <p id="not-found" role="alert" hidden></p>
  </details>
</ha-card>`;

// A time without a zone is Home Assistant's, as are those in the report.
function midnight(daysAgo, timeZone) {
  const day = new Date(Date.now() - daysAgo * DAY_MS).toLocaleDateString("sv", { timeZone });
  return `${day}T00:00`;
}

class Panel {
  host = element("div", {});
  _root = this.host.attachShadow({ mode: "open" });
  _latest = {};

  constructor(deviceId) {
    this._deviceId = deviceId;
    this._root.innerHTML = TEMPLATE;
    this._fields = this._part("form").elements;
    this._part("form").addEventListener("submit", (event) => {
      event.preventDefault();
      this._make();
    });
    for (const name of ["start", "end", "during"]) {
      this._fields[name].addEventListener("change", () => this._listBatches());
    }
    this._part("#archive").addEventListener("toggle", () => this._listReports());
    this._part("#search").addEventListener("input", () => this._listReports());
    this._part("#more").onclick = () => this._listReports(this._part("#found").children.length);
  }

  _part(selector) {
    return this._root.querySelector(selector);
  }

  async show(hass, signals) {
    this.hass = hass;
    const say = (this._say = await loadTexts(hass));
    for (const each of this._root.querySelectorAll("[data-text]")) {
      each.textContent = say(each.dataset.text);
    }
    const others = Object.values(hass.states)
      .filter(({ entity_id: id }) => SIGNAL.test(id) && hass.entities[id]?.platform !== DOMAIN)
      .map((each) => new Option(each.attributes.friendly_name ?? each.entity_id, each.entity_id))
      .sort((a, b) => a.text.localeCompare(b.text));
    this._offer("during", [
      new Option(say("whole_period"), ""),
      ...signals.map((each) => new Option(each.name, each.entity_id)),
      element("optgroup", { label: say("other_signals"), hidden: !others.length }, ...others),
    ]);
    this._offer("interval", [
      new Option(say("every_change"), ""),
      ...MINUTES_A_ROW.map((minutes) => new Option(say(`every_${minutes}`), minutes)),
    ]);
    this._fields.start.value ||= midnight(7, hass.config.time_zone);
    this._listReports();
  }

  _offer(name, options) {
    const field = this._fields[name];
    const chosen = field.value;
    field.replaceChildren(...options);
    field.value = chosen;
    if (field.selectedIndex < 0) field.selectedIndex = 0;
  }

  get _period() {
    const { start, end } = this._fields;
    return { start: start.value, end: end.value || undefined };
  }

  // Shows a failure at `where`. Gives nothing then, or if a later request is under way.
  async _ask(where, request) {
    const problem = this._part(where);
    this._latest[where] = request;
    problem.hidden = true;
    try {
      const answer = await request;
      if (this._latest[where] === request) return answer;
    } catch (error) {
      problem.textContent = await explain(this.hass, error);
      problem.hidden = this._latest[where] !== request;
    }
  }

  _command(name, fields) {
    return this.hass.callWS({ type: `${DOMAIN}/${name}`, language: this.hass.language, ...fields });
  }

  async _listBatches() {
    const { during, at, start } = this._fields;
    this._part("#batch").hidden = !during.value;
    at.required = Boolean(during.value);
    at.replaceChildren();
    if (!(during.value && start.value) || this._part("#make").disabled) return;
    const request = this._command("batches", { entity_id: during.value, ...this._period });
    const { batches } = (await this._ask("#not-made", request)) ?? {};
    if (!batches) return;
    const options = batches.map((each) => new Option(each.label, each.at));
    this._offer("at", options.length ? options : [new Option(this._say("no_batch"), "")]);
  }

  async _make() {
    const { during, at, title, interval, comment } = this._fields;
    const data = {
      device_id: this._deviceId,
      ...(during.value ? { during: during.value, at: at.value } : this._period),
      title: title.value,
      comment: comment.value,
      interval: interval.value ? { minutes: Number(interval.value) } : undefined,
      language: ["en", "de"].find((each) => this.hass.language.startsWith(each)),
    };
    const request = this.hass.callWS({
      type: "call_service",
      domain: DOMAIN,
      service: "create_report",
      service_data: data,
      return_response: true,
    });
    this._part("#made").hidden = this._part("#make").disabled = true;
    const { response: report } = (await this._ask("#not-made", request)) ?? {};
    this._part("#make").disabled = false;
    if (!report) return;
    const urls = { pdf: report.pdf_url, csv: report.csv_url };
    const details = this._say(`verdict_${report.verdict ?? "none"}`, {}, "report");
    this._part("#made").replaceChildren(this._row({ label: report.title, details, urls }));
    this._part("#made").hidden = false;
    this._listReports();
  }

  async _listReports(skip = 0) {
    if (!this._part("#archive").open) return;
    const search = this._part("#search").value;
    const request = this._command("reports", { device_id: this._deviceId, search, skip });
    const page = await this._ask("#not-found", request);
    if (!page) return;
    const found = this._part("#found");
    found[skip ? "append" : "replaceChildren"](...page.reports.map((each) => this._row(each)));
    const count = page.total - found.children.length;
    Object.assign(this._part("#more"), { hidden: count < 1, textContent: this._say("more", { count }) });
    this._part("#none").hidden = page.total > 0;
  }

  _row({ label, details, urls }) {
    const buttons = Object.entries(urls)
      .filter(([, url]) => url)
      .map(([kind, url]) => {
        // The strategy's script signs the address.
        const detail = { paperless_recorder_download: url };
        const onclick = () => window.dispatchEvent(new CustomEvent("ll-custom", { detail }));
        return element("button", { type: "button", onclick }, kind.toUpperCase());
      });
    return element("li", {}, element("div", {}, label, element("small", {}, details)), ...buttons);
  }
}

// By device. A new report has the dashboard make its cards anew, which must lose nothing.
const panels = new Map();

export default class ReportsCard extends HTMLElement {
  setConfig({ device_id, signals = [] }) {
    if (!device_id) throw new Error("device_id is missing");
    if (!panels.has(device_id)) panels.set(device_id, new Panel(device_id));
    this._panel = panels.get(device_id);
    this._signals = signals;
    this.style.display = "block";
    this.connectedCallback();
  }

  set hass(hass) {
    const before = this._hass;
    this._hass = hass;
    if (before?.language !== hass.language) this.connectedCallback();
  }

  connectedCallback() {
    if (!(this.isConnected && this._hass && this._panel)) return;
    this.replaceChildren(this._panel.host);
    this._panel.show(this._hass, this._signals);
  }

  getCardSize() {
    return 2;
  }
}
