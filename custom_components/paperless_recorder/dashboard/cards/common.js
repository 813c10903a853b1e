// What the cards share. Whatever comes from a user or an instrument is set as text.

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
  button:disabled { opacity: 0.5; cursor: default; }`;

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const requests = new Map();

// The frontend's own loader answers a second caller before the texts are there.
async function loadCategory(hass, domain, category) {
  const { language } = hass;
  const id = [language, domain, category].join();
  if (!requests.has(id)) {
    const type = "frontend/get_translations";
    requests.set(id, hass.callWS({ type, language, category, integration: [domain] }));
    requests.get(id).catch(() => requests.delete(id));
  }
  const { resources } = await requests.get(id);
  return (key, values) =>
    resources[`component.${domain}.${category}.${key}`]?.replace(
      /\{(\w+)\}/g,
      (_, name) => values?.[name] ?? "",
    );
}

// Returns what gives a text of the dashboard in the user's language.
export async function loadTexts(hass) {
  const text = await loadCategory(hass, DOMAIN, "common");
  return (key, values, of = "dashboard") => text(`${of}_${key}`, values);
}

export async function explain(hass, failure) {
  const error = failure.error ?? failure;
  const { translation_domain: domain, translation_key: key, message } = error;
  if (!key) return message ?? (await loadTexts(hass))("no_connection");
  const text = await loadCategory(hass, domain, "exceptions");
  return text(`${key}.message`, error.translation_placeholders) ?? message;
}
