import { posix } from 'node:path';
import {
  explain,
  hasCode,
  HgwebError,
  isDamage,
  isTransient,
  UnknownRevision,
  type ErrorCode,
} from '../base/errors.js';
import type { FullLog } from '../base/log.js';
import type { Content } from '../base/streams/content.js';
import { shortNode, type Path, type Rev } from '../base/text/bytes.js';
import { cut, trimSlashes } from '../base/text/text.js';
import { expectWork } from '../base/work/interrupt.js';
import type { Config } from '../config/config.js';
import { pageView } from '../config/rules.js';
import type { SettingType, SettingValues } from '../config/settings.js';
import { html, type Markup } from '../html/markup.js';
import type { Answer } from '../http/answer.js';
import { etagOf } from '../http/caching.js';
import { downloadHeaders, sendContent } from '../http/download.js';
import { Links } from '../http/links.js';
import type { Request } from '../http/message.js';
import { applicableRange } from '../http/preconditions.js';
import type { Assets } from '../http/static-files.js';
import { waitingThrough } from '../http/streams.js';
import { formatQuery, type Params, type Query } from '../http/url.js';
import { expandTemplate } from '../mapfile/expand.js';
import type { CommandOptions, Permission } from '../registrar/options.js';
import type { Asked } from '../registrar/registrar.js';
import { chooseStyle, type Style } from '../registrar/style.js';
import { isCostly, Table, type CommandEntry } from '../registrar/table.js';
import type { Pause } from '../registrar/timeouts.js';
import type { IndexEntry, Result, SiteWeb, Web } from '../registrar/web.js';
import { Page } from '../render/page.js';
import { pygmentsStyle } from '../render/pygments-style.js';
import type { Theme } from '../render/theme.js';
import type { Changeset, Repo } from '../repo/core/model.js';
import { storedTree, type Tree } from '../repo/core/tree.js';
import { dependsOnTime, queryRevs } from '../repo/revset/search.js';
import { copyOfEntry, listRepositories } from '../site/listing.js';
import { locateRepository } from '../site/locate.js';
import { demand, mayRead } from '../site/permissions.js';
import type { Repository } from '../site/repository.js';
import { Site } from '../site/site.js';
import { matchesKeys, type Exchange } from './exchange.js';
import { askGroups, commandsOf, passGuards } from './verdicts.js';

/* The `web` object that commands receive. registrar/web.ts documents each member. */

const MENTION: Asked = { kind: 'mention', command: '', permission: 'read', costly: false };

abstract class Context {
  readonly config: Config;
  readonly table: Table;
  readonly theme: Theme;
  readonly links: Links;
  readonly style: Style;
  readonly html = html;
  private lazyPage: Page | undefined;

  constructor(
    readonly exchange: Exchange,
    owner: Site | Repository,
    readonly params: Params,
    /** The repository against whose folder relative locations are resolved. */
    private readonly home?: Repository,
  ) {
    const { request, route } = exchange;
    const { config } = owner;
    this.config = config;
    this.table = owner.table;
    this.theme = owner.theme;
    this.links = new Links(request.origin, request.prefix, home?.name ?? '');
    this.style =
      params.get('style') === route.params.get('style')
        ? route.style
        : chooseStyle(params.get('style'), config.get('web.style'));
  }

  get request(): Request {
    this.uncacheable();
    return this.exchange.request;
  }

  get user(): string | undefined {
    return this.exchange.request.user;
  }

  get nonce(): string | undefined {
    return this.exchange.nonce;
  }

  get log(): FullLog {
    return this.exchange.log;
  }

  get assets(): Assets {
    return this.theme.assets;
  }

  get page(): Page {
    const { site } = this.exchange;
    const web = this as object as Web | SiteWeb;
    this.lazyPage ??= new Page({
      web,
      theme: this.theme,
      table: this.table,
      isExtended: () => !!this.exchange.isExtended,
      siteTheme: site.theme,
      warn: (problem) => site.warnOnce(problem, this.log),
    });
    return this.lazyPage;
  }

  setting<T extends SettingType = SettingType>(name: string): SettingValues[T] {
    const setting = this.table.settings.get(name);
    if (!setting) throw new Error(`the setting ${name} is not registered`);
    return this.config.read(name, setting) as SettingValues[T];
  }

  uncacheable(): void {
    this.exchange.isUncacheable = true;
  }

  error(code: ErrorCode, message: string): HgwebError {
    return new HgwebError(code, message);
  }

  render(template: string, data: object): Markup {
    return this.page.partial(template, data);
  }

  asset(name: string): string {
    return this.page.asset(name);
  }

  hasThemeTemplate(template: string): boolean {
    const { theme } = this.exchange.route;
    const map = theme === undefined ? undefined : this.theme.chooseMap(theme)?.map;
    return map !== undefined && (map instanceof HgwebError || map.templates.has(template));
  }

  showsOurPage(template: string): boolean {
    return this.style === 'html' && !this.hasThemeTemplate(template);
  }

  get given(): Query {
    const { query } = this.exchange.request;
    if (!query) return {};
    const names = new Set(query.split(/[&;]/).map((pair) => pair.split('=', 1)[0]));
    return Object.fromEntries([...this.params].filter(([name]) => names.has(name)));
  }

