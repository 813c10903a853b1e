// What the parts of the reports card share: their context, and how they send requests.

import { DOMAIN, explain } from "../common.js";

/** @import { Hass, Say } from "../types.js" */

/**
 * @typedef {object} Context
 * @property {Hass} hass
 * @property {Say} say
 * @property {string} deviceId
 * @property {() => void} reportsChanged
 */

/**
 * Send one of the integration's commands that reply in the user's language.
 * @template Result
 * @param {Hass} hass
 * @param {string} name
 * @param {object} fields
 * @returns {Promise<Result>}
 */
export function command(hass, name, fields) {
  return hass.callWS({ type: `${DOMAIN}/${name}`, language: hass.language, ...fields });
}

/** Requests of one kind, of which only the latest counts. */
export class LatestRequest {
  #problem;
  /** @type {Promise<unknown> | undefined} */
  #latest;

  /** @param {HTMLElement} problem Says why the latest request failed. */
  constructor(problem) {
    this.#problem = problem;
  }

  /**
   * Return a request's result, or nothing if it failed or another has followed it.
   * @template Result
   * @param {Hass} hass
   * @param {Promise<Result>} request
   * @returns {Promise<Result | undefined>}
   */
  async result(hass, request) {
    this.drop();
    this.#latest = request;
    try {
      const result = await request;
      if (this.#latest === request) return result;
    } catch (error) {
      const cause = await explain(hass, error);
      if (this.#latest === request)
        Object.assign(this.#problem, { textContent: cause, hidden: false });
    }
    return undefined;
  }

  /** Forget the request under way, and the last failure. */
  drop() {
    this.#latest = undefined;
    this.#problem.hidden = true;
  }
}
