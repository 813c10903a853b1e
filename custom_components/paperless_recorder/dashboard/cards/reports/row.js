// One report in a list, with its downloads and, for an administrator, its deletion.

import { DOMAIN, download, element, explain } from "../common.js";
import { showDialog } from "../dialog.js";

/** @import { Context } from "./requests.js" */

/**
 * @typedef {object} Report
 * @property {string} [name] The name of its files. Without it, the row does not offer to delete.
 * @property {string} title
 * @property {string} [period] Empty for files that Home Assistant's list does not have.
 * @property {"within" | "outside" | "incomplete" | null} verdict
 * @property {Record<string, string | null>} urls By the kind of file.
 * @property {Record<string, number>} [sizes] In bytes, by the kind of file.
 */

const VERDICT_ICONS = {
  within: "mdi:check-circle",
  outside: "mdi:alert-circle",
  incomplete: "mdi:help-circle",
  none: "mdi:minus-circle-outline",
};

export const ROW_STYLE = `
  li { padding: 10px 0 2px; }
  li .title { font-weight: 500; }
  li .verdict { display: flex; gap: 6px; align-items: center; }
  li .verdict ha-icon { order: -1; flex: none; --mdc-icon-size: 18px; }
  li .verdict.none ha-icon { color: var(--secondary-text-color); }
  li .verdict.within ha-icon { color: var(--success-color); }
  li .verdict.outside ha-icon { color: var(--error-color); }
  li .verdict.incomplete ha-icon { color: var(--warning-color); }
  li footer { display: flex; flex-wrap: wrap; margin: 0 -12px; }
  li footer small { display: inline; font-weight: 400; }
  li footer .delete { margin-inline-start: auto; color: var(--secondary-text-color); }`;

/**
 * Return a file's size as in "1.2 MB".
 * @param {number} bytes
 * @param {string} language
 */
export function formatSize(bytes, language) {
  const kilobytes = Math.ceil(bytes / 1000);
  const [value, unit] = kilobytes < 1000 ? [kilobytes, "kilobyte"] : [bytes / 1e6, "megabyte"];
  return value.toLocaleString(language, { style: "unit", unit, maximumFractionDigits: 1 });
}

/**
 * Delete a report, if the user confirms.
 * @param {Context} context
 * @param {Report} report
 */
async function confirmDeletion({ hass, say, reportsChanged }, { name, title, period = "" }) {
  await showDialog(hass, {
    title: say("delete_report_title"),
    content: [
      element("p", {}, element("b", {}, title), element("small", {}, period)),
      say("delete_report_text"),
    ],
    confirm: say("delete_report"),
    danger: true,
    // A failure can mean that the report is gone already.
    action: () => hass.callWS({ type: `${DOMAIN}/delete_report`, name }).finally(reportsChanged),
  });
}

/**
 * Make the row of a report.
 * @param {Context} context
 * @param {Report} report
 */
export function reportRow(context, report) {
  const { hass, say } = context;
  const problem = element("p", { role: "alert", hidden: true });
  const footer = element("footer");
  for (const [kind, url] of Object.entries(report.urls)) {
    if (!url) continue;
    const onclick = async () => {
      problem.hidden = true;
      try {
        await download(hass, url);
      } catch (error) {
        Object.assign(problem, { textContent: await explain(hass, error), hidden: false });
      }
    };
    const bytes = report.sizes?.[kind];
    const size = element("small", {}, bytes === undefined ? "" : formatSize(bytes, hass.language));
    const label = `${kind.toUpperCase()} `;
    footer.append(element("button", { type: "button", className: "plain", onclick }, label, size));
  }
  if (report.name && hass.user?.is_admin) {
    const label = say("delete_report");
    const button = element("button", { className: "plain delete", title: label, ariaLabel: label });
    button.append(element("ha-icon", { icon: "mdi:delete-outline" }));
    button.onclick = () => confirmDeletion(context, report);
    footer.append(button);
  }
  const verdict = report.verdict ?? "none";
  return element(
    "li",
    {},
    element("div", { className: "title" }, report.title),
    element("small", {}, report.period ?? ""),
    element(
      "div",
      { className: `verdict ${verdict}`, hidden: report.period === "" },
      say(`verdict_${verdict}`, {}, "report"),
      element("ha-icon", { icon: VERDICT_ICONS[verdict] }),
    ),
    footer,
    problem,
  );
}
