import { join, resolve } from 'node:path';
import { HgwebError } from '../base/errors.js';
import type { Clock } from '../base/system/clock.js';
import type { Assignment, Config } from '../config/config.js';
import {
  Layer,
  layered,
  parseOverrides,
  PUBLISHED_PATHS,
  readSystemLayer,
  skipsRepositoryFiles,
  type SharedLayers,
} from '../config/layers.js';
import { validate } from '../config/lint.js';
import { SETTINGS } from '../config/settings.js';
import { isRepository } from './paths.js';

/** What to serve. Give `webConf` or `repository`. */
export interface SiteOptions {
  /** An hgweb.config file. */
  readonly webConf?: string;
  /** One repository, served at the root. */
  readonly repository?: string;
  /** `section.name=value` settings that beat every file. */
  readonly config?: readonly string[];
  /** @internal For tests. */
  readonly clock?: Clock;
}

/** A site's configuration, read and checked. Plain data, so that every thread gets the same. */
export interface SiteSpec extends SharedLayers {
  /** The hgrc of a lone repository, which also configures the server, as with `hg serve`. */
  readonly lone: readonly Assignment[];
  /** Repositories named on the command line, by their paths in URLs. */
  readonly mounts: readonly (readonly [name: string, root: string])[];
  readonly warnings: readonly string[];
  /** The program that embeds us logs users in. */
  readonly hasHostLogins?: boolean;
}

export function serverConfig(spec: SiteSpec): Config {
  return layered(spec, spec.lone);
}

/** `program` is the Mercurial whose own configuration files lie below the site's. */
function readWith(program: string, { webConf, repository, config = [] }: SiteOptions): SiteSpec {
  const above = parseOverrides(config);
  const system = readSystemLayer(program);
  const site = new Layer();
  const encoding = layered({ below: system.assignments, above }).get('web.encoding');
  if (webConf !== undefined && !site.read(resolve(webConf), { encoding }))
    throw new HgwebError('bad-config', 'there is no such configuration file', resolve(webConf));
  const below = [
    ...system.assignments,
    ...site.assignments.map((a) => (a.section === 'paths' ? { ...a, section: PUBLISHED_PATHS } : a)),
  ];

  const lone = new Layer();
  const root = repository === undefined ? undefined : resolve(repository);
  const judge = layered({ below, above });
  if (root && !skipsRepositoryFiles()) lone.read(join(root, '.hg', 'hgrc'), { judge, base: root, encoding });

  return {
    below,
    above,
    lone: lone.assignments,
    mounts: root ? [['', root]] : [],
    warnings: [...system.warnings, ...site.warnings],
  };
}

const USUAL_MERCURIAL = SETTINGS['web.hg'].default;

/** The program that `web.hg` names. It needs no site, and no other setting is checked. */
export function mercurialOf(options: SiteOptions): string {
  return serverConfig(readWith(USUAL_MERCURIAL, options)).get('web.hg');
}

export function readSiteSpec(options: SiteOptions): SiteSpec {
  const { webConf, repository } = options;
  if ((webConf === undefined) === (repository === undefined))
    throw new HgwebError('bad-config', 'give either a repository or an hgweb.config');
  if (repository !== undefined && !isRepository(resolve(repository)))
    throw new HgwebError('bad-config', 'there is no Mercurial repository in this folder', resolve(repository));
  const usual = readWith(USUAL_MERCURIAL, options);
  const named = serverConfig(usual).get('web.hg');
  const spec = named === USUAL_MERCURIAL ? usual : readWith(named, options);
  validate(serverConfig(spec), [...spec.below, ...spec.lone, ...spec.above]);
  return spec;
}
