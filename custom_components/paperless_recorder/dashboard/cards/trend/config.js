// The trend card's options: their checks, their defaults, and their form in the editor.

import { DOMAIN, loadTexts } from "../common.js";

/** @import { Hass } from "../types.js" */
/** @import { Config } from "./types.js" */

const DEFAULT_HOURS = 4;
const ENTITY_ID = /^\w+\.\w+$/;

// In English and German, since Home Assistant checks a config before any translation is loaded.
const ERRORS = {
  source: ["Choose an instrument or channels.", "Wähle ein Gerät oder Kanäle."],
  list: ["{option} must be a list of entities.", "{option} muss eine Liste von Entitäten sein."],
  hours: ["{option} must be a number above 0.", "{option} muss eine Zahl über 0 sein."],
  named: ["The form cannot show names in {option}.", "Das Formular zeigt keine Namen in {option}."],
};

const isGerman = () => globalThis.document?.documentElement.lang.startsWith("de") ?? false;

/**
 * @param {keyof typeof ERRORS} key
 * @param {string} [option]
 */
const refusal = (key, option = "") =>
  new Error(ERRORS[key][Number(isGerman())].replace("{option}", option));

/**
 * Return the entities of an option. It lists each as an ID or, as other cards do, as an object.
 * @param {Record<string, unknown>} config
 * @param {string} option
 */
function entityList(config, option) {
  const list = config[option] ?? [];
  if (!Array.isArray(list)) throw refusal("list", option);
  return list.map((item) => {
    const id = item?.entity_id ?? item?.entity ?? item;
    if (typeof id !== "string" || !ENTITY_ID.test(id)) throw refusal("list", option);
    return { entity_id: id, name: item.name ? String(item.name) : undefined };
  });
}

/**
 * Return a config with its defaults, or throw what is wrong with it.
 * @param {Record<string, unknown>} config
 * @returns {Config}
 */
export function checkConfig(config) {
  const entities = [...new Set(entityList(config, "entities").map((each) => each.entity_id))];
  const deviceId = config.device_id ? String(config.device_id) : undefined;
  if (!(deviceId || entities.length)) throw refusal("source");
  const hours = Number(config.hours_to_show ?? DEFAULT_HOURS);
  if (!(hours > 0)) throw refusal("hours", "hours_to_show");
  return {
    device_id: deviceId,
    entities,
    signals: entityList(config, "signals"),
    hours_to_show: hours,
    title: config.title ? String(config.title) : undefined,
  };
}

/**
 * Return the config of a new card, for the first instrument.
 * @param {Hass} hass
 */
export function stubConfig(hass) {
  const connection = Object.values(hass.entities).find(
    (each) => each.platform === DOMAIN && each.translation_key === "connection",
  );
  return { device_id: connection?.device_id, hours_to_show: DEFAULT_HOURS };
}

/**
 * Return the form of the visual editor.
 * @param {Hass} hass
 */
export async function configForm(hass) {
  const say = await loadTexts(hass);
  const signalDomains = ["binary_sensor", "switch", "input_boolean", "schedule"];
  const selectors = {
    title: { text: {} },
    device_id: { device: { filter: { integration: DOMAIN } } },
    entities: { entity: { multiple: true, filter: { integration: DOMAIN, domain: "sensor" } } },
    hours_to_show: { number: { min: 0.1, step: "any", mode: "box" } },
    signals: { entity: { multiple: true, filter: { domain: signalDomains } } },
  };
  return {
    schema: Object.entries(selectors).map(([name, selector]) => ({ name, selector })),
    /** @param {{name: string}} field */
    computeLabel: ({ name }) => say(`trend_option_${name}`),
    /** @param {Record<string, unknown>} config */
    assertConfig(config) {
      for (const option of ["entities", "signals"]) {
        const list = config[option] ?? [];
        if (!Array.isArray(list)) throw refusal("list", option);
        if (list.some((item) => typeof item !== "string")) throw refusal("named", option);
      }
    },
  };
}

/** Return the card's entry in the card picker. */
export function pickerEntry() {
  return {
    type: "paperless-recorder-trend",
    name: "Paperless Recorder: Trend",
    get description() {
      return isGerman()
        ? "Der Verlauf von einer Minute bis zu Jahren, mit Bereichen, Lücken und Alarmen"
        : "The record from a minute to years, with ranges, gaps and alarms";
    },
  };
}
