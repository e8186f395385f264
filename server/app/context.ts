import { realpathSync } from 'node:fs';
import { join, posix, sep } from 'node:path';
import { shortNode, type Path, type Rev } from '../base/bytes.js';
import { HgwebError, type ErrorCode } from '../base/errors.js';
import { cut, trimSlashes } from '../base/text.js';
import type { Config } from '../config/config.js';
import type { SettingType, SettingValues } from '../config/settings.js';
import { html, type Markup } from '../html/markup.js';
import { downloadHeaders, sendContent } from '../http/download.js';
import { Links } from '../http/links.js';
import type { Request, Response } from '../http/message.js';
import { decodeUrl, type Params } from '../http/url.js';
import type { Permission } from '../registrar/registrar.js';
import type { CommandEntry } from '../registrar/table.js';
import { chooseStyle, type Result, type Style } from '../registrar/view.js';
import { Page } from '../render/page.js';
import type { Changeset } from '../repo/core/changeset.js';
import { unknownRevision, type Repo } from '../repo/core/repo.js';
import { storedTree, type Content, type Tree } from '../repo/core/tree.js';
import { queryRevs } from '../repo/revset/search.js';
import { isRepository } from '../site/paths.js';
import { demand } from '../site/permissions.js';
import type { Repository } from '../site/repository.js';
import type { Site } from '../site/site.js';

/** What all commands that serve one request share. */
export interface Exchange {
  readonly site: Site;
  readonly request: Request;
  nonce?: string;
  /** The Range header, if it applies to the current answer. */
  range?: string;
  /** The operator is asking, from the command line, so access rules do not apply. */
  readonly byOperator?: boolean;
  /** The answer depends on more than the URL, the user, the configuration and the store. */
  volatile: boolean;
}

export function isCostly({ costly }: CommandEntry, params: Params): boolean {
  return typeof costly === 'function' ? costly(params) : costly === true;
}

/** One request to one repository: all that a command needs. */
export class Web {
  readonly links: Links;
  readonly style: Style;
  /** Makes markup from a template literal, escaping each value in it. */
  readonly html = html;
  /** @internal */
  snapshot: Repo | undefined;
  private lazyPage: Page | undefined;

  /** @internal */
  constructor(
    /** @internal */ readonly exchange: Exchange,
    /** @internal */ readonly repository: Repository,
    readonly params: Params,
    /** False for a nested repository that has no URL of its own. */
    readonly published = true,
  ) {
    this.links = new Links(exchange.request.origin, exchange.request.prefix, repository.name);
    this.style = chooseStyle(params.get('style'), repository.config.get('web.style'));
  }

  /** The request itself. An answer that looks at it is never cached, as it may differ for each client. */
  get request(): Request {
    this.uncacheable();
    return this.exchange.request;
  }

  get user(): string | undefined {
    return this.exchange.request.user;
  }

  /** The repository's name, as it is shown. */
  get name(): string {
    return this.repository.title;
  }

  get config(): Config {
    return this.repository.config;
  }

  /** The repository's folders on disk: its root, its `.hg` (the source's, for a share) and its store. */
  get folders(): { readonly root: string; readonly hg: string; readonly store: string } {
    const { root, layout } = this.repository;
    return { root, hg: layout.source, store: layout.store };
  }

  get requirements(): ReadonlySet<string> {
    return this.repository.layout.requirements;
  }

  /** The history, as it was when this request first asked for it. */
  get repo(): Repo {
    return (this.snapshot ??= this.exchange.site.snapshot(this.repository));
  }

  /** @internal */
  get page(): Page {
    return (this.lazyPage ??= new Page(this.exchange, this));
  }

  /** The `file` parameter, tidied; empty if there is none. */
  get path(): Path {
    const given = trimSlashes(this.params.get('file') ?? '');
    const path = /(^|\/)(\.\.?)?(\/|$)/.test(given) ? posix.normalize(given).replace(/^\.$/, '') : given;
    if (/^(\.\.|\.hg)(\/|$)/.test(path))
      throw new HgwebError('forbidden', `${given} is outside the repository's files`);
    return path;
  }

  /** The changeset that the URL names, or the tip. */
  changeset(): Changeset {
    const [first, second] = cut(this.params.get('node') ?? 'tip', ':');
    const changeset = this.repo.lookup(second ?? first);
    if (!changeset) throw unknownRevision(second ?? first);
    return changeset;
  }

  /** How links should name a changeset: as the URL did, so that `tip` or a branch stays in them. */
  symbol(changeset: Changeset): string {
    const node =
      this.params.get('node') ?? (this.params.has('filenode') || this.params.has('manifest') ? undefined : 'tip');
    return node === undefined || node.includes(':') ? shortNode(changeset.node) : node;
  }

