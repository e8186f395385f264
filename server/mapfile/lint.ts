import { explain, HgwebError } from '../base/errors.js';
import { parseBoolean } from '../config/values.js';
import type { Table } from '../registrar/table.js';
import type { Theme } from '../render/theme.js';
import { keywordsIn } from '../templater/compile.js';
import { placeIn, TemplateFault } from '../templater/fault.js';
import type { MapFile } from '../templater/map-file.js';
import { Engine } from './engine.js';
import { LOG_KEYWORDS } from './log-keywords.js';
import { PAGE_KEYWORDS } from './page-keywords.js';

function* problemsOfMap(map: MapFile, table: Table): Generator<[level: 'warn' | 'error', problem: string]> {
  const engine = Engine.for(map, table);
  const isKnown = (name: string): boolean =>
    [PAGE_KEYWORDS, LOG_KEYWORDS, map.templates, table.templateKeywords].some((names) => names.has(name)) ||
    parseBoolean(name) !== undefined;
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
    // Only its extension knows the keywords of such a page.
    if (table.commands.get(name)?.owner.builtIn === undefined && table.commands.has(name)) continue;
    for (const [keyword, at] of keywordsIn(source, map.aliases)) {
      if (!isKnown(keyword))
        yield ['warn', `${placeIn(source, at)}: there is no keyword or template called ${keyword}, so it is empty`];
    }
  }
}

/** All that is wrong with the map-file themes of a site or a repository, with the level of each problem. */
export function* themeProblems({ maps, table }: Theme): Generator<[level: 'warn' | 'error', problem: string]> {
  for (const map of maps?.maps.values() ?? []) {
    if (map instanceof HgwebError) yield ['error', explain(map)];
    else yield* problemsOfMap(map, table);
  }
}