  query(changes: Query): string {
    return formatQuery({ ...this.given, ...changes }) || '?';
  }

  download(content: Content, name: string, type: string, immutable = false): Promise<Answer> {
    const { request, keys, dependencies } = this.exchange;
    const key = keys.response;
    const mayResume = request.headers['if-range'] !== undefined && key && matchesKeys(this.exchange);
    const range = applicableRange(request, mayResume ? etagOf(key, false, dependencies) : undefined);
    return sendContent(content, downloadHeaders(type, 'inline', name, immutable), range);
  }

  /** A context for another repository. Throws unless the user may know that the repository exists. */
  async mention(repository: Repository, published = true): Promise<Web> {
    const elsewhere = { ...this.exchange, snapshot: undefined, view: undefined };
    const request = await withGroups(elsewhere, repository);
    const web = new RepositoryContext({ ...elsewhere, request }, repository, new Map(), published);
    web.demand('read');
    if (!this.exchange.byOperator) await passGuards(repository.table.guards, web, MENTION);
    return web;
  }

  async open(location: string): Promise<Web | undefined> {
    this.uncacheable();
    expectWork(Infinity); // It may wait for I/O, and no time slice would bound the work after that.
    const { site } = this.exchange;
    const found = locateRepository(await site.mounts(), site.redirects, location, this.links, this.home);
    if (!found) return undefined;
    const repository = await site.repositoryFor(found, this.user).catch((error: unknown) => {
      throw isTransient(error) ? error : new HgwebError('forbidden', `the repository at ${location} cannot be served`);
    });
    return this.mention(repository, found.published);
  }

  protected assertAffordable(entry: CommandOptions): void {
    if (this.user === undefined && this.config.get('web.login-for-costly') && isCostly(entry, this.params)) {
      throw new HgwebError('unauthorized', 'this page is costly to make, so it needs a login');
    }
  }
}

export class SiteContext extends Context implements SiteWeb {
  readonly startedAt = performance.now();

  constructor(exchange: Exchange) {
    super(exchange, exchange.site, exchange.route.params);
  }

  private async mayMention(repository: Repository): Promise<boolean> {
    try {
      await this.mention(repository);
      return true;
    } catch (error) {
      if (isTransient(error) || hasCode(error, 'interrupted')) throw error;
      return false;
    }
  }

  /** With `only`, just the repository of that full name. */
  async repositories(folder = '', only?: string): Promise<IndexEntry[]> {
    const mayList = (repository: Repository): boolean | Promise<boolean> =>
      repository.needsGroups || repository.table.guards.length > 0
        ? this.mayMention(repository)
        : mayRead(repository.config, { user: this.user });
    const entries = await listRepositories(this.exchange.site, folder, this.links.site, mayList, only);
    return this.exchange.isExtended || this.table.siteAdditions.size > 0 ? entries.map(copyOfEntry) : entries;
  }

  async run(command: string): Promise<Result> {
    const entry = this.table.siteCommands.get(command);
    if (!entry) throw new HgwebError('bad-request', `there is no command called ${command}`);
    this.assertAffordable(entry);
    this.exchange.isExtended ||= entry.isExtended;
    return entry.run(this);
  }
}

export class RepositoryContext extends Context implements Web {
  /** The requested command, or the latest one that `run` has started. */
  private command: CommandEntry | undefined;

  constructor(
    exchange: Exchange,
    readonly repository: Repository,
    params = exchange.route.params,
    readonly published = true,
  ) {
    super(exchange, repository, params, repository);
    if (exchange.route.kind === 'command') this.command = repository.table.commands.get(exchange.route.command);
  }

  get name(): string {
    return this.repository.title;
  }

  get folders(): Web['folders'] {
    const { root, layout } = this.repository;
    return { root, hg: layout.source, store: layout.store };
  }

  get requirements(): ReadonlySet<string> {
    return this.repository.layout.requirements;
  }

  get repo(): Repo {
    const { exchange } = this;
    return (exchange.snapshot ??= exchange.site.snapshot(this.repository, exchange.view, exchange.sentBy));
  }

  get wire(): Web['wire'] {
    return { request: this.exchange.request };
  }

  get path(): Path {
    const given = trimSlashes(this.params.get('file') ?? '');
    const path = /(^|\/)(\.\.?)?(\/|$)/.test(given) ? posix.normalize(given).replace(/^\.$/, '') : given;
    if (/^(\.\.|\.hg)(\/|$)/.test(path))
      throw new HgwebError('forbidden', `${given} is outside the repository's files`);
    return path;
  }

  /** The `node` parameter, without the command's own additions, such as an archive's format. */
  private get revision(): string | undefined {
    const node = this.params.get('node');
    return node !== undefined && this.command?.revision ? this.command.revision(node) : node;
  }

  changeset(): Changeset {
    const [first, second] = cut(this.revision ?? 'tip', ':');
    const changeset = this.repo.lookup(second ?? first);
    if (!changeset) throw new UnknownRevision(second ?? first);
    return changeset;
  }

