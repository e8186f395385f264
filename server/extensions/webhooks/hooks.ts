import { readFileSync } from 'node:fs';
import type { Web } from '../../index.js';

/* Reads `[webhooks]`. No message here may repeat a secret or a URL, which can have a password or a token in it. */

export const SECTION = 'webhooks';
const KEYS = ['url', 'secret', 'secret-file'];
const SECRET_FORM = /^(?:whsec_)?([A-Za-z\d+/]+={0,2})$/;
/** The least that the specification allows. */
const SHORTEST_KEY = 24;

export const SETTINGS = {
  'webhooks.timeout': {
    type: 'integer',
    default: '15',
    min: 1,
    trusted: true,
    doc: 'Seconds that a receiver has to answer.',
  },
  'webhooks.retry-delays': {
    type: 'list',
    default: '2, 10, 60, 300, 1800, 3600, 10800',
    trusted: true,
    doc: 'Seconds to wait after each failed attempt. When none is left, the delivery is dropped.',
  },
  'webhooks.queue-size': {
    type: 'integer',
    default: '100',
    min: 1,
    trusted: true,
    doc: 'The maximum number of undelivered events for each URL. A further event replaces the oldest.',
  },
} as const;

type Settings = Web['config'];

/** One receiver, with all that a delivery to it needs. */
export interface Hook {
  readonly name: string;
  readonly url: URL;
  /** Several while a secret is being replaced. */
  readonly keys: readonly Buffer[];
  readonly timeoutSeconds: number;
  readonly retrySeconds: readonly number[];
  readonly queueSize: number;
}

/** A hook that cannot be used, and why. */
export interface BrokenHook {
  readonly name: string;
  readonly problem: string;
}

/** A timer cannot wait for more than 24 days. */
const LONGEST_DELAY = 7 * 24 * 3600;

function limitsOf(config: Settings): Pick<Hook, 'timeoutSeconds' | 'retrySeconds' | 'queueSize'> {
  const delays = config.read('webhooks.retry-delays', SETTINGS['webhooks.retry-delays']);
  if (!delays.every((delay) => /^\d+$/.test(delay) && Number(delay) <= LONGEST_DELAY))
    throw new Error(`webhooks.retry-delays must list whole seconds, up to ${LONGEST_DELAY}`);
  return {
    timeoutSeconds: Math.min(LONGEST_DELAY, config.read('webhooks.timeout', SETTINGS['webhooks.timeout'])),
    retrySeconds: delays.map(Number),
    queueSize: config.read('webhooks.queue-size', SETTINGS['webhooks.queue-size']),
  };
}

function keysIn(secrets: string): Buffer[] {
  const words = secrets.trim().split(/\s+/);
  const keys = words.map((word) => Buffer.from(SECRET_FORM.exec(word)?.[1] ?? '', 'base64'));
  if (keys.every((key) => key.length >= SHORTEST_KEY)) return keys;
  throw new Error(
    `its secret must be "whsec_" and ${SHORTEST_KEY} bytes or more in base64, as from "openssl rand -base64 32"`,
  );
}

function secretsOf(config: Settings, name: string): string {
  const read = <T extends 'string' | 'path'>(key: string, type: T): string =>
    config.read(`${SECTION}.${name}.${key}`, { type, default: '', trusted: true });
  const [secret, file] = [read('secret', 'string'), read('secret-file', 'path')];
  if (!secret === !file) throw new Error(`set either ${name}.secret or ${name}.secret-file`);
  return secret || readFileSync(file, 'utf8');
}

function hookOf(config: Settings, name: string, url: string): Hook {
  if (!/^https?:\/\/\S+$/i.test(url) || !URL.canParse(url))
    throw new Error(`${name}.url must be one http or https URL`);
  return { name, url: new URL(url), keys: keysIn(secretsOf(config, name)), ...limitsOf(config) };
}

/** A repository's hooks. A mistake in one hook leaves the others working. An empty URL turns a hook off. */
export function hooksOf(config: Settings): (Hook | BrokenHook)[] {
  return config.items(SECTION, { trusted: true }).flatMap(({ name: key, value, source }) => {
    if (!key.endsWith('.url') || !value) return [];
    const name = key.slice(0, -'.url'.length);
    try {
      return hookOf(config, name, value);
    } catch (error) {
      const { message, detail } = error as Error & { detail?: string };
      return { name, problem: `${source}: the webhook ${name} cannot be used: ${detail ?? message}` };
    }
  });
}

/** The lines of `[webhooks]` that have no effect, and why. */
export function ignoredLines(config: Settings): string[] {
  return config.items(SECTION).flatMap(({ name, source, trusted }) => {
    const [, hook, key] = /^(.+)\.([^.]+)$/.exec(name) ?? [];
    const ignored = `${source}: webhooks.${name} is ignored`;
    if (!trusted) return `${ignored}, because the file's owner is not trusted`;
    if (Object.hasOwn(SETTINGS, `${SECTION}.${name}`)) return [];
    if (!KEYS.includes(key)) return `${ignored}; a hook has NAME.${KEYS.join(', NAME.')}`;
    return config.item(SECTION, `${hook}.url`) ? [] : `${ignored}, because ${hook}.url is not set`;
  });
}
