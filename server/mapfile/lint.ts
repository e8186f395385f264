import { explain, HgwebError } from '../base/errors.js';
import { parseBoolean } from '../config/values.js';
import type { Table } from '../registrar/table.js';
import type { Theme } from '../render/theme.js';
import { keywordsIn, listTemplatesIn } from '../templater/compile.js';
import { placeIn, TemplateFault } from '../templater/fault.js';
import type { MapFile } from '../templater/map-file.js';
import { Engine } from './engine.js';
import { LOG_KEYWORDS } from './log-keywords.js';
import { PAGE_KEYWORDS } from './page-keywords.js';

/** The templates of extensions' pages, and those for the items of their lists. Only the extension knows their keywords. */
function templatesOfExtensions(map: MapFile, table: Table): Set<string> {
  const commands = [...table.commands].flatMap(([name, { owner }]) => (owner.builtIn ? [] : name));
  const found = new Set([...commands, ...table.templates.keys()].filter((name) => map.templates.has(name)));
  for (const name of found) {
    const source = map.templates.get(name);
    if (!source || source instanceof TemplateFault) continue;
    try {
      for (const named of listTemplatesIn(source, map.aliases)) found.add(named);
    } catch (error) {
      // It is reported with the rest.
      if (!(error instanceof TemplateFault)) throw error;
    }
  }
  return found;
}

function* problemsOfMap(map: MapFile, table: Table): Generator<[level: 'warn' | 'error', problem: string]> {
  const engine = Engine.for(map, table);
  const isKnown = (name: string): boolean =>
    [PAGE_KEYWORDS, LOG_KEYWORDS, map.templates, table.templateKeywords].some((names) => names.has(name)) ||
    parseBoolean(name) !== undefined;
  const ofExtensions = templatesOfExtensions(map, table);
  for (const [name, source] of map.templates) {
    // A map often names files that no page needs, which hgweb never notices.
    if (source instanceof TemplateFault) {
      yield ['warn', source.detail ?? ''];
      continue;
    }
    try {
      engine.template(name);
    } catch (error) {
      if (!(error instanceof TemplateFault)) throw error;
      yield ['error', explain(error)];
      continue;
    }
    if (ofExtensions.has(name)) continue;
    for (const [keyword, at] of keywordsIn(source, map.aliases)) {
      if (!isKnown(keyword))
        yield ['warn', `${placeIn(source, at)}: there is no keyword or template called ${keyword}, so it is empty`];
    }
  }
}

/** All that is wrong with the map-file themes of a site or a repository, with the level of each problem. */
export function* themeProblems(theme: Theme, table: Table): Generator<[level: 'warn' | 'error', problem: string]> {
  for (const map of theme.allMaps()?.maps.values() ?? []) {
    if (map instanceof HgwebError) yield ['error', explain(map)];
    else yield* problemsOfMap(map, table);
  }
}
