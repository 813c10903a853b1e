// A modal dialog that asks before something is done.

import { element, explain, loadTexts, STYLE } from "./common.js";

/** @import { Hass } from "./types.js" */

const DIALOG_STYLE = `
  ${STYLE}
  dialog {
    box-sizing: border-box; width: min(420px, 100vw - 32px); padding: 24px;
    border: 1px solid var(--divider-color); border-radius: 24px; overflow-wrap: anywhere;
    color: var(--primary-text-color); background: var(--card-background-color);
  }
  dialog::backdrop { background: rgb(0 0 0 / 50%); }
  h2 { margin: 0; font-size: 20px; font-weight: 500; }
  footer { display: flex; flex-wrap: wrap; justify-content: end; gap: 8px; }`;

/**
 * @typedef {object} Question
 * @property {string} title
 * @property {(Node | string)[]} content Paragraphs of text, or the fields of a form.
 * @property {string} confirm The label of the button that confirms.
 * @property {boolean} [danger] Whether confirming cannot be undone.
 * @property {() => Promise<unknown>} [action] Runs on confirming. If it fails, the dialog
 *   stays open and says why.
 * @property {string} [style] Further CSS for the content.
 */

/**
 * Ask in a modal dialog. It lies outside the card, which the dashboard may replace meanwhile.
 * @param {Hass} hass
 * @param {Question} question
 * @returns {Promise<boolean>} Whether the user confirmed, and the action succeeded.
 */
export async function showDialog(hass, { title, content, confirm, danger, action, style = "" }) {
  const say = await loadTexts(hass);
  const problem = element("p", { role: "alert", hidden: true });
  const cancel = element("button", { type: "button", className: "plain" }, say("cancel"));
  const submit = element("button", { className: danger ? "danger" : "" }, confirm);
  const form = element(
    "form",
    {},
    element("h2", {}, title),
    ...content.map((each) => (typeof each === "string" ? element("p", {}, each) : each)),
    problem,
    element("footer", {}, cancel, submit),
  );
  const dialog = element("dialog", { ariaLabel: title }, form);
  const host = element("div");
  host.attachShadow({ mode: "open" }).append(element("style", {}, DIALOG_STYLE + style), dialog);

  let confirmed = false;
  cancel.onclick = () => dialog.close();
  dialog.oncancel = (event) => {
    if (submit.disabled) event.preventDefault();
  };
  // Single keys are the frontend's shortcuts.
  dialog.onkeydown = (event) => event.stopPropagation();
  form.onsubmit = async (event) => {
    event.preventDefault();
    problem.hidden = submit.disabled = cancel.disabled = true;
    try {
      await action?.();
      confirmed = true;
      dialog.close();
    } catch (error) {
      problem.textContent = await explain(hass, error);
      problem.hidden = submit.disabled = cancel.disabled = false;
    }
  };

  document.body.append(host);
  dialog.showModal();
  await new Promise((resolve) => dialog.addEventListener("close", resolve));
  host.remove();
  return confirmed;
}
