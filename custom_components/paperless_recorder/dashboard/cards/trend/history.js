// The list of the alarms in the period shown.

import { element, part } from "../common.js";
import { alarmPeriod } from "./lines.js";
import { overlaps } from "./scales.js";

/** @import { Alarm, Scene } from "./types.js" */

const ICONS = { alarm: "mdi:alarm-light", warning: "mdi:alert" };

export class AlarmHistory {
  /** The list's data as a text. The list is rebuilt only if that changes, to keep the focus. */
  #source = "";
  #root;
  #zoomTo;

  /**
   * @param {HTMLElement} root
   * @param {(alarm: Alarm) => void} zoomTo
   */
  constructor(root, zoomTo) {
    this.#root = root;
    this.#zoomTo = zoomTo;
  }

  /**
   * @param {Scene} scene
   * @param {boolean} isCurrent Whether the scene's trend has been loaded for its view.
   */
  show(scene, isCurrent) {
    const { trend, view, formats, say } = scene;
    const alarms = trend.alarms
      .filter((alarm) => overlaps(alarmPeriod(alarm, trend.now), view))
      .sort((one, other) => other.start - one.start);
    const none = isCurrent && !alarms.length ? say("trend_no_alarms") : "\u00a0";
    const more = say("trend_more_alarms", { count: formats.number(trend.more_alarms) });
    part(this.#root, "#more").textContent = trend.more_alarms ? more : none;
    this.#root.hidden = false;

    const source = JSON.stringify([alarms, formats.moment(0), say("trend_history")]);
    if (source === this.#source) return;
    this.#source = source;
    part(this.#root, "ul").replaceChildren(...alarms.map((alarm) => this.#row(alarm, scene)));
  }

  /**
   * @param {Alarm} alarm
   * @param {Scene} scene
   */
  #row(alarm, { formats, say }) {
    const { start, end, level, acknowledged_by: user, acknowledged_at: acknowledged } = alarm;
    const when =
      end === null
        ? say("trend_active_since", { start: formats.moment(start) })
        : `${formats.period({ start, end })} (${formats.duration(end - start)})`;
    const acknowledgement =
      acknowledged === null
        ? say("trend_unacknowledged")
        : say(user ? "trend_acknowledged_by" : "trend_acknowledged", {
            user: user ?? "",
            time: formats.moment(acknowledged),
          });
    const button = element(
      "button",
      { className: level, onclick: () => this.#zoomTo(alarm) },
      element("ha-icon", { icon: ICONS[level] }),
      element(
        "span",
        {},
        alarm.summary,
        element("small", {}, `${say(`trend_level_${level}`)} · ${when}`),
        element("small", {}, acknowledgement),
        alarm.note ? element("q", {}, alarm.note) : "",
      ),
    );
    return element("li", {}, button);
  }
}
