import { join } from 'node:path';
import { withGroups } from '../app/context.js';
import { statIfPresent } from '../base/disk/files.js';
import { explain, HgwebError } from '../base/errors.js';
import type { FullLog, Log } from '../base/log.js';
import { memoryLimit } from '../base/system/container.js';
import type { Config } from '../config/config.js';
import { describeMemory } from '../config/memory.js';
import { prepare } from '../host/host.js';
import { prefixOf } from '../host/incoming.js';
import { tryListening } from '../host/listen.js';
import { startupErrors } from '../host/validate.js';
import { themeProblems } from '../mapfile/lint.js';
import { styleNote } from '../render/map-themes.js';
import { lostNames } from '../site/namespaces.js';
import { findMounts } from '../site/paths.js';
import { mayPush, mayRead, rulesNeedingLogin } from '../site/permissions.js';
import type { Repository } from '../site/repository.js';
import { readSiteSpec, serverConfig, type SiteSpec } from '../site/site-spec.js';
import type { Site } from '../site/site.js';
import { describeAnswerer } from '../wire/answerer.js';
import { cloneBundles } from '../wire/clone-bundles.js';
import { CheckReport, printLines, type Level } from './check-report.js';
import { SITE_FLAGS, type Subcommand } from './flags.js';
import { MercurialTroubles } from './mercurial-troubles.js';
import { openAsOperator } from './operator.js';
import { siteOptions } from './site-options.js';
import { strayBlobs } from './stray-blobs.js';
import { webhookProblems } from './webhooks.js';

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

type Say = (level: Level, message: string) => void;

const pythonIn = ({ extensions }: Site | Repository): string[] =>
  extensions.listed.filter(({ kind }) => kind === 'python').map(({ name }) => name);

function notePython(names: readonly string[], say: Say): void {
  if (names.length > 0)
    say('note', `Python extensions run only in the requests that Mercurial answers: ${names.join(', ')}`);
}

/**
 * Warns of rules that no visitor can meet, and of pushes that need no login on a site that has logins. The site says
 * how the server learns of users and of TLS; CGI learns both from its web server.
 */
function checkAccess(config: Config, { config: server, hasLogins }: Site, say: Say): void {
  // Under hgweb, the web server in front may have demanded the login.
  if (hasLogins && mayRead(config, {}) && mayPush(config, {}))
    say(
      'warn',
      'anyone may push without a login, as web.allow-push is *; list the users, or set web.deny_push = nobody to accept any login',
    );
  const rules = hasLogins ? [] : rulesNeedingLogin(config);
  if (rules.length > 0)
    say(
      'warn',
      `nobody can log in, yet a login is required by ${rules.join(', ')}; set web.htpasswd or web.user-header, unless you use CGI`,
    );
  const mayHaveTls = server.get('web.certificate') || server.get('web.trusted-proxies').length > 0;
  if (config.get('web.allow-push').length > 0 && config.get('web.push_ssl') && !mayHaveTls)
    say(
      'warn',
      'web.push_ssl refuses every push, as no request can be HTTPS; set web.trusted-proxies or web.certificate, unless you use CGI',
    );
}

/** Checks the repositories of one site, and the site's own pages. */
class SiteCheck {
  private readonly mercurial: MercurialTroubles;
  /** Most repositories share these, and linting a theme is slow. */
  private readonly linted = new Set<object | undefined>();

  constructor(private readonly site: Site) {
    this.mercurial = new MercurialTroubles(site);
  }

  private themes({ theme, table, config }: Site | Repository, say: Say): void {
    const note = styleNote(config);
    if (note) say('note', note);
    if (this.linted.has(theme.maps) && this.linted.has(table)) return;
    this.linted.add(theme.maps).add(table);
    for (const problem of themeProblems(theme, table)) say(...problem);
  }

