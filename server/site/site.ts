import { LRUCache } from 'lru-cache';
import { clearMemos } from '../base/disk/memos.js';
import { explain, hasCode, HgwebError } from '../base/errors.js';
import type { Log } from '../base/log.js';
import type { Charset } from '../base/text/charset.js';
import { charsetOf, type Config } from '../config/config.js';
import { layered } from '../config/layers.js';
import { lint, lintTheme } from '../config/lint.js';
import type { Request } from '../http/message.js';
import { Mercurial } from '../mercurial/mercurial.js';
import { ExtensionProbe, type PythonRole } from '../mercurial/probe.js';
import { Processes } from '../mercurial/processes.js';
import { listExtensions } from '../registrar/extension-finder.js';
import { ExtensionLoader, extensionWarnings, type Extensions } from '../registrar/extension-loader.js';
import { Table, type Contribution } from '../registrar/table.js';
import { styleWarnings } from '../render/map-themes.js';
import { Theme } from '../render/theme.js';
import type { Repo } from '../repo/core/model.js';
import { findMounts, type Mounts } from './paths.js';
import { refusalFor } from './permissions.js';
import { Redirects } from './redirects.js';
import { openRepository, Refusal, Repository, type OpenResult } from './repository.js';
import { serverConfig, type SiteSpec } from './site-spec.js';

const REMEMBERED_PROBLEMS = 10_000;

/** A repository, by its path in URLs and its folder. */
export interface Mount {
  readonly name: string;
  readonly root: string;
  /** Another thread's probe of its Python extensions, valid for the settings with this fingerprint. */
  readonly probed?: { readonly settings: string; readonly role: PythonRole | undefined };
}

/** Everything that one configuration publishes. */
export class Site {
  readonly table: Table;
  readonly theme: Theme;
  readonly charset: Charset;
  readonly mercurial: Mercurial;
  readonly redirects: Redirects;
  private readonly opened = new Map<string, { root: string; opening: OpenResult }>();
  private readonly histories: LRUCache<Repository, true>;
  private readonly reported = new LRUCache<string, true>({ max: REMEMBERED_PROBLEMS });
  private readonly python: ExtensionProbe;
  private found: Mounts = new Map();
  private foundAt = -Infinity;

  private constructor(
    readonly spec: SiteSpec,
    readonly config: Config,
    readonly extensions: Extensions,
    private readonly loader: ExtensionLoader,
    private readonly log: Log,
    readonly processes: Processes,
  ) {
    this.table = extensions.table;
    this.theme = new Theme(config, this.table);
    this.charset = charsetOf(config);
    this.mercurial = new Mercurial(config, spec, processes);
    this.redirects = new Redirects(config);
    this.python = new ExtensionProbe(this.mercurial);
    this.histories = new LRUCache({
      max: config.get('web.max-open-repositories'),
      dispose: (_, repository) => repository.close(),
    });
  }

  /** Each problem with the configuration or with a repository goes to `log` once. */
  static async load(spec: SiteSpec, builtIn: Contribution, log: Log, processes: Processes): Promise<Site> {
    clearMemos();
    const config = serverConfig(spec);
    const loader = new ExtensionLoader(builtIn, config);
    const extensions = await loader.load(listExtensions(spec.lone.length > 0 ? config : layered(spec), new Set()));
    const site = new Site(spec, config, extensions, loader, log, processes);
    const suspicious = lint([...spec.below, ...spec.above], (name) => extensions.table.settings.has(name));
    const ofThemes = [...lintTheme(config), ...styleWarnings(config)];
    for (const warning of [...spec.warnings, ...suspicious, ...ofThemes, ...extensionWarnings(extensions)])
      site.report('warn', warning);
    await site.mounts();
    return site;
  }

  /** Whether anyone can log in. CGI and `createApplication` may be told of a user all the same. */
  get hasLogins(): boolean {
    const { config, table, spec } = this;
    const isConfigured = !!(config.get('web.htpasswd') || config.get('web.user-header'));
    return isConfigured || table.authenticators.length > 0 || !!spec.hasHostLogins;
  }

