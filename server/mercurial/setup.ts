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

/** Of the extensions that we ship, Mercurial needs its own twins of these. */
const NEEDED_BY_MERCURIAL = ['lfs', 'largefiles', 'clonebundles'];
/** These change the protocol, so that only Mercurial can speak for their repositories. */
const CHANGE_THE_WIRE = ['evolve', 'topic', 'narrow', 'largefiles', 'remotefilelog', 'infinitepush'];
/** Mercurial reads these sections anew for each repository. */
const NEVER_AT_LOADING = ['web', 'hooks', 'paths'];
const OUR_SOURCE = 'hgweb-ts';

export type Python = Listed & { kind: 'python' };

/** A repository, as far as Mercurial must know it. */
export interface HgRepository {
  readonly root: string;
  readonly config: Config;
  readonly extensions: Extensions;
  readonly layout: Layout;
}

/** With a character for each byte. */
export type HgSetting = readonly [section: string, name: string, value: string, source: string];

/** How a process is started. Those with one key can stand in for each other. */
export interface Launch {
  readonly key: string;
  readonly program: string;
  readonly args: readonly string[];
  readonly env: NodeJS.ProcessEnv;
  /** It prints to our standard error, which outlasts us, as a hook in the background may. */
  readonly sharesErrorLog: boolean;
  /** Its first job. */
  readonly setup: { below: readonly HgSetting[]; above: readonly HgSetting[]; restored: Variables };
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

/** Keeps Mercurial from our extensions, and from looking for a relative path in the wrong folder. */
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

/** What is set for one repository, above its own hgrc. */
export function repositorySettings({ config, extensions, layout }: HgRepository, withHidden = false): HgSetting[] {
  return [
    ...extensionSettings(extensions.listed),
    ...(sharesBookmarks(layout) ? [setting('extensions', 'share', '')] : []),
    setting('experimental', 'changegroup3', 'yes'),
    setting('server', 'view', wireView(config, withHidden)),
  ];
}

/** All by which a repository may change the Python that it runs in for good. */
function lastingEffects({ root, config, extensions, layout }: HgRepository, layers: SharedLayers): unknown[] {
  const { assignments } = config;
  const own = assignments.slice(layers.below.length, assignments.length - layers.above.length);
  const loaded = extensions.listed.filter(({ kind, name }) => kind === 'python' || NEEDED_BY_MERCURIAL.includes(name));
  // An extension that a repository loads may keep any of its settings; one of the protocol's may patch by its own.
  const loadsItsOwn = own.some(
    ({ section, name }) => section === 'extensions' && loaded.some((entry) => name.endsWith(entry.name)),
  );
  const kept = own.filter(({ section }) =>
    loadsItsOwn ? !NEVER_AT_LOADING.includes(section) : CHANGE_THE_WIRE.includes(section),
  );
  // A hook's module stays loaded, and one that is named by a relative path is each repository's own.
  const hooks = config.items('hooks', { trusted: true }).filter(({ value }) => value.startsWith('python:'));
  return [
    loaded,
    sharesBookmarks(layout),
    kept.map(({ section, name, value, trusted }) => [section, name, value, trusted]),
    hooks.map(({ value }) => (/^python:[^/~$].*:/.test(value) ? root + value : value)),
  ];
}

/** `above` is set last of all. */
export function launchFor(
  program: string,
  layers: SharedLayers,
  subject: HgRepository,
  above: HgSetting[] = [],
): Launch {
  const inherited = inheritedEnvironment();
  const HGENCODING = subject.config.get('web.encoding');
  // Until its setup is done it reads no hgrc, not even the current folder's, and writes nothing beside our files.
  const untouched = { HGRCPATH: '', HGRCSKIPREPO: '1', PYTHONDONTWRITEBYTECODE: '1' };
  // Mercurial asks Windows' Python for this too late for a path that is not ASCII.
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
