import { hash } from 'node:crypto';
import { packagePath } from '../base/package.js';
import { asByteString } from '../base/text/bytes.js';
import { cut } from '../base/text/text.js';
import { Config, type Assignment } from '../config/config.js';
import { PUBLISHED_PATHS, type SharedLayers } from '../config/layers.js';
import { wireView } from '../config/rules.js';
import { listExtensions, withoutPackage, type Listed } from '../registrar/extension-finder.js';
import type { Extensions } from '../registrar/extension-loader.js';
import type { Layout } from '../store/layout.js';
import { inheritedEnvironment, isCgi, type Variables } from './environment.js';

/** For these shipped extensions, Mercurial must load its Python extension of the same name. */
const NEEDED_BY_MERCURIAL = ['lfs', 'largefiles', 'clonebundles'];
/** These extensions change the protocol, so only Mercurial can answer wire requests for their repositories. */
const CHANGE_THE_WIRE = ['evolve', 'topic', 'narrow', 'largefiles', 'remotefilelog', 'infinitepush'];
/** Mercurial reads these sections again for each repository. */
const NEVER_AT_LOADING = ['web', 'hooks', 'paths'];
const OUR_SOURCE = 'hgweb-ts';

export type Python = Listed & { kind: 'python' };

/** What we need to know about a repository to run Mercurial on it. */
export interface HgRepository {
  readonly root: string;
  readonly config: Config;
  readonly extensions: Extensions;
  readonly layout: Layout;
}

/** Each string has one character for each byte. */
export type HgSetting = readonly [section: string, name: string, value: string, source: string];

/** How a process is started. Processes with the same key are interchangeable. */
export interface Launch {
  readonly key: string;
  readonly program: string;
  readonly args: readonly string[];
  readonly env: NodeJS.ProcessEnv;
  /** The process inherits our standard error. Unlike a pipe, that outlives us, as a background hook may. */
  readonly sharesErrorLog: boolean;
  /** Its first job. */
  readonly setup: {
    below: readonly HgSetting[];
    above: readonly HgSetting[];
    restored: Variables;
    isStandby?: boolean;
  };
}

export function changesTheWire({ name, kind }: Listed): boolean {
  return (kind === 'python' || kind === 'ours') && CHANGE_THE_WIRE.includes(cut(name, '.')[0]);
}

function setting(section: string, name: string, value: string, source = OUR_SOURCE): HgSetting {
  return [asByteString(section), asByteString(name), asByteString(value), asByteString(source)];
}

function inForce(assignments: readonly Assignment[]): HgSetting[] {
  const settings = new Map<string, HgSetting>();
  for (const { section, name, value, source } of assignments) {
    if (!section || section === PUBLISHED_PATHS) continue;
    settings.delete(`${section}\n${name}`);
    if (value !== undefined) settings.set(`${section}\n${name}`, setting(section, name, value, source));
  }
  return [...settings.values()];
}

/** Disables our own extensions for Mercurial, and gives it the resolved path of each Python extension. */
function extensionSettings(listed: readonly Listed[]): HgSetting[] {
  return listed.flatMap((entry) => {
    if (entry.kind === 'python') return entry.path ? [setting('extensions', entry.name, entry.path)] : [];
    const isOurs = (entry.kind === 'ours' || entry.kind === 'missing') && !NEEDED_BY_MERCURIAL.includes(entry.name);
    return isOurs ? [setting('extensions', entry.name, '!')] : [];
  });
}

/** An extension's entry stays in its own layer, so that a repository can switch off one of the site's. */
function settingsOf(layer: readonly Assignment[]): HgSetting[] {
  const meant = new Map(extensionSettings(listExtensions(new Config(layer), new Set())).map((one) => [one[1], one[2]]));
  return inForce(layer).map(([section, name, written, source]) => {
    const value = section === 'extensions' ? meant.get(withoutPackage(name)) : undefined;
    return [section, name, value ?? written, source];
  });
}

export function switchedOff(extensions: readonly Python[]): HgSetting[] {
  const prefixes = ['', 'hgext.', 'hgext/', 'hgext3rd.'];
  return extensions.flatMap(({ name }) => prefixes.map((prefix) => setting('extensions', prefix + name, '!')));
}

/** We read a share's bookmarks from its source, and Mercurial does so only with this extension. */
function sharesBookmarks({ bookmarkFolder, own, store }: Layout): boolean {
  return bookmarkFolder !== own && bookmarkFolder !== store;
}

/** The settings that override one repository's own hgrc. */
export function repositorySettings({ config, extensions, layout }: HgRepository, withHidden = false): HgSetting[] {
  return [
    ...extensionSettings(extensions.listed),
    ...(sharesBookmarks(layout) ? [setting('extensions', 'share', '')] : []),
    setting('experimental', 'changegroup3', 'yes'),
    setting('server', 'view', wireView(config, withHidden)),
  ];
}

/** Everything in a repository's configuration that may permanently change the Python process that opens it. */
function lastingEffects({ root, config, extensions, layout }: HgRepository, layers: SharedLayers): unknown[] {
  const { assignments } = config;
  const own = assignments.slice(layers.below.length, assignments.length - layers.above.length);
  const loaded = extensions.listed.filter(({ kind, name }) => kind === 'python' || NEEDED_BY_MERCURIAL.includes(name));
  // A repository's own extension may capture any of its settings; a protocol extension may patch by its own section.
  const loadsItsOwn = own.some(
    ({ section, name }) => section === 'extensions' && loaded.some((entry) => name.endsWith(entry.name)),
  );
  const kept = own.filter(({ section }) =>
    loadsItsOwn ? !NEVER_AT_LOADING.includes(section) : CHANGE_THE_WIRE.includes(section),
  );
  // A hook's module stays loaded, and a module with a relative path differs for each repository.
  const hooks = config.items('hooks', { trusted: true }).filter(({ value }) => value.startsWith('python:'));
  return [
    loaded,
    sharesBookmarks(layout),
    kept.map(({ section, name, value, trusted }) => [section, name, value, trusted]),
    hooks.map(({ value }) => (/^python:[^/~$].*:/.test(value) ? root + value : value)),
  ];
}

/** `above` overrides all other settings. */
export function launchFor(
  program: string,
  layers: SharedLayers,
  subject: HgRepository,
  above: HgSetting[] = [],
): Launch {
  const inherited = inheritedEnvironment();
  const HGENCODING = subject.config.get('web.encoding');
  // Until its setup is done, the process reads no hgrc, not even the current folder's, and writes no .pyc files.
  const untouched = { HGRCPATH: '', HGRCSKIPREPO: '1', PYTHONDONTWRITEBYTECODE: '1' };
  // On Windows, Mercurial enables this itself, but too late for a path that is not ASCII.
  const atFirst = { ...untouched, PYTHONLEGACYWINDOWSFSENCODING: '1' };
  const original = (name: string): string | null =>
    inherited[name] === undefined ? null : asByteString(inherited[name]);
  const script = packagePath('dist/server/mercurial/python');
  return {
    key: hash('sha1', JSON.stringify([HGENCODING, lastingEffects(subject, layers), above])),
    program,
    args: ['--config', `extensions.hgweb_ts=${script}`, '--noninteractive', 'hgweb-ts-work'],
    env: { ...inherited, ...atFirst, HGENCODING },
    sharesErrorLog: isCgi(),
    setup: {
      below: settingsOf(layers.below),
      above: [...settingsOf(layers.above), setting('ui', 'report_untrusted', 'no'), ...above],
      restored: Object.fromEntries(Object.keys(atFirst).map((name) => [name, original(name)])),
    },
  };
}
