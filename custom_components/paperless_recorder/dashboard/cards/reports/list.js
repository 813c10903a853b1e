// An instrument's latest reports, or in their place the search through all of them.

import { part } from "../common.js";
import { command, LatestRequest } from "./requests.js";
import { reportRow } from "./row.js";

/** @import { Context } from "./requests.js" */
/** @import { Report } from "./row.js" */

export const LIST_TEMPLATE = `
  <details id="archive">
    <summary data-text="all_reports"></summary>
    <label><small data-text="search"></small><input id="search" type="search"></label>
  </details>
  <small id="latest" data-text="latest_reports" hidden></small>
  <ul id="found"></ul>
  <button id="more" class="plain" hidden></button>
  <small id="none" data-text="no_report" hidden></small>
  <p id="not-found" role="alert" hidden></p>`;

export class ReportList {
  #root;
  #context;
  #archive;
  #search;
  #request;

  /**
   * @param {ParentNode} root Holds the template.
   * @param {Context} context
   */
  constructor(root, context) {
    this.#root = root;
    this.#context = context;
    this.#archive = part(root, "#archive", HTMLDetailsElement);
    this.#search = part(root, "#search", HTMLInputElement);
    this.#request = new LatestRequest(part(root, "#not-found"));
    this.#archive.ontoggle = this.#search.oninput = () => this.load();
    part(root, "#more").onclick = () => this.load(part(root, "#found").children.length);
  }

  /** @param {number} skip How many rows stay, with the next page below them. */
  async load(skip = 0) {
    const { hass, say, deviceId: device_id } = this.#context;
    const all = this.#archive.open;
    /** @type {Promise<{reports: Report[], total?: number}>} */
    const request = all
      ? command(hass, "reports", { device_id, search: this.#search.value, skip })
      : command(hass, "latest_reports", { device_id });
    const page = await this.#request.result(hass, request);
    if (!page) return;
    const found = part(this.#root, "#found");
    const rows = page.reports.map((each) => reportRow(this.#context, each));
    found[skip ? "append" : "replaceChildren"](...rows);
    const count = (page.total ?? 0) - found.children.length;
    part(this.#root, "#more").textContent = say("more", { count });
    part(this.#root, "#more").hidden = count < 1;
    part(this.#root, "#latest").hidden = all || !rows.length;
    part(this.#root, "#none").hidden = page.total !== 0;
  }
}
