import { dirname, resolve } from 'node:path';
import { HgwebError } from '../base/errors.js';
import { Config } from '../config/config.js';
import { Layer } from '../config/layers.js';
import { expandPath } from '../config/values.js';
import { isRepository } from '../site/paths.js';
import type { SiteOptions } from '../site/site-spec.js';
import type { Flags, Given } from './flags.js';

/** With the slash before a drive, as in `file:///C:/repository`. */
const FILE_SCHEME = /^file:(\/\/)?(\/(?=[a-z]:))?/i;

function repositoryAround(start: string): string {
  for (let folder = resolve(start); ; folder = dirname(folder)) {
    if (isRepository(folder)) return folder;
    if (folder === dirname(folder))
      throw new HgwebError(
        'bad-config',
        'there is no repository here; name one with -R, or an hgweb.config with --web-conf',
      );
  }
}

/** A file's settings, as `--config` would give them. */
function settingsIn(file: string): string[] {
  const layer = new Layer();
  if (!layer.read(resolve(file)))
    throw new HgwebError('bad-config', 'there is no such configuration file', resolve(file));
  const config = new Config(layer.assignments);
  const sections = new Set(layer.assignments.map(({ section }) => section).filter(Boolean));
  const items = [...sections].flatMap((section) => config.items(section));
  return items.map(({ section, name, value }) => `${section}.${name}=${value}`);
}

/** `fallback` gives the repository if no flag names a site. */
export function siteOptions(given: Given, flags: Flags = {}, fallback = repositoryAround): SiteOptions {
  const webConf = given.get('web-conf')?.at(-1);
  const written = given.get('repository')?.at(-1);
  const repository = written && expandPath(written.replace(FILE_SCHEME, ''));
  const settings = Object.entries(flags).flatMap(([name, { sets }]) =>
    sets && given.get(name)?.at(-1) ? `${sets}=${given.get(name)?.at(-1)}` : [],
  );
  const config = [...(given.get('config-file') ?? []).flatMap(settingsIn), ...(given.get('config') ?? []), ...settings];
  return webConf ? { webConf, config } : { repository: repository || fallback('.'), config };
}
