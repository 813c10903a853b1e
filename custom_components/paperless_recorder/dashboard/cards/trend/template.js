// The trend card's markup and style. Three attributes name a translated text: `data-text`
// an element's content, `data-label` its tooltip, and `data-description` its spoken name.

import { STYLE } from "../common.js";
import { GUTTER } from "./painter.js";

/**
 * @param {string} id
 * @param {string} icon
 */
const iconButton = (id, icon) =>
  `<button id="${id}" class="icon" data-label="${id}"><ha-icon icon="mdi:${icon}"></ha-icon></button>`;

export const TEMPLATE = `
<style>
  ${STYLE}
  ha-card { grid-template-columns: minmax(0, 1fr); gap: 8px; padding: 12px; }
  h2 { margin: 4px; font-size: 20px; font-weight: 400; }
  h3 { margin: 4px 0; font-size: inherit; font-weight: 500; }
  .row { display: flex; flex-wrap: wrap; align-items: center; justify-content: space-between; gap: 0 8px; }
  #presets { display: flex; flex: 0 1 360px; }
  #presets button { flex: auto; padding: 0; white-space: nowrap; }
  button.icon { width: 44px; padding: 0; color: var(--primary-text-color); background: none; }
  #presets [aria-pressed="true"], .plain[aria-expanded="true"], #follow[aria-pressed="true"] {
    color: var(--primary-color); background: color-mix(in srgb, var(--primary-color) 14%, transparent);
  }
  #go-to { display: grid; gap: 12px; padding: 4px; }
  #go-to form, #batches { display: flex; flex-wrap: wrap; align-items: end; gap: 8px; }
  #go-to label { flex: 1 1 220px; min-width: 0; }

  #surface { display: grid; grid-template-columns: minmax(0, 1fr); gap: 4px; outline-offset: 4px; }
  #surface:empty[aria-busy="true"]:not(.stale) { height: 230px; }
  .stale .chart, .stale .legend { opacity: 0.5; }
  [aria-busy="true"] .legend small { opacity: 0.4; }
  .legend { display: grid; grid-template-columns: repeat(auto-fill, minmax(124px, 1fr)); gap: 0 8px; }
  .legend button {
    position: relative; min-height: 40px; padding: 0 0 0 20px; border-radius: 8px;
    text-align: start; line-height: 1.25; color: var(--primary-text-color); background: none;
  }
  .legend button::before {
    content: ""; position: absolute; left: 2px; top: calc(50% - 6px); width: 8px; height: 8px;
    border: 2px solid var(--line-color); border-radius: 50%; background: var(--line-color);
  }
  .legend small { font-weight: 400; font-variant-numeric: tabular-nums; }
  .legend [aria-pressed="false"] span { color: var(--secondary-text-color); text-decoration: line-through; }
  .legend [aria-pressed="false"]::before { background: none; }
  .single .legend { display: block; }
  .single .legend button { min-height: 32px; }
  .single .legend small { display: inline; margin-inline-start: 8px; }

  .chart {
    position: relative; height: 190px; cursor: crosshair;
    touch-action: pan-y; user-select: none; -webkit-user-select: none;
  }
  .plot:only-child .chart { height: clamp(190px, 32vh, 340px); }
  .single:not(:only-child) .chart { height: 100px; }
  canvas { display: block; width: 100%; height: 100%; }
  .area { position: absolute; inset: 0 0 0 ${GUTTER}px; pointer-events: none; }
  .cursor {
    position: absolute; top: 0; bottom: 0; box-sizing: border-box;
    display: var(--cursor-display, none); left: var(--cursor-left); width: var(--cursor-width);
    border-left: 1px solid var(--primary-text-color);
    background: color-mix(in srgb, var(--primary-color) 20%, transparent);
  }
  .remarks {
    position: absolute; top: 12px; right: 4px; z-index: 1; box-sizing: border-box;
    max-width: calc(50% - 12px); padding: 4px 8px; font-size: 12px; line-height: 1.4;
    border: 1px solid var(--divider-color); border-radius: 8px;
    background: color-mix(in srgb, var(--card-background-color) 85%, transparent);
  }
  .remarks.left { left: 4px; right: auto; }
  .remarks p + p { margin-top: 4px; }
  .remarks b { font-weight: 500; }

  /* The time axis stays in sight however many plots there are. */
  #footer {
    position: sticky; bottom: 0; z-index: 2; padding-bottom: env(safe-area-inset-bottom);
    background: var(--card-background-color);
  }
  #surface:has(.plot:only-child) + #footer { position: relative; }
  #axis {
    position: relative; height: 24px; margin-left: ${GUTTER}px; font-size: 11px; white-space: nowrap;
    border-top: 1px solid var(--secondary-text-color);
  }
  #axis span, #axis output { position: absolute; top: 3px; color: var(--secondary-text-color); }
  #axis span { transform: translateX(-50%); }
  #axis .date { font-weight: 700; }
  #axis i { position: absolute; top: 0; min-width: 3px; height: 3px; }
  #axis output {
    top: 1px; padding: 1px 6px; border-radius: 4px; font-size: 12px;
    color: var(--card-background-color); background: var(--primary-text-color);
  }
  #loading {
    position: absolute; bottom: 100%; left: 50%; translate: -50% -8px; padding: 4px 12px;
    visibility: hidden; border-radius: 12px;
    color: var(--card-background-color); background: var(--primary-text-color);
  }
  /* The delay keeps it from flashing up for a quick answer. */
  [aria-busy="true"]:not(.stale) + #footer #loading { visibility: visible; transition: visibility 0s 1s; }
  #footer .row { justify-content: center; }
  #period { margin-inline-end: auto; flex: 1 1 240px; font-variant-numeric: tabular-nums; }
  .alarm { --level-color: var(--error-color); }
  .warning { --level-color: var(--warning-color); }
  #axis i { background: var(--level-color); }

  #notes { font-size: 13px; }
  #history { border-top: 1px solid var(--divider-color); padding-top: 4px; }
  #history li button {
    display: flex; gap: 12px; width: 100%; padding: 8px 4px; border-radius: 0;
    text-align: start; font-weight: 400; color: var(--primary-text-color); background: none;
  }
  #history ha-icon { flex: none; color: var(--level-color); }
  #history q { display: block; white-space: pre-wrap; }
  #made { display: flex; align-items: center; margin-top: 8px; }
  #made div { flex: 1; }
  @media (pointer: coarse) { #mouse-hint { display: none; } }
  @media not (pointer: coarse) { #touch-hint { display: none; } }
</style>
<ha-card>
  <h2 hidden></h2>
  <div class="row">
    <div id="presets"></div>
    <div>
      <button id="open-go-to" class="plain" data-text="go_to" aria-expanded="false"></button>
      <button id="toggle-all" class="plain" hidden></button>
    </div>
  </div>
  <div id="go-to" hidden>
    <form>
      <label><small data-text="from"></small><input name="start" type="datetime-local" min="1971-01-01T00:00" max="9999-01-01T00:00" required></label>
      <label><small data-text="until"></small><input name="end" type="datetime-local" min="1971-01-01T00:00" max="9999-01-01T00:00"></label>
      <button data-text="go_to_date"></button>
    </form>
    <div id="batches">
      <label><small data-text="signal"></small><select id="signal"></select></label>
      <label><small data-text="go_to_batch"></small><select id="batch"></select></label>
    </div>
    <p role="alert" hidden></p>
  </div>
  <div>
    <div id="surface" role="group" tabindex="0" data-description="plots"></div>
    <div id="footer">
      <small id="loading" data-text="loading"></small>
      <div id="axis"><div></div><output hidden></output></div>
      <p id="failure" role="alert" hidden></p>
      <div class="row">
        <small id="period"></small>
        <div>
          ${iconButton("earlier", "chevron-left")}${iconButton("zoom_out", "magnify-minus-outline")}${iconButton("zoom_in", "magnify-plus-outline")}${iconButton("later", "chevron-right")}<button id="follow" class="plain" data-text="follow"></button>
        </div>
      </div>
    </div>
  </div>
  <div id="notes" hidden></div>
  <small id="mouse-hint" data-text="mouse_hint"></small>
  <small id="touch-hint" data-text="touch_hint"></small>
  <div id="report">
    <button data-text="report"></button>
    <p role="alert" hidden></p>
    <div id="made" role="status" hidden></div>
  </div>
  <section id="history" hidden>
    <h3 data-text="history"></h3>
    <ul></ul>
    <small id="more"></small>
  </section>
</ha-card>`;
