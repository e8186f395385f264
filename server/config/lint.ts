import { isFolder } from '../base/disk/files.js';
import { isKnownEncoding } from '../base/text/charset.js';
import { cut } from '../base/text/text.js';
import type { Assignment, Config } from './config.js';
import { OTHER_RULES } from './rules.js';
import { SETTINGS, UNUSED_SETTINGS, type Setting, type SettingName } from './settings.js';
import { configError } from './syntax.js';
import { parseInteger } from './values.js';

const DECLARED = Object.entries<Setting>(SETTINGS);
/** The setting that each other spelling stands for. */
const ALIASES = new Map(
  DECLARED.flatMap(([name, { alias }]) => (alias ? [[`${cut(name, '.')[0]}.${alias}`, name]] : [])),
);
const NAMES = new Set([
  ...Object.keys(SETTINGS),
  ...ALIASES.keys(),
  ...Object.keys(UNUSED_SETTINGS),
  ...Object.keys(OTHER_RULES),
]);
const SECTIONS = new Set([
  ...Array.from(NAMES, (name) => cut(name, '.')[0]),
  ...['paths', 'collections', 'redirects', 'extensions', 'hooks', 'websub', 'graph', 'webhooks'],
]);

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + Number(a[i] !== b[j])));
    row = next;
  }
  return row[b.length];
}

function suspicion({ section, name, value }: Assignment, isDeclared: (name: string) => boolean): string | undefined {
  const meant = section.trim().toLowerCase();
  if (meant !== section && SECTIONS.has(meant)) return `[${section}] is ignored; did you mean [${meant}]?`;
  if (section === '') return `${name} is ignored, because it stands before any [section]`;
  if (section === 'hooks' && value && /^(pre|post|fail)-serve($|\.)/.test(name)) {
    return `hooks.${name} belongs to the command "hg serve", so it still guards ssh, but this server does not run it`;
  }
  if (section !== 'web' && section !== 'server') return undefined;
  const fullName = `${section}.${name}`;
  if (NAMES.has(fullName) || isDeclared(fullName)) {
    const prose = /^(description|motd|name|contact|csp)$/.test(name);
    if (!prose && /\s[#;]/.test(value ?? '')) return `a comment cannot follow a value; it is part of ${fullName}`;
    return /\n[\w-]+\s*=/.test(value ?? '') ? `an indented setting below ${fullName} is part of its value` : undefined;
  }
  const near = [1, 2, 3]
    .map((most) => [...NAMES].find((known) => editDistance(known, fullName.toLowerCase()) < most))
    .find(Boolean);
  return `${fullName} is not a setting${near ? `; did you mean ${near}?` : ''}`;
}

/** Lines that parse, but probably do not do what their author meant. */
export function lint(assignments: readonly Assignment[], isDeclared: (name: string) => boolean): string[] {
  return assignments.flatMap((assignment) => {
    const warning = suspicion(assignment, isDeclared);
    return warning ? [`${assignment.source}: ${warning}`] : [];
  });
}

/** Warnings about the folders that change our looks. */
export function lintTheme(config: Config): string[] {
  return (['web.templates', 'web.static'] as const)
    .filter((name) => config.get(name) && !isFolder(config.get(name)))
    .map((name) => `${name}: ${config.get(name)} is not a folder`);
}

/** Linux's limit. Node cuts a longer path short, and listens there. */
const LONGEST_SOCKET_PATH = 107;

const VALID: Partial<Record<SettingName, [test: (value: string) => boolean, expected: string]>> = {
  'web.encoding': [isKnownEncoding, 'a known encoding'],
  'ui.fallbackencoding': [isKnownEncoding, 'a known encoding'],
  'web.baseurl': [
    (url) => url === '' || url.startsWith('/') || (/^https?:/i.test(url) && URL.canParse(url)),
    'an http or https URL',
  ],
  'web.comparisoncontext': [(text) => text === 'full' || parseInteger(text) !== undefined, 'a number or "full"'],
  'web.log-level': [(level) => /^(info|warn|error|silent)$/.test(level), 'info, warn, error or silent'],
  'server.view': [
    (view) => /^(served|served\.hidden|visible|visible-hidden|immutable|base)$/.test(view),
    'served, immutable or base',
  ],
  'devel.serverexactprotocol': [(name) => /^(tls1\.[0-3])?$/.test(name), 'one of tls1.0 to tls1.3'],
  'web.server-header': [(text) => /^[\t -~\x80-\xff]*$/.test(text), 'one line of Latin-1 text'],
  'web.socket': [
    (path) => Buffer.byteLength(path) <= LONGEST_SOCKET_PATH,
    `a path of at most ${LONGEST_SOCKET_PATH} bytes`,
  ],
  'web.port': [(port) => Number(port) < 2 ** 16, 'below 65536'],
};

/** Throws if one of these assignments gives a setting a value that it cannot have. */
export function validate(config: Config, assignments: readonly Assignment[]): void {
  for (const { section, name, source } of assignments) {
    const written = `${section}.${name}`;
    const fullName = (ALIASES.get(written) ?? written) as SettingName;
    if (!Object.hasOwn(SETTINGS, fullName)) continue;
    const value = String(config.get(fullName));
    const [test, expected] = VALID[fullName] ?? [];
    // The value is that of the last assignment, which need not be this one.
    const place = config.itemFor(fullName, SETTINGS[fullName])?.source ?? source;
    if (test && !test(value)) throw configError(place, `${fullName} must be ${expected}, not "${value}"`);
  }
}
