import { join } from 'node:path';
import { withGroups } from '../app/context.js';
import { statIfPresent } from '../base/disk/files.js';
import { explain, HgwebError } from '../base/errors.js';
import type { FullLog, Log } from '../base/log.js';
import { memoryLimit } from '../base/system/container.js';
import { printable } from '../base/text/text.js';
import { describeMemory } from '../config/memory.js';
import { prepare } from '../host/host.js';
import { prefixOf } from '../host/incoming.js';
import { themeProblems } from '../mapfile/lint.js';
import { styleNote } from '../render/map-themes.js';
import { lostNames } from '../site/naming.js';
import { findMounts } from '../site/paths.js';
import type { Repository } from '../site/repository.js';
import { readSiteSpec } from '../site/site-spec.js';
import type { Site } from '../site/site.js';
import { describeAnswerer } from '../wire/answerer.js';
import { cloneBundles } from '../wire/clone-bundles.js';
import { SITE_FLAGS, type Subcommand } from './flags.js';
import { troubleFinder } from './mercurial-troubles.js';
import { openAsOperator } from './operator.js';
import { siteOptions } from './site-options.js';
import { strayBlobs } from './stray-blobs.js';

/** Reads the newest changeset and its files' names, which touches every kind of store file. */
function probe(repository: Repository, log: Log): void {
  try {
    repository.snapshot().tip.manifest.list('');
    for (const warning of strayBlobs(repository)) log('warn', warning);
  } catch (error) {
    if (!(error instanceof HgwebError)) throw error;
    log('error', explain(error));
  } finally {
    repository.close();
  }
}

/** Asks about an anonymous visitor, which shows whether anyone's groups can be told. */
async function probeGroups(site: Site, repository: Repository, log: Log): Promise<void> {
  const problems: FullLog = (level, message) => level === 'info' || log(level, message);
  try {
    const { exchange } = await openAsOperator(site, repository.name, repository.root, problems);
    await withGroups(exchange, repository);
  } catch (error) {
    log('error', `it is refused: ${explain(error)}`);
  }
}

export const check: Subcommand = {
  summary: 'Show which URL leads to which repository, and every problem.',
  flags: SITE_FLAGS,
  async run(given) {
    const counts = { warn: 0, error: 0 };
    let indent = '';
    const say = (line: string): boolean => process.stdout.write(`${indent}${printable(line)}\n`);
    const log: Log = (level, message) => {
      counts[level]++;
      say(`${level === 'warn' ? 'warning' : 'error'}: ${message}`);
    };
    const noted = new Set<string>();
    const notePython = ({ listed }: Repository['extensions']): void => {
      const names = listed
        .filter(({ kind, name }) => kind === 'python' && !(indent && noted.has(name)))
        .map(({ name }) => name);
      if (!indent) for (const name of names) noted.add(name);
      if (names.length > 0)
        say(`note: Python extensions run only in the requests that Mercurial answers: ${names.join(', ')}`);
    };

    const themes = new Set<object | undefined>();
    const problems = new Set<string>();
    const checkThemes = ({ theme, config }: Site | Repository): void => {
      const note = styleNote(config);
      if (note && problems.size < problems.add(note).size) say(`note: ${note}`);
      if (themes.has(theme.maps) && themes.has(theme.table)) return;
      themes.add(theme.maps).add(theme.table);
      for (const [level, problem] of themeProblems(theme)) {
        if (!problems.has(problem)) log(level, problem);
        problems.add(problem);
      }
    };

    const surroundings = { mountPath: '', container: memoryLimit() };
    const { site, memory } = await prepare(readSiteSpec(siteOptions(given)), surroundings, log);
    const mercurialsTroubles = troubleFinder(site.mercurial);
    notePython(site.extensions);
    checkThemes(site);
    if (site.config.get('web.staticurl') && !site.theme.maps)
      say('note: web.staticurl must serve a copy of our static files, not of those of hgweb');
    const mounts = await site.mounts();
    if (mounts.size === 0) log('error', 'no repository is published; list some under [paths]');
    for (const [name, root] of mounts) {
      indent = '';
      say(`${prefixOf(site.config)}/${name} -> ${root}`);
      indent = '  ';
      const { outcome } = await site.opening(name, root);
      if (outcome instanceof HgwebError) continue;
      notePython(outcome.extensions);
      checkThemes(outcome);
      if (await site.screen(outcome)) continue;
      for (const note of [describeAnswerer(outcome), ...lostNames(outcome.extensions)]) say(`note: ${note}`);
      if (!cloneBundles(outcome) && statIfPresent(join(outcome.layout.own, 'clonebundles.manifest'))) {
        say('note: its clonebundles.manifest is not offered, for want of "clonebundles =" in [extensions]');
      }
      if (outcome.needsGroups) await probeGroups(site, outcome, log);
      probe(outcome, log);
      for (const warning of await mercurialsTroubles(outcome)) log('warn', warning);
    }
    indent = '';
    const published = new Set(mounts.values());
    const passedOver = (root: string, why: string): unknown =>
      published.has(root) || say(`note: ${root} is not published: ${why}`);
    await findMounts(site.config, () => undefined, passedOver);
    for (const line of describeMemory(memory, site.config)) say(line);
    const counted = (count: number, one: string, many = `${one}s`): string => `${count} ${count === 1 ? one : many}`;
    say(
      `${counted(mounts.size, 'repository', 'repositories')}, ${counted(counts.error, 'error')}, ${counted(counts.warn, 'warning')}`,
    );
    return counts.error > 0 ? 1 : 0;
  },
};
