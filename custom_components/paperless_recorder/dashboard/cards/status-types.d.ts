// What the command `subscribe_status` sends. Times are seconds since 1970.

export interface Suspension {
  kind: "suspended" | "calibrating" | "inactive";
  until?: number;
  user?: string | null;
  reason?: string | null;
}

export type LossKind =
  "connection_lost" | "alarms_lost" | "unsteady" | "paused" | "polling_off" | "not_polled";

export interface SuspensionProblem extends Suspension {
  /** Names by entity ID. Without them, the whole instrument is suspended. */
  channels?: Record<string, string>;
  /** The channels that are left out of a whole instrument's suspension. */
  resumed?: string[];
  may_resume: boolean;
}

export type Problem =
  | { kind: "alarm" | "warning"; summary: string; since: number; entity_id: string | null }
  | { kind: LossKind; since?: number | null }
  | { kind: "unacknowledged"; count: number }
  | SuspensionProblem;

export interface Range {
  low?: number;
  high?: number;
  warn_low?: number;
  warn_high?: number;
  /** In seconds. */
  delay?: number;
  active_while?: string;
}

export interface Channel {
  unit: string | null;
  range: Range | null;
  /** Whether its value is being held against its range. */
  judged: boolean;
  alarm: {
    level: "alarm" | "warning";
    side: "low" | "high" | null;
    summary: string;
    probe_failed: boolean;
  } | null;
  suspension: Suspension | null;
  may_suspend: boolean;
  may_set_range: boolean;
}

export interface Instrument {
  device_id: string | null;
  name: string;
  /** Whether it has entities that the user may not read. */
  partial: boolean;
  problems: Problem[];
  /** By entity ID. */
  channels: Record<string, Channel>;
}

export interface Plant {
  running: boolean;
  failing_recipients: { name: string; cause: string }[];
  /** Home Assistant's clock. */
  time: number;
}

export interface StatusEvent extends Plant {
  /** Those that have changed, by entry ID. Null stands for one that is gone. */
  instruments: Record<string, Instrument | null>;
}

/** The plant as the browser last heard of it. */
export interface Status extends Plant {
  instruments: Instrument[];
  /** Whether the connection is lost or silent, so that all this may be out of date. */
  stale: boolean;
}

export type Tone = "good" | "alarm" | "warning" | "suspended" | "unknown";

/** A state, in a way that does not rest on color alone. */
export interface Look {
  tone: Tone;
  icon: string;
  text: string;
}