  symbol(changeset: Changeset): string {
    const namesOtherNode = this.params.has('filenode') || this.params.has('manifest');
    const node = this.revision ?? (namesOtherNode ? undefined : 'tip');
    // A browser would normalize a "." segment out of a link.
    return node === undefined || node === '.' || node.includes(':') ? shortNode(changeset.node) : node;
  }

  tree(changeset: Changeset): Tree {
    return this.repository.table.fileWrappers.reduce(
      (tree, wrap) => wrap(tree, changeset, this),
      storedTree(changeset),
    );
  }

  unlessDamaged<T>(read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      if (!isDamage(error)) throw error;
      const { exchange } = this;
      // A listing can have thousands of damaged entries, so only the first is logged.
      if (!exchange.isIncomplete)
        this.log('error', explain(error), { url: exchange.request.prefix + exchange.request.path });
      exchange.isIncomplete = true;
      this.uncacheable();
      // The next request checks each file again, so a repair shows at once.
      exchange.snapshot?.store.invalidate();
      return undefined;
    }
  }

  get isIncomplete(): boolean {
    return this.exchange.isIncomplete ?? false;
  }

  revset(text: string): Iterable<Rev> {
    if (dependsOnTime(this.repo, text)) this.uncacheable();
    return queryRevs(this.repo, this.repository.table.predicates, text, this.exchange.byOperator);
  }

  with(changes: Readonly<Record<string, string | undefined>>): Web {
    const params = new Map(this.params);
    for (const [name, value] of Object.entries(changes)) {
      if (value === undefined) params.delete(name);
      else params.set(name, value);
    }
    return this.withOnly(params);
  }

  receivingThrough(wait: Pause): Web {
    const { exchange } = this;
    if (!exchange.request.body) return this;
    const request = { ...exchange.request, body: waitingThrough(exchange.request.body, wait) };
    return new RepositoryContext({ ...exchange, request }, this.repository, this.params, this.published);
  }

  withOnly(params: Params): RepositoryContext {
    return new RepositoryContext(this.exchange, this.repository, params, this.published);
  }

  async run(command: string): Promise<Result> {
    const entry = this.repository.table.commands.get(command);
    if (!entry) throw new HgwebError('bad-request', `there is no command called ${command}`);
    this.assertAffordable(entry);
    if (this.repository.table.guards.length > 0) await this.askGuardsAbout(entry);
    this.command = entry;
    this.exchange.isExtended ||= entry.isExtended;
    return entry.run(this);
  }

  /** A pipeline step calls the routed repository's guards. Another repository's guards must be called here. */
  private async askGuardsAbout(entry: CommandEntry): Promise<void> {
    const { route, nested, repository, byOperator } = this.exchange;
    const { params } = this;
    const command = entry.name;
    if (repository !== this.repository) {
      const asked: Asked = { kind: 'command', command, permission: 'read', costly: isCostly(entry, params) };
      return byOperator ? undefined : passGuards(this.repository.table.guards, this, asked);
    }
    const isNamed = route.kind === 'command' && commandsOf(route, repository.table).includes(command);
    // A guard may decide by the parameters, so it is asked again if they differ.
    const isKnown =
      (isNamed && params === route.params) || nested?.some((one) => one.command === command && one.params === params);
    if (!isKnown) nested?.push({ command, via: this.command?.name ?? route.command, params });
  }

  demand(permission: Permission): void {
    if (!this.exchange.byOperator) demand(permission, this.config, this.exchange.request);
  }

  expand(template: string, changeset: Changeset, keywords: object = {}): Buffer {
    return expandTemplate(this, this.repository.table, template, changeset, keywords);
  }

  pygmentsStyle(name: string): string | undefined {
    return pygmentsStyle(this.config, name);
  }

  renderAbout(template: string, entry: { readonly rev: Rev }): Markup {
    return this.page.about(template, entry);
  }

  decode(bytes: Buffer): string {
    return this.repository.charset.content(bytes);
  }

  decodeText(bytes: Buffer): string | undefined {
    return this.repository.charset.text(bytes);
  }
}

/** For code that runs beside a command, such as a guard. It cannot make the answer uncacheable or consume the body. */
export function sideContext(exchange: Exchange, repository: Repository, params?: Params): RepositoryContext {
  const request = { ...exchange.request, body: undefined };
  const withHidden = repository === exchange.repository && exchange.route.withHidden;
  const view = exchange.view ?? pageView(repository.config, withHidden);
  return new RepositoryContext({ ...exchange, request, view }, repository, params);
}

/** The request, with its user's groups in a repository. Throws if the groups cannot be determined. */
export async function withGroups(exchange: Exchange, repository: Repository): Promise<Request> {
  const anyone = { ...exchange.request, groups: undefined };
  if (!repository.needsGroups) return anyone;
  const web = sideContext({ ...exchange, request: anyone, snapshot: undefined }, repository, new Map());
  return { ...anyone, groups: await askGroups(repository.table.groupLists, web) };
}

export function contextOf(exchange: Exchange): SiteContext | RepositoryContext {
  return exchange.repository ? new RepositoryContext(exchange, exchange.repository) : new SiteContext(exchange);
}
