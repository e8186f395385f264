import { hash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { ensure } from '../base/collections.js';
import { isFolder, statIfPresent } from '../base/disk/files.js';
import { memoUntilReload } from '../base/disk/memos.js';
import { HgwebError, isTransient } from '../base/errors.js';
import { prepareOnce } from '../base/work/interrupt.js';
import type { Config } from '../config/config.js';
import { DATA_STYLES, isOurStyle } from '../registrar/style.js';
import { readMapFile, type MapFile } from '../templater/map-file.js';
import { askInstallation } from './ask-installation.js';

/* A folder of hgweb's themes, as `web.templates` may name one: STYLE/map, map-STYLE, or one map for all. */

export interface MapTheme {
  /** The style under which it was found. */
  readonly name: string;
  /** Why it cannot be read at all, if it cannot. */
  readonly map: MapFile | HgwebError;
}

const DEFAULT_STYLE = 'paper';
const installedFolders = new Map<string, string>();

/** Where the installed Mercurial keeps its templates; empty if there is none. */
function installedTemplates(program: string): string {
  return ensure(installedFolders, program, () => {
    const { output } = askInstallation(program, ['debuginstall', '-T', '{templatedirs}']);
    return output && isFolder(output) ? output : '';
  });
}

function mapsIn(folder: string): Map<string, string> {
  const maps = new Map<string, string>();
  const names = isFolder(folder) ? readdirSync(folder).sort() : [];
  const add = (style: string, file: string): unknown => statIfPresent(file)?.isFile() && maps.set(style, file);
  // Those for the command line lie among the installed ones, and make no pages.
  for (const name of names) if (/^map-(?!cmdline\.)./.test(name)) add(name.slice('map-'.length), join(folder, name));
  for (const name of names) add(name, join(folder, name, 'map'));
  if (names.includes('map')) add('', join(folder, 'map'));
  return maps;
}

function textsOf({ templates, aliases }: MapFile): string {
  const texts = Array.from(templates, ([name, source]) => [name, 'text' in source ? source.text : '']);
  return JSON.stringify([texts, Array.from(aliases, ([name, { parameters, body }]) => [name, parameters, body.text])]);
}

/** A lone map answers for every style, but one that makes HTML is no use to whoever asks for data. */
function makesHtml(map: MapTheme['map'] | undefined): boolean {
  const type = map instanceof HgwebError ? undefined : map?.templates.get('mimetype');
  return !type || !('text' in type) || type.text.includes('html');
}

export class MapThemes {
  /** By style; the one that serves for all has the empty name. */
  readonly maps = new Map<string, MapTheme['map']>();
  readonly staticFolders: string[];
  readonly fingerprint: string;

  constructor(folder: string, program: string, files = mapsIn(folder)) {
    const installed = (): string =>
      statIfPresent(join(folder, '..', 'templater.py')) ? folder : installedTemplates(program);
    const read = (file: string): MapTheme['map'] => {
      try {
        return readMapFile(file, installed);
      } catch (error) {
        if (!(error instanceof HgwebError) || isTransient(error)) throw error;
        return error;
      }
    };
    const textsIn = (map: MapTheme['map']): string => (map instanceof HgwebError ? '' : textsOf(map));
    for (const [style, file] of files) {
      const map = read(file);
      // Our own JSON and raw text hold all that the stock ones do, have further fields, and are streamed.
      const stock =
        (style === 'json' || style === 'raw') && installed() ? read(join(installed(), style, 'map')) : undefined;
      if (!stock || textsIn(stock) !== textsIn(map)) this.maps.set(style, map);
    }
    const maps = [...this.maps.values()];
    const borrows = maps.some((map) => !(map instanceof HgwebError) && map.usesInstalled);
    const homes = maps.length === 0 ? [] : [folder, ...(borrows ? [installed()] : [])];
    this.staticFolders = homes.map((home) => join(home, 'static')).filter(isFolder);
    this.fingerprint = hash('sha1', [...this.maps.keys(), ...maps.map(textsIn)].join('\n'));
  }

  /** The theme for the style that a URL asks for, or else the configured one. A name is only ever looked up. */
  choose(asked: string | undefined, configured: string): MapTheme | undefined {
    for (const name of [asked, configured, DEFAULT_STYLE]) {
      if (!name || /^\.\.?$|\//.test(name)) continue;
      const isData = DATA_STYLES.some((style) => style === name);
      const map = this.maps.get(name) ?? (isData && makesHtml(this.maps.get('')) ? undefined : this.maps.get(''));
      if (map) return { name, map };
      if (isData || name === 'html') return undefined;
    }
    return undefined;
  }
}

const folders = memoUntilReload<MapThemes>();
/** By Mercurial's program. */
const added = memoUntilReload<MapThemes | undefined>();

/** Undefined unless `web.templates` holds map files. */
export function mapThemesOf(config: Config): MapThemes | undefined {
  const folder = config.get('web.templates');
  const themes = folder ? ensure(folders, folder, () => new MapThemes(folder, config.get('web.hg'))) : undefined;
  return themes?.maps.size ? themes : undefined;
}

/** The styles that a site has copied among Mercurial's own templates, where hgweb finds them with no setting. */
export function addedThemesOf(config: Config): MapThemes | undefined {
  const program = config.get('web.hg');
  const find = (): void => {
    const folder = installedTemplates(program);
    const files = [...(folder ? mapsIn(folder) : [])].filter(([style]) => style && !isOurStyle(style));
    added.set(program, files.length > 0 ? new MapThemes(folder, program, new Map(files)) : undefined);
  };
  if (!added.has(program)) prepareOnce(find);
  return added.get(program);
}

/** Mercurial is asked for its templates only when a name is no style of ours, so most sites never run it for a page. */
export function chooseAddedTheme(config: Config, ...names: (string | undefined)[]): MapTheme | undefined {
  for (const name of names) {
    if (!name) continue;
    if (isOurStyle(name)) return undefined;
    const map = addedThemesOf(config)?.maps.get(name);
    if (map) return { name, map };
  }
  return undefined;
}

/** `web.style`, if it names a look for which there is no theme. */
function missingStyle(config: Config): string | undefined {
  const style = config.get('web.style');
  if (!style || style === 'html' || DATA_STYLES.some((name) => name === style)) return undefined;
  const maps = mapThemesOf(config);
  return (maps ? maps.choose(style, '') : chooseAddedTheme(config, style))?.name === style ? undefined : style;
}

/** With no theme at all, one of hgweb's own looks simply means ours. */
const meansOurs = (style: string, config: Config): boolean => isOurStyle(style) && !mapThemesOf(config);

export function styleWarnings(config: Config): string[] {
  const style = missingStyle(config);
  if (!style || meansOurs(style, config)) return [];
  const folder = config.get('web.templates');
  const why = folder
    ? `${folder} has neither ${style}/map nor map-${style}`
    : "web.templates is not set and Mercurial's templates have none";
  const instead = mapThemesOf(config)?.choose(undefined, style)?.name;
  return [
    `web.style: there is no theme called ${style}, as ${why}; pages are ${instead ? `in ${instead}` : 'the built-in ones'}`,
  ];
}

export function styleNote(config: Config): string | undefined {
  const style = missingStyle(config);
  if (!style || !meansOurs(style, config)) return undefined;
  return `web.style: ${style} gives the built-in pages; for hgweb's look, name Mercurial's templates in web.templates`;
}