  /** A changeset's files as they are shown, after every extension's `wrapfiles`. */
  tree(changeset: Changeset): Tree {
    return this.repository.table.fileWrappers.reduce(
      (tree, wrap) => wrap(tree, changeset, this),
      storedTree(changeset),
    );
  }

  /** Evaluates a revset that may come from anyone: safe predicates only, and no `re:`. */
  revset(text: string): Iterable<Rev> {
    if (text.includes('date')) this.uncacheable();
    return queryRevs(this.repo, this.repository.table.predicates, text, this.exchange.byOperator);
  }

  /** The value of a setting that an extension registered. */
  setting<T extends SettingType = SettingType>(name: string): SettingValues[T] {
    const setting = this.repository.table.settings.get(name);
    if (!setting) throw new Error(`the setting ${name} is not registered`);
    return this.config.read(name, setting) as SettingValues[T];
  }

  /** The same request with other parameters; undefined removes one. */
  with(changes: Readonly<Record<string, string | undefined>>): Web {
    const params = new Map(this.params);
    for (const [name, value] of Object.entries(changes)) {
      if (value === undefined) params.delete(name);
      else params.set(name, value);
    }
    const web = new Web(this.exchange, this.repository, params, this.published);
    web.snapshot = this.repo;
    return web;
  }

  /** Runs a command through the table, and so through its wrappers. */
  async run(command: string): Promise<Result> {
    const entry = this.repository.table.commands.get(command);
    if (!entry) throw new HgwebError('bad-request', `there is no command called ${command}`);
    if (this.user === undefined && this.config.get('web.login-for-costly') && isCostly(entry, this.params)) {
      throw new HgwebError('unauthorized', 'this page is costly to make, so it needs a login');
    }
    return entry.run(this);
  }

  /** Throws unless the user has a permission. */
  demand(permission: Permission): void {
    if (!this.exchange.byOperator) demand(permission, this.config, this.exchange.request);
  }

  /** Says that the answer depends on something outside the repository, such as the time. */
  uncacheable(): void {
    this.exchange.volatile = true;
  }

  /** @example throw web.error('not-found', 'no such report'); */
  error(code: ErrorCode, message: string): HgwebError {
    return new HgwebError(code, message);
  }

  /** A file's bytes as readable text: UTF-8 if they are, and otherwise in the repository's encoding. */
  decode(bytes: Buffer): string {
    return this.repository.charset.content(bytes);
  }

  /** A response that sends content as a file of some name, with Range, and where no script can run. */
  download(content: Content, name: string, type: string, immutable = false): Promise<Response> {
    return sendContent(content, downloadHeaders(type, 'inline', name, immutable), this.exchange.range);
  }

  /** What a script tag needs as its `nonce`, if `web.csp` asks for one. */
  get nonce(): string | undefined {
    return this.exchange.nonce;
  }

  render(template: string, data: object): Markup {
    return this.page.partial(template, data);
  }

  /** The fingerprinted URL of a static file, such as "myextension/style.css". */
  asset(name: string): string {
    return this.page.asset(name);
  }

  /**
   * Another repository on this server: a published one at a URL, which may be relative to this one's,
   * or one that lies inside this one's folder. Throws if the user may not read it.
   */
  async open(location: string): Promise<Web | undefined> {
    this.uncacheable();
    const found = await this.locate(location);
    if (!found) return undefined;
    const { outcome } = await this.exchange.site.opening(found.name, found.root);
    if (outcome instanceof HgwebError)
      throw new HgwebError('forbidden', `the repository at ${location} cannot be served`);
    const web = new Web(this.exchange, outcome, new Map(), found.published);
    web.demand('read');
    return web;
  }

  private async locate(location: string): Promise<{ name: string; root: string; published: boolean } | undefined> {
    const mounts = await this.exchange.site.mounts();
    const { origin, site } = this.links;
    const onSite = [origin + site, site].find((start) => location.startsWith(start));
    const relative = !/^(\/|[a-z][a-z0-9+.-]*:)/i.test(location);
    if (!onSite && !relative) return undefined;
    const name = trimSlashes(
      onSite ? decodeUrl(location.slice(onSite.length)) : posix.join(this.repository.name, location),
    );
    const root = mounts.get(name);
    if (root !== undefined) return { name, root, published: true };

    const folder = join(this.repository.root, location);
    if (!relative || location.includes('\0') || !isRepository(folder)) return undefined;
    for (const [other, place] of mounts) if (place === folder) return { name: other, root: place, published: true };
    const home = realpathSync(this.repository.root) + sep;
    const real = realpathSync(folder);
    const nested = real.startsWith(home) && !real.slice(home.length).split(sep).includes('.hg');
    return nested ? { name, root: real, published: false } : undefined;
  }
}
