// The base of the cards that show the plant's status.

import { LiveCard } from "./live-card.js";
import { followStatus } from "./status-feed.js";

/** @import { Status } from "./status-types.js" */
/** @import { Hass } from "./types.js" */

export class StatusBoundCard extends LiveCard {
  /** @type {Status | undefined} The latest status, while the card is on the page. */
  status;

  /** @param {Hass} hass */
  follow(hass) {
    return followStatus(hass, (status) => {
      this.status = status;
      this.update();
    });
  }

  disconnectedCallback() {
    super.disconnectedCallback();
    // The frontend keeps a view that is left, and shows it again as it was.
    this.status = undefined;
    this.update();
  }
}
