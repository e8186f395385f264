import { ensure } from '../base/collections.js';
import type { Config, ConfigItem } from '../config/config.js';
import type { Table } from '../registrar/table.js';
import type { Web } from '../registrar/web.js';
import type { Changeset } from '../repo/core/model.js';
import { declareAlias } from '../templater/aliases.js';
import type { Source } from '../templater/fault.js';
import { bytesFrom } from '../templater/filters.js';
import type { MapFile } from '../templater/map-file.js';
import type { MapTemplate } from '../templater/values.js';
import { asInLog, Coder, keywordsFrom } from './context.js';
import { Engine } from './engine.js';

interface Configured {
  readonly map: MapFile;
  readonly compiled: Map<string, MapTemplate>;
}

const byConfig = new WeakMap<Config, Configured>();
const MOST_KEPT = 200;

/** Outside a theme, `[templates]` and `[templatealias]` of the trusted settings take its place. */
function configuredIn(config: Config, coder: Coder): Configured {
  const sourceOf = ({ source }: ConfigItem, text: string): Source => {
    const [, file = source, line = 1] = /^(.*):(\d+)$/.exec(source) ?? [];
    return { text: coder.encode(text), file, line: Number(line) };
  };
  const items = (section: string): ConfigItem[] => config.items(section, { trusted: true });
  const templates = new Map(
    items('templates').map((item) => [item.name, sourceOf(item, item.value.replace(/^(["'])(.*)\1$/s, '$2'))]),
  );
  const aliases = new Map(items('templatealias').map((item) => declareAlias(item.name, sourceOf(item, item.value))));
  return { map: { templates, aliases, usesInstalled: false }, compiled: new Map() };
}

/** Fills in one template for one changeset, as `hg log -T` does. */
export function expandTemplate(
  web: Web,
  table: Table,
  template: string,
  changeset: Changeset,
  keywords: object,
): Buffer {
  const coder = new Coder(web.repository.charset);
  const { map, compiled } = ensure(byConfig, web.config, () => configuredIn(web.config, coder));
  const engine = Engine.for(map, table);
  if (compiled.size > MOST_KEPT) compiled.clear();
  const run = ensure(compiled, template, () =>
    engine.compile({ text: coder.encode(template), file: JSON.stringify(template), line: 1 }),
  );
  return bytesFrom(run.text(engine.scope(web, coder, {}).within(asInLog(changeset, keywordsFrom(keywords, coder)))));
}
