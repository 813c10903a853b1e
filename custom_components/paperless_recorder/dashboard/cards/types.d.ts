// The parts of the frontend's objects that the strategy and the cards use.

export interface EntityState {
  entity_id: string;
  state: string;
  // biome-ignore lint/suspicious/noExplicitAny: Each kind of entity has its own attributes.
  attributes: { friendly_name?: string; unit_of_measurement?: string; [name: string]: any };
  last_changed: string;
  last_updated: string;
}

export interface EntityEntry {
  entity_id: string;
  name?: string;
  device_id?: string;
  platform?: string;
  translation_key?: string;
  entity_category?: "config" | "diagnostic";
  display_precision?: number;
  hidden?: boolean;
}

export interface DeviceEntry {
  id: string;
  name: string | null;
  name_by_user: string | null;
  identifiers: [string, string][];
  config_entries: string[];
}

/** The choices in the user's profile. */
export interface Locale {
  language: string;
  number_format: string;
  time_format: "language" | "system" | "12" | "24";
  date_format: "language" | "system" | "DMY" | "MDY" | "YMD";
  time_zone: "local" | "server";
  /** "language", or a weekday such as "monday". */
  first_weekday: string;
}

export interface Message {
  type: string;
  [field: string]: unknown;
}

export type ConnectionEvent = "ready" | "disconnected" | "reconnect-error";

export interface Connection {
  connected: boolean;
  addEventListener(event: ConnectionEvent, listener: () => void): void;
  removeEventListener(event: ConnectionEvent, listener: () => void): void;
  ping(): Promise<unknown>;
  subscribeMessage<Event>(
    listener: (event: Event) => void,
    message: Message,
    options?: { resubscribe?: boolean },
  ): Promise<() => Promise<void>>;
}

export interface Hass {
  states: Record<string, EntityState>;
  entities: Record<string, EntityEntry>;
  devices: Record<string, DeviceEntry>;
  config: { time_zone: string; state: string };
  user?: { id: string; name: string; is_admin: boolean };
  themes: { darkMode: boolean };
  language: string;
  locale: Locale;
  connected: boolean;
  connection: Connection;
  callWS<Result>(message: Message): Promise<Result>;
  callService<Response>(
    domain: string,
    service: string,
    data?: object,
    target?: object,
    notifyOnError?: boolean,
    returnResponse?: boolean,
  ): Promise<{ response: Response }>;
  hassUrl(path?: string): string;
  localize(key: string, values?: Record<string, string | number>): string;
  formatEntityState(entity: EntityState, state?: string): string;
}

/** What a refused command or action is rejected with. */
export interface CommandError {
  code?: string | number;
  message?: string;
  translation_domain?: string;
  translation_key?: string;
  translation_placeholders?: Placeholders;
}

export type Placeholders = Record<string, string | number>;

/** Gives the text `common.dashboard_KEY`, or `common.PREFIX_KEY`, in the user's language. */
export type Say = (key: string, values?: Placeholders, prefix?: string) => string;

export type HassElement = HTMLElement & { hass?: Hass };

declare global {
  interface Window {
    customCards?: object[];
    customStrategies?: object[];
    loadCardHelpers(): Promise<{
      createCardElement(config: object): HassElement;
      createRowElement(config: object): HassElement;
    }>;
  }

  interface HTMLElementTagNameMap {
    "home-assistant": HTMLElement & { hass: Hass };
    "ha-card": HTMLElement;
    "ha-icon": HTMLElement & { icon: string };
  }
}
