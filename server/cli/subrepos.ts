import { loadSite } from '../app/application.js';
import type { RepositoryContext } from '../app/context.js';
import { printable } from '../base/text/text.js';
import { pullSubrepos } from '../extensions/subrepos/mirror.js';
import { checkPins, pinsIn } from '../extensions/subrepos/pins.js';
import type { Web } from '../registrar/web.js';
import { readSiteSpec, type SiteSpec } from '../site/site-spec.js';
import { SITE_FLAGS, type Given, type Subcommand } from './flags.js';
import { openAsOperator } from './operator.js';
import { siteOptions } from './site-options.js';

const say = (line: string): boolean => process.stdout.write(`${printable(line)}\n`);

async function* repositoriesOf(spec: SiteSpec): AsyncGenerator<RepositoryContext> {
  const site = await loadSite(spec, () => undefined);
  for (const [name, root] of await site.mounts()) yield await openAsOperator(site, name, root);
}

const chosen = (given: Given): AsyncGenerator<RepositoryContext> => repositoriesOf(readSiteSpec(siteOptions(given)));

/** For `serve -S`: a lone repository's site, with the subrepositories that its heads pin. */
export async function withSubrepos(spec: SiteSpec): Promise<SiteSpec> {
  const found = new Map<string, Web>();
  for await (const web of repositoriesOf(spec)) found.set('', web);
  for (const [name, web] of found) {
    for (const { path, kind } of pinsIn(web, web.repo.heads)) {
      const nested = kind === 'hg' ? await web.open(`./${path}`).catch(() => undefined) : undefined;
      if (nested && ![...found.values()].some((known) => known.folders.root === nested.folders.root))
        found.set(name ? `${name}/${path}` : path, nested);
    }
  }
  return { ...spec, mounts: Array.from(found, ([name, web]) => [name, web.folders.root]) };
}

export const verify: Subcommand = {
  summary: 'List pinned subrepository revisions, and exit with 1 if any is missing.',
  flags: {
    ...SITE_FLAGS,
    rev: {
      short: 'r',
      value: 'REVSET',
      help: 'check the revisions that these changesets pin (default: all changesets)',
    },
  },
  async run(given) {
    let missing = 0;
    for await (const web of chosen(given)) {
      const { name } = web.repository;
      const pins = pinsIn(web, web.revset(given.get('rev')?.at(-1) ?? 'all()'));
      for (const { path, source, kind, revision, present } of await checkPins(web, pins)) {
        if (present === false) missing++;
        say(
          [
            { null: 'unknown', true: 'present', false: 'missing' }[`${present}`],
            revision,
            kind,
            name ? `${name}/${path}` : path,
            source,
          ].join(' '),
        );
      }
    }
    return missing > 0 ? 1 : 0;
  },
};

export const pull: Subcommand = {
  summary: 'Pull pinned subrepository revisions from their sources, using Mercurial.',
  flags: {
    ...SITE_FLAGS,
    subrev: { value: 'REVSET', help: 'pull the revisions that these changesets pin (default: all changesets)' },
    'allow-local': { help: "allow local folders as sources, even if the parent repository's source is remote" },
  },
  async run(given) {
    let failures = 0;
    const warn = (line: string): void => {
      failures++;
      process.stderr.write(`warning: ${printable(line)}\n`);
    };
    for await (const web of chosen(given)) {
      await pullSubrepos(web, web.revset(given.get('subrev')?.at(-1) ?? 'all()'), {
        hg: (args) => web.exchange.site.mercurial.run(args),
        allowLocal: given.has('allow-local'),
        say,
        warn,
      });
    }
    return failures > 0 ? 1 : 0;
  },
};
