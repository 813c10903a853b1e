// What the cards share. Whatever comes from a user or an instrument is set as text.

/** @import { CommandError, Hass, Placeholders, Say } from "./types.js" */

export const DOMAIN = "paperless_recorder";

export const STYLE = `
  :host { display: block; }
  :host([hidden]), [hidden] { display: none !important; }
  ha-card { padding: 16px; display: grid; gap: 12px; overflow-wrap: anywhere; }
  ul { margin: 0; padding: 0; list-style: none; max-height: 50vh; overflow-y: auto; }
  li + li { border-top: 1px solid var(--divider-color); }
  small { display: block; color: var(--secondary-text-color); }
  [role="alert"] { color: var(--error-color); }
  p { margin: 0; }
  form { display: grid; grid-template-columns: minmax(0, 1fr); gap: 12px; }
  textarea, select, input:not([type="checkbox"]) {
    box-sizing: border-box; width: 100%; margin-top: 4px; padding: 8px;
    font: inherit; font-size: 16px; /* A phone zooms in on anything smaller. */
    color: var(--primary-text-color); background: var(--card-background-color);
    border: 1px solid var(--secondary-text-color); border-radius: 8px;
  }
  textarea { resize: vertical; }
  button {
    min-height: 44px; padding: 0 20px; border: 0; border-radius: 22px; cursor: pointer;
    font: inherit; font-weight: 500;
    color: var(--text-primary-color); background: var(--primary-color);
  }
  button.plain { padding: 0 12px; color: var(--primary-color); background: none; }
  button.danger { background: var(--error-color); }
  button:disabled { opacity: 0.5; cursor: default; }`;

/**
 * Make an element with properties and children.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} [properties]
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, properties, ...children) {
  const made = document.createElement(tag);
  Object.assign(made, properties);
  made.append(...children);
  return made;
}

/**
 * Find an element that a card's template is known to have.
 * @template {Element} [Kind=HTMLElement]
 * @param {ParentNode} root
 * @param {string} selector
 * @param {new () => Kind} [kind] The element's class, such as `HTMLInputElement`.
 * @returns {Kind}
 */
export function part(root, selector, kind) {
  const found = root.querySelector(selector);
  if (!(found instanceof (kind ?? HTMLElement))) throw new Error(`${selector} is missing`);
  return /** @type {Kind} */ (found);
}

/** @type {Map<string, Promise<{resources: Record<string, string>}>>} */
const translations = new Map();

/**
 * Load one category of an integration's texts. The frontend's own loader would answer a
 * second caller before the texts are there.
 * @param {Hass} hass
 * @param {string} domain
 * @param {string} category
 * @returns {Promise<(key: string, values?: Placeholders) => string | undefined>}
 */
async function loadCategory(hass, domain, category) {
  const { language } = hass;
  const id = [language, domain, category].join();
  let request = translations.get(id);
  if (!request) {
    const type = "frontend/get_translations";
    request = hass.callWS({ type, language, category, integration: [domain] });
    translations.set(id, request);
    request.catch(() => translations.delete(id));
  }
  const { resources } = await request;
  return (key, values) =>
    resources[`component.${domain}.${category}.${key}`]?.replace(/\{(\w+)\}/g, (_, name) =>
      String(values?.[name] ?? ""),
    );
}

/**
 * Load the dashboard's texts in the user's language.
 * @param {Hass} hass
 * @returns {Promise<Say>}
 */
export async function loadTexts(hass) {
  const text = await loadCategory(hass, DOMAIN, "common");
  return (key, values, prefix = "dashboard") => text(`${prefix}_${key}`, values) ?? key;
}

/**
 * Say in the user's language why a command or an action failed.
 * @param {Hass} hass
 * @param {unknown} failure
 * @returns {Promise<string>}
 */
export async function explain(hass, failure) {
  const rejection = /** @type {CommandError & {error?: CommandError}} */ (Object(failure));
  const error = rejection.error ?? rejection;
  const { translation_domain: domain = DOMAIN, translation_key: key, message } = error;
  try {
    if (!key) return message ?? (await loadTexts(hass))("no_connection");
    const text = await loadCategory(hass, domain, "exceptions");
    return text(`${key}.message`, error.translation_placeholders) ?? message ?? key;
  } catch {
    return message ?? hass.localize("ui.notification_toast.connection_lost");
  }
}

/**
 * Download a file that needs a login. A link cannot send one, so its address is signed.
 * @param {Hass} hass
 * @param {string} path
 */
export async function download(hass, path) {
  /** @type {{path: string}} */
  const signed = await hass.callWS({ type: "auth/sign_path", path });
  const name = path.slice(path.lastIndexOf("/") + 1);
  element("a", { href: hass.hassUrl(signed.path), download: name }).click();
}
