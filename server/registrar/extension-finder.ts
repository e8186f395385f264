import { realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { isFolder, readIfPresent, statIfPresent } from '../base/disk/files.js';
import { isTransient } from '../base/errors.js';
import { packagePath } from '../base/package.js';
import { cut } from '../base/text/text.js';
import type { Config, ConfigItem } from '../config/config.js';
import { expandPath, parseBoolean } from '../config/values.js';

const ON_BY_DEFAULT = ['grep', 'highlight', 'readme', 'subrepos'];
/** Each is switched on by the store requirement of the same name. */
export const ON_BY_REQUIREMENT = ['largefiles', 'lfs'];
const SHIPPED = [...ON_BY_DEFAULT, ...ON_BY_REQUIREMENT, 'keyword'];

/** These give way to a package of the same name, which a site may have had before we shipped them. */
const SHIPPED_UNLESS_INSTALLED = ['goimport', 'groups', 'scrapers', 'webhooks'];
/** Without one of these, a rule that denies would hold nobody. */
const ALWAYS_REQUIRED = ['groups'];

/** Never looked up in npm, where unrelated packages have many of these names. */
const MERCURIALS_OWN = new Set(
  `absorb acl amend automv beautifygraph blackbox bookflow bugzilla censor children churn clonebundles closehead color
  commitextras convert eol evolve extdiff factotum fastannotate fastexport fetch fix fsmonitor git githelp gpg graphlog
  hgcia hggit hgk histedit hooklib infinitepush inotify interhg journal logtoprocess mq narrow notify pager patchbomb
  phabricator progress purge rebase record releasenotes relink remotefilelog remotenames schemes share shelve show sparse
  split sqlitestore strip topic transplant uncommit win32mbcs win32text zeroconf`.split(/\s+/),
);

/** One entry of `[extensions]`, and where its code is. */
export type Listed = {
  readonly name: string;
  /** Its repositories must not be served without it. */
  readonly required: boolean;
} & (
  | { readonly kind: 'ours'; readonly file: string; readonly shipped: boolean }
  | { readonly kind: 'python'; readonly path: string; readonly known: boolean }
  | { readonly kind: 'off' | 'untrusted' }
  | { readonly kind: 'missing'; readonly path: string }
);

/** Whether one of Mercurial's Python extensions is switched on. */
export function hasPython(listed: readonly Listed[], name: string): boolean {
  return listed.some((entry) => entry.kind === 'python' && entry.name === name);
}

function shipped(name: string, required = false): Listed {
  return {
    name,
    required,
    kind: 'ours',
    shipped: true,
    file: packagePath('dist/server/extensions', name, 'index.js'),
  };
}

/** The module that a folder stands for: its package's entry point, or its index file. */
function entryOf(folder: string): string | undefined {
  type Exports = string | { [condition: string]: Exports | undefined };
  const pick = (value?: Exports): string | undefined =>
    typeof value === 'object'
      ? pick(value['.'] ?? value.node ?? value.import ?? value.default ?? value.require)
      : value;
  const manifest = JSON.parse(readIfPresent(join(folder, 'package.json'))?.toString() ?? '{}') as {
    exports?: Exports;
    main?: string;
  };
  const names = [
    pick(manifest.exports),
    manifest.main,
    manifest.main && `${manifest.main}.js`,
    'index.js',
    'index.mjs',
    'index.cjs',
  ];
  return names.flatMap((name) => (name ? join(folder, name) : [])).find((file) => statIfPresent(file)?.isFile());
}

/** Looks beside the file that names the package, and then beside our own. */
function packageFolder(name: string, from: string): string | undefined {
  const places = [join(from, 'hgrc'), import.meta.url].flatMap(
    (start) => createRequire(start).resolve.paths(name) ?? [],
  );
  return places.map((place) => join(place, name)).find(isFolder);
}

function locate(name: string, { value, folder }: ConfigItem, isMarked: boolean): Listed {
  if (value.startsWith('!')) return { name, required: false, kind: 'off' };
  const required = isMarked || (!value && ALWAYS_REQUIRED.includes(name));
  const isShipped = SHIPPED.includes(name) || (SHIPPED_UNLESS_INSTALLED.includes(name) && !packageFolder(name, folder));
  if (!value && isShipped) return shipped(name, required);
  const isOwn = MERCURIALS_OWN.has(cut(name, '.')[0]) || SHIPPED.includes(name);
  const written = value && resolve(folder, expandPath(value));
  const python: Listed = { name, required: required && !isOwn, kind: 'python', path: written, known: isOwn && !value };
  const path = written || (isOwn ? undefined : packageFolder(name, folder));
  if (!path || /\.py[co]?$/.test(path) || statIfPresent(join(path, '__init__.py'))) return python;
  let file: string | undefined;
  try {
    file = isFolder(path) ? entryOf(path) : statIfPresent(path) && path;
  } catch (error) {
    if (isTransient(error)) throw error;
    file = undefined; // Its package.json is unreadable, so it has no entry point.
  }
  if (!file) return MERCURIALS_OWN.has(name) ? python : { name, required, kind: 'missing', path };
  return { name, required, kind: 'ours', shipped: false, file: realpathSync(file) };
}

export const withoutPackage = (name: string): string => name.replace(/^hgext(3rd)?[./]/, '');

/** The extensions that a configuration and a store's requirements ask for, in load order. */
export function listExtensions(config: Config, requirements: ReadonlySet<string>): Listed[] {
  const listed = new Map(ON_BY_DEFAULT.map((name) => [name, shipped(name)]));
  const isRequired = (key: string): boolean => {
    const mark = config.item('extensions', `${key}:required`) ?? config.item('extensions', '*:required');
    return mark !== undefined && parseBoolean(mark.value) !== false;
  };
  const nameOf = (item: ConfigItem): string => withoutPackage(item.name);
  const entries = (only: { trusted?: boolean }): ConfigItem[] =>
    config.items('extensions', only).filter((item) => !item.name.includes(':'));

  for (const item of entries({ trusted: true }))
    listed.set(nameOf(item), locate(nameOf(item), item, isRequired(item.name)));
  for (const name of ON_BY_REQUIREMENT) {
    if (requirements.has(name) && (listed.get(name)?.kind ?? 'python') === 'python') listed.set(name, shipped(name));
  }
  for (const item of entries({})) {
    const name = nameOf(item);
    if (item.trusted || item.value.startsWith('!') || listed.has(name)) continue;
    listed.set(
      name,
      MERCURIALS_OWN.has(name)
        ? { name, kind: 'off', required: false }
        : { name, kind: 'untrusted', required: isRequired(item.name) },
    );
  }
  return [...listed.values()];
}