  async ofSite(say: Say): Promise<void> {
    const { site } = this;
    const { config, theme } = site;
    notePython(pythonIn(site), say);
    this.themes(site, say);
    const added = theme.maps ? [] : [...(theme.allMaps()?.maps.keys() ?? [])];
    if (added.length > 0) say('note', `these styles are served from Mercurial's templates: ${added.join(', ')}`);
    if (config.get('web.staticurl') && !theme.maps)
      say('note', 'web.staticurl must serve a copy of the static files of hgweb-ts, not of hgweb');
    const published = new Set((await site.mounts()).values());
    if (published.size === 0) say('error', 'no repository is published; list some under [paths]');
    const passedOver = (root: string, why: string): unknown =>
      published.has(root) || say('note', `${root} is not published: ${why}`);
    await findMounts(config, () => undefined, passedOver);
    for (const problem of site.redirects.problems(await site.mounts())) say(...problem);
  }

  /** The site itself logs why a repository is refused. */
  async ofRepository(name: string, root: string, say: Say): Promise<void> {
    const { site } = this;
    const { outcome: repository, warnings } = await site.open(name, root);
    for (const warning of warnings) say('warn', warning);
    if (repository instanceof HgwebError) return;
    notePython(
      pythonIn(repository).filter((extension) => !pythonIn(site).includes(extension)),
      say,
    );
    this.themes(repository, say);
    for (const source of site.redirects.ignoredIn(repository.config))
      say('warn', `${source}: [redirects] is ignored in a repository's hgrc; move it to hgweb.config`);
    if (await site.probe(repository)) return;
    for (const note of [describeAnswerer(repository), ...lostNames(repository.extensions)]) say('note', note);
    if (!cloneBundles(repository) && statIfPresent(join(repository.layout.own, 'clonebundles.manifest')))
      say('note', 'its clonebundles.manifest is not offered, for want of "clonebundles =" in [extensions]');
    for (const problem of webhookProblems(repository)) say(...problem);
    checkAccess(repository.config, site, say);
    if (repository.needsGroups) await probeGroups(site, repository, say);
    probe(repository, say);
    for (const warning of await this.mercurial.of(repository)) say('warn', warning);
  }
}

/** Takes the steps of `serve`, but for answering requests. Gives the lines about the memory. */
async function examine(spec: SiteSpec, report: CheckReport): Promise<string[]> {
  const config = serverConfig(spec);
  const pathOf = (name: string): string => `${prefixOf(config)}/${name}`;
  for (const error of startupErrors(config)) report.add('error', explain(error));
  const obstacle = await tryListening(config);
  if (obstacle) report.add(...obstacle);

  const log: Log = (level, message, fields) =>
    report.add(level, message, typeof fields?.repository === 'string' ? pathOf(fields.repository) : undefined);
  // The division of a budget starts from the measured size of the process, so this one loads what a server does.
  if (config.get('web.memory') > 0 || memoryLimit() < Infinity) await import('../host/server.js');
  const { site, memory } = await prepare(spec, { mountPath: '', container: memoryLimit() }, log);
  const siteCheck = new SiteCheck(site);
  await siteCheck.ofSite((level, message) => report.add(level, message));
  for (const [name, root] of await site.mounts()) {
    report.repositories.set(pathOf(name), root);
    await siteCheck.ofRepository(name, root, (level, message) => report.add(level, message, pathOf(name)));
  }
  return describeMemory(memory, site.config);
}

export const check: Subcommand = {
  summary: 'Check the configuration and repositories, and list the URL of each repository.',
  flags: { ...SITE_FLAGS, quiet: { short: 'q', help: 'print only the errors, the warnings and their totals' } },
  async run(given) {
    const report = new CheckReport();
    // An error that ends the check still lets the earlier problems through.
    const memory = await examine(readSiteSpec(siteOptions(given)), report).finally(() => printLines(report.problems));
    printLines([...(given.has('quiet') ? [] : [...report.details, ...memory]), report.totals]);
    return report.hasErrors ? 1 : 0;
  },
};
