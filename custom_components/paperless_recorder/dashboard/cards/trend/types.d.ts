// The trend card's types. All times are seconds since 1970.

import type { Say } from "../types.js";
import type { Formats } from "./formats.js";
import type { TimeTick } from "./ticks.js";

export interface Period {
  start: number;
  end: number;
}

export interface Gap extends Period {
  reason: string;
  text: string;
}

/** A channel's limits, as they stood during a period. */
export interface Limits extends Period {
  low: number | null;
  high: number | null;
  warn_low: number | null;
  warn_high: number | null;
}

export interface Suspension extends Period {
  user: string | null;
  text: string | null;
}

/** A channel's data. `min` and `max` have an item for each bucket, null without a value. */
export interface Series {
  name: string;
  unit: string | null;
  device_id: string | null;
  min: (number | null)[];
  max: (number | null)[];
  gaps: Gap[];
  ranges: Limits[];
  suspensions: Suspension[];
}

export interface Alarm {
  start: number;
  end: number | null;
  /** When the value left its range, which is before `start` if the range has a delay. */
  since: number;
  channel: string | null;
  summary: string;
  level: "warning" | "alarm";
  acknowledged_by: string | null;
  acknowledged_at: number | null;
  note: string | null;
}

/** The answer to `paperless_recorder/trend`. Bucket i begins at `start + i * step`. */
export interface Trend {
  start: number;
  step: number;
  now: number;
  oldest: number | null;
  scan_interval: number;
  notes: string[];
  channels: Record<string, Series>;
  alarms: Alarm[];
  more_alarms: number;
}

/** A channel as a plot draws it. */
export interface Line extends Series {
  id: string;
  color: string;
}

export interface Signal {
  entity_id: string;
  name?: string;
}

export interface Config {
  device_id?: string;
  entities: string[];
  signals: Signal[];
  hours_to_show: number;
  title?: string;
}

/** What the parts of the card draw themselves from. */
export interface Scene {
  trend: Trend;
  /** The period shown. While a request is under way, `trend` is still of another. */
  view: Period;
  /** The times on the axis. */
  ticks: TimeTick[];
  cursor: number | null;
  /** The entity IDs of the hidden channels. */
  hidden: Set<string>;
  formats: Formats;
  say: Say;
}
