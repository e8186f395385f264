import { isIP, isIPv6 } from 'node:net';
import ipaddr from 'ipaddr.js';
import { HgwebError, type Web } from '../../index.js';

type Configuration = Web['config'];

export const SETTINGS = {
  'scrapers.deny-agents': {
    type: 'list',
    default: '',
    trusted: true,
    doc: 'Refuse a request whose User-Agent contains one of these words, in any letter case.',
  },
  'scrapers.allow': {
    type: 'list',
    default: '',
    trusted: true,
    doc: 'Addresses and CIDR ranges that are never refused, limited or challenged.',
  },
  'scrapers.requests-per-minute': {
    type: 'integer',
    default: '0',
    min: 0,
    trusted: true,
    doc: 'The most requests for deep history from each /24 or /64 network. `0` is no limit.',
  },
  'scrapers.challenge': {
    type: 'string',
    default: 'never',
    trusted: true,
    doc: 'When to ask for a click before deep history: `never`, `overloaded` or `always`.',
  },
  'scrapers.challenge-also': {
    type: 'list',
    default: '',
    trusted: true,
    doc: 'Deep history to challenge although scripts use it: `json`, `archives` or both.',
  },
  'scrapers.cooldown': {
    type: 'integer',
    default: '60',
    min: 1,
    trusted: true,
    doc: 'With `overloaded`, the challenge switches off after this many calm seconds.',
  },
  'scrapers.secret': {
    type: 'string',
    default: '',
    trusted: true,
    doc: 'The key that signs the cookie. If unset, the server makes one at each start.',
  },
} as const;

type ScraperSetting = keyof typeof SETTINGS;

/** The `[scrapers]` section, parsed. */
export interface ScraperRules {
  readonly deniedAgents: readonly string[];
  readonly allowed: readonly ReturnType<typeof ipaddr.parseCIDR>[];
  readonly perMinute: number;
  readonly challenge: 'never' | 'overloaded' | 'always';
  readonly challengedAlso: readonly string[];
  readonly cooldownSeconds: number;
  readonly secret: string;
}

function invalid(config: Configuration, name: ScraperSetting, expected: string, given: string): HgwebError {
  const place = config.item('scrapers', name.slice('scrapers.'.length), { trusted: true })?.source;
  return new HgwebError(
    'bad-config',
    'the configuration has an error',
    `${place}: ${name} takes ${expected}, not "${given}"`,
  );
}

function oneOf<Word extends string>(
  config: Configuration,
  name: ScraperSetting,
  words: readonly Word[],
  given: string,
): Word {
  const word = words.find((known) => known === given.toLowerCase());
  if (!word) throw invalid(config, name, words.join(' or '), given);
  return word;
}

function rangeOf(config: Configuration, entry: string): ScraperRules['allowed'][number] {
  const [address] = entry.split('/');
  const range = entry.includes('/') ? entry : `${entry}/${isIPv6(entry) ? 128 : 32}`;
  // ipaddr.js alone would take a typo such as "10.1" for an address.
  if (!isIP(address) || !ipaddr.isValidCIDR(range))
    throw invalid(config, 'scrapers.allow', 'addresses and CIDR ranges', entry);
  return ipaddr.parseCIDR(range);
}

function parse(config: Configuration): ScraperRules {
  const list = (name: ScraperSetting): string[] => config.read(name, { ...SETTINGS[name], type: 'list' });
  const text = (name: ScraperSetting): string => config.read(name, { ...SETTINGS[name], type: 'string' });
  const integer = (name: ScraperSetting): number => config.read(name, { ...SETTINGS[name], type: 'integer' });
  return {
    // Every agent contains an empty word.
    deniedAgents: list('scrapers.deny-agents').flatMap((word) => word.trim().toLowerCase() || []),
    allowed: list('scrapers.allow').map((entry) => rangeOf(config, entry)),
    perMinute: integer('scrapers.requests-per-minute'),
    challenge: oneOf(config, 'scrapers.challenge', ['never', 'overloaded', 'always'], text('scrapers.challenge')),
    challengedAlso: list('scrapers.challenge-also').map((word) =>
      oneOf(config, 'scrapers.challenge-also', ['json', 'archives'], word),
    ),
    cooldownSeconds: integer('scrapers.cooldown'),
    secret: text('scrapers.secret'),
  };
}

/** A changed configuration is a new object, so an entry is never stale. */
const parsed = new WeakMap<Configuration, ScraperRules>();

/** Throws if a setting is invalid. */
export function rulesOf(config: Configuration): ScraperRules {
  const rules = parsed.get(config) ?? parse(config);
  parsed.set(config, rules);
  return rules;
}

export function isAllowed({ allowed }: ScraperRules, address: string): boolean {
  if (allowed.length === 0 || !ipaddr.isValid(address)) return false;
  const client = ipaddr.process(address);
  return allowed.some((range) => range[0].kind() === client.kind() && client.match(range));
}

export function isDenied({ deniedAgents }: ScraperRules, agent = ''): boolean {
  const lowered = agent.toLowerCase();
  return deniedAgents.some((word) => lowered.includes(word));
}