  /** The user is found before the repository is, so a repository's own extension cannot be asked. */
  private strayAuthenticators(extensions: Extensions | undefined): string[] {
    const ofSite = this.table.authenticators.map(({ owner }) => owner);
    return (extensions?.table.authenticators ?? [])
      .filter(({ owner }) => !ofSite.includes(owner))
      .map(
        ({ owner }) =>
          `extension ${owner.name}: authenticate is ignored, as it is for the whole site; list the extension in hgweb.config, and do not call it in reposetup`,
      );
  }

  private isNew(problem: string): boolean {
    const known = this.reported.has(problem);
    this.reported.set(problem, true);
    return !known;
  }

  private report(level: 'warn' | 'error', problem: string, repository?: string): void {
    if (this.isNew(problem)) this.log(level, problem, repository ? { repository } : undefined);
  }

  /** For a problem that only running a request shows. */
  warnOnce(problem: string, log: Log): void {
    if (this.isNew(problem)) log('warn', problem);
  }

  /** The request with its public URL: `web.baseurl` overrides the origin and prefix that the host detected. */
  located(request: Request): Request {
    const base = this.config.get('web.baseurl');
    if (!base) return request;
    const { origin, pathname } = new URL(base, 'http://relative');
    return { ...request, origin: base.startsWith('/') ? request.origin : origin, prefix: pathname.replace(/\/+$/, '') };
  }

  /** The request that finds the list stale refreshes it; other requests use the old list meanwhile. */
  async mounts(): Promise<Mounts> {
    const now = this.processes.clock.now();
    if (now - this.foundAt < this.config.get('web.refreshinterval') * 1000) return this.found;
    this.foundAt = now;
    const { mounts } = this.spec;
    try {
      this.found =
        mounts.length > 0 ? new Map(mounts) : await findMounts(this.config, (problem) => this.report('error', problem));
    } catch (error) {
      this.foundAt = -Infinity;
      throw error;
    }
    for (const name of this.opened.keys()) if (!this.found.has(name)) this.opened.delete(name);
    return this.found;
  }

  /** The cached result of `open`, if it is still valid. */
  cachedOpen(name: string, root: string, since?: number): OpenResult | undefined {
    const known = this.opened.get(name);
    try {
      return known?.root === root && known.opening.files?.isCurrent(since) ? known.opening : undefined;
    } catch (error) {
      if (!(error instanceof HgwebError)) throw error;
      return undefined;
    }
  }

  async open(name: string, root: string, since?: number): Promise<OpenResult> {
    const current = this.cachedOpen(name, root, since);
    if (current) return current;
    const known = this.opened.get(name);
    const opened = await openRepository(name, root, this.spec, this.loader);
    const opening = { ...opened, warnings: [...opened.warnings, ...this.strayAuthenticators(opened.extensions)] };
    if (known?.opening.outcome instanceof Repository) this.histories.delete(known.opening.outcome);
    this.opened.set(name, { root, opening });
    for (const warning of opening.warnings) this.report('warn', warning, name);
    if (opening.outcome instanceof HgwebError) this.report('error', `/${name} is refused: ${explain(opening.outcome)}`);
    return opening;
  }

  /** Why a repository's Python extensions keep it from being served, if they do. */
  async probe(repository: Repository, forIndex = false): Promise<HgwebError | undefined> {
    try {
      const role = repository.python ?? (await this.python.roleIn(repository, forIndex));
      if (!forIndex) repository.python = role;
      return undefined;
    } catch (error) {
      if (!hasCode(error, 'refused')) throw error;
      this.report('error', `/${repository.name} is refused: ${explain(error)}`);
      return error;
    }
  }

  /** The repository at a mount. If it is refused, this throws an error that the user may see. */
  async repositoryFor({ name, root, probed }: Mount, user: string | undefined, since?: number): Promise<Repository> {
    const { outcome: found, config } = await this.open(name, root, since);
    if (found instanceof Repository && probed?.settings === found.fingerprint) found.python ??= probed.role;
    const outcome = found instanceof Repository && !found.python ? ((await this.probe(found)) ?? found) : found;
    if (outcome instanceof Repository) return outcome;
    throw new Refusal(config && outcome.code !== 'bad-config' ? refusalFor(outcome, config, user) : outcome);
  }

  /** Reads a repository's history, and closes the one that has been idle longest if too many are open. */
  snapshot(repository: Repository, view?: string, since?: number): Repo {
    if (!this.histories.get(repository)) this.histories.set(repository, true);
    return repository.snapshot(view, since);
  }
}
