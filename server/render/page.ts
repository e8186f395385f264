import { ensure } from '../base/collections.js';
import { expectMemory, noteGarbage } from '../base/memory/budget.js';
import { version } from '../base/package.js';
import { shortNode, type Node, type Path, type Rev } from '../base/text/bytes.js';
import { formatDate, formatDay, formatIso, type HgDate } from '../base/text/dates.js';
import { firstLine, folderOf } from '../base/text/text.js';
import { personOf } from '../base/text/users.js';
import { expectWork } from '../base/work/interrupt.js';
import { assertAnswerFits } from '../config/answer-size.js';
import { archiveFormats } from '../config/archive-formats.js';
import type { Config } from '../config/config.js';
import { html, markupOf, toHtml, trustedMarkup, type Encoded, type Markup } from '../html/markup.js';
import type { Links } from '../http/links.js';
import { encodePath, encodeRevision, formatQuery, type Query } from '../http/url.js';
import type { Place } from '../registrar/options.js';
import { Table } from '../registrar/table.js';
import type { SiteWeb, View, Web } from '../registrar/web.js';
import { checkoutOf } from '../repo/core/checkout.js';
import type { Changeset } from '../repo/core/model.js';
import { successorsOfHash, successorsOfShown } from '../repo/core/rewrites.js';
import { symbolFor } from '../repo/core/symbol.js';
import { mailmapOf, type Mailmap } from '../repo/files/mailmap.js';
import { MarkupCache } from './markup-cache.js';
import { withRangeAnchor } from './line-range.js';
import { linkify } from './linkify.js';
import { addressAt, comparingOptionsIn, generalOptionsIn, optionsIn, without, type Subject } from './page-address.js';
import type { Theme } from './theme.js';

export interface Crumb {
  readonly name: string;
  readonly href: string;
  readonly isLast?: boolean;
}

type Badged = Pick<Changeset, 'branch' | 'phase' | 'closesBranch' | 'tags' | 'bookmarks'> & {
  readonly topic?: string;
  readonly fqbn?: string;
  readonly obsolete: boolean;
  readonly instabilities: readonly string[];
};

const CURRENT = trustedMarkup(' aria-current="page"');
/** Most pages are at such a hash, which need not be looked up to tell that it is no name. */
const LINKED_HASH = /^[0-9a-f]{12,40}$/;
const SUMMARY_LENGTH = 200;
/** This many characters have room in any row. */
const SURELY_FITS = 20;
/** How many bytes of a finished page are copied for one unit of work. */
const COPIED_AT_ONCE = 8;

const shownOnce = new WeakMap<object, { name: string; markup: Markup }>();

/** What a page is made for. */
export interface PageContext {
  readonly web: Web | SiteWeb;
  readonly theme: Theme;
  readonly table: Table;
  /** Whether an extension's command or wrapper has run, and so may have changed the view's data. */
  isExtended(): boolean;
  /** That of the site's own pages. */
  readonly siteTheme: Theme;
  /** Says something about a theme or an extension to the operator, once. */
  warn(problem: string): void;
}

/** What a template sees as `page`. On the site's own pages, `web` is undefined. */
export class Page {
  readonly web: Web | undefined;
  readonly links: Links;
  readonly config: Config;
  readonly version = version;
  /** The templates set these, for the layout. */
  title = '';
  section = '';
  searched = '';
  /** The folder that the page is in: of the site, or else of the repository. */
  folder = '';
  at: Subject | undefined;
  /** On a page that has no revision of its own, such as a search or a comparison, the one that its tabs lead to. */
  cameFrom: string | undefined;
  /** The address that always gives what the page shows, if `at` does not tell it. */
  permanent: { path: string; query: Query } | undefined;
  /** The address of the page's feed. Without a `symbol` or a `query`, it keeps to the page's branch or bookmark. */
  feed: { command: string; symbol?: string; path?: Path; query?: Query } = { command: 'log' };

  private view: View | undefined;
  private usual: { branch: string; phase: string; badges: Markup } | undefined;
  private authors: { mailmap: Mailmap | undefined } | undefined;
  private readonly placed = new Set<Place>();
  private readonly kept = new Map<string, MarkupCache>();

  constructor(private readonly context: PageContext) {
    const { web } = context;
    this.web = 'repository' in web ? web : undefined;
    this.links = web.links;
    this.config = web.config;
  }

  get nonce(): string | undefined {
    return this.context.web.nonce;
  }

  get user(): string | undefined {
    return this.context.web.user;
  }

  /** A view with no template of its own shows its data. */
  private body(name: string, data: object): Encoded {
    const { theme } = this.context;
    const template = theme.find(name);
    if (template) return template(data, this);
    this.context.warn(
      `the view "${name}" has no template, so its page shows its data; expected registrar.template("${name}", …)`,
    );
    return theme.template('data')({ name, text: JSON.stringify(data, null, 2) }, this);
  }

  /** The whole document: the view's template, within the layout. */
  render(view: View, data: object): Buffer {
    // The error page of a static file gets here on the main thread.
    if (this.context.theme.isOverridden) expectWork(Infinity);
    this.view = view;
    const body = withRangeAnchor(this.body(view.view, data), this.context.web.params.get('lines'));
    const document = this.context.theme.template('layout')({ body: markupOf(body), view: view.view }, this);
    // Until it is written out, a page only refers to the parts that it repeats.
    assertAnswerFits(this.config, document.length);
    expectWork(document.length / COPIED_AT_ONCE);
    expectMemory(document.length);
    noteGarbage(document.length);
    const bytes = Buffer.allocUnsafeSlow(document.length);
    bytes.write(document, 'latin1');
    return bytes;
  }

  partial(name: string, data: object = {}): Markup {
    return markupOf(this.context.theme.template(name)(data, this));
  }

  /** A partial that shows one changeset and nothing else. If no one else's code can have changed that, it is kept. */
  about(name: string, entry: { readonly rev: Rev }): Markup {
    const { web } = this;
    const { theme } = this.context;
    if (!web || !theme.hasOwnRows || this.context.isExtended()) return this.partial(name, entry);
    const kept = ensure(this.kept, name, () => new MarkupCache(web.repo, `${name} ${this.links.home}`));
    const make = (): Encoded => theme.template(name)(entry, this);
    // If `.mailmap` is damaged, a row has a name that a repair would change.
    return markupOf(this.mailmap || !web.isIncomplete ? kept.ensure(entry.rev, make) : make());
  }

  /** A partial that shows one object and nothing else. It is kept with the object, if that is frozen and the code is ours. */
  once(name: string, data: object): Markup {
    if (this.context.theme.isOverridden || !Object.isFrozen(data)) return this.partial(name, data);
    const known = shownOnce.get(data);
    if (known?.name === name) return known.markup;
    // A copy in one piece, as the original is a tree of parts.
    const markup = markupOf(Buffer.from(toHtml(this.partial(name, data)), 'latin1').toString('latin1'));
    shownOnce.set(data, { name, markup });
    return markup;
  }

  /** A changeset's row, with something more at its end. */
  rowWith(entry: { readonly rev: Rev }, more: Markup): Markup {
    const row = toHtml(this.about('row', entry));
    const end = row.lastIndexOf('</li>');
    return markupOf(end < 0 ? row + toHtml(more) : row.slice(0, end) + toHtml(more) + row.slice(end));
  }

  /** What extensions add to a named place. A page may place that itself, before the layout does. */
  additions(place: Place): Markup | undefined {
    const { view } = this;
    if (!view || this.placed.has(place)) return undefined;
    this.placed.add(place);
    const { web, table } = this.context;
    if ('repository' in web) {
      const added = table.additions.get(place)?.map((add) => web.unlessDamaged(() => add(view, web)));
      return markupOf(toHtml(added));
    }
    // The site's error pages are made where requests arrive, and no extension may hold that thread up.
    if (view.view === 'error') return undefined;
    return markupOf(toHtml(table.siteAdditions.get(place)?.map((add) => add(view, web))));
  }

  /** What extensions add to a changeset's row. */
  rowAdditions(rev: Rev): Markup[] | undefined {
    const { web } = this;
    const { rowAdditions } = this.context.table;
    if (!web || rowAdditions.length === 0) return undefined;
    const changeset = web.repo.changeset(rev);
    const added = rowAdditions.map((add) => toHtml(add(changeset, web)));
    return added.filter(Boolean).map((markup) => markupOf(`<span class="remark">${markup}</span>`));
  }

  isBlank(markup: Markup): boolean {
    return toHtml(markup) === '';
  }

  asset(name: string): string {
    const { assets } = this.context.theme;
    const elsewhere = this.config.get('web.staticurl');
    const fingerprint = assets.fingerprint(name);
    if (elsewhere && !assets.isFromExtension(name))
      return `${elsewhere.replace(/\/?$/, '/')}${encodePath(name)}?v=${fingerprint}`;
    // From the site's root where possible, so that a browser fetches it once for all repositories.
    const ofSite = this.context.siteTheme.assets;
    const siteHasIt = assets.isLocal(name) ? ofSite.fingerprint(name) === fingerprint : !ofSite.isLocal(name);
    return `${siteHasIt ? this.links.site : this.links.home}static/_${fingerprint}/${encodePath(name)}`;
  }

  to(command: string, revision?: string, path?: Path, query?: Query): string {
    return this.links.to(command, revision, path, query);
  }

  formatQuery(query: Query): string {
    return formatQuery(query);
  }

  /** A parameter of the request, as readable text. */
  param(name: string): string {
    return this.text(this.context.web.params.get(name) ?? '');
  }

  /** This page's own query with some changes; undefined removes a parameter. */
  query(changes: Query): string {
    return this.context.web.query(changes);
  }

  /** The extensions of the archives on offer. */
  get archives(): string[] {
    return archiveFormats(this.config).map((format) => format.extension);
  }

  get cloneUrl(): string | undefined {
    return this.config.get('web.allow-pull') ? this.links.origin + this.links.home.replace(/(?<=.)\/$/, '') : undefined;
  }

  /** What the page shows, at another revision; `symbol` may be a placeholder for a script to fill. */
  elsewhere(symbol: string, subject = this.at ?? { command: 'shortlog' }): string {
    return addressAt(this.links, subject, symbol);
  }

  /** The same, and shown in the same way. */
  switched(symbol: string): string {
    return this.elsewhere(symbol) + formatQuery(generalOptionsIn(this.context.web.given));
  }

  /** The parameters that say how this page is shown, for a link to carry on. */
  carried(): Query {
    return optionsIn(this.context.web.given);
  }

  /** Those that also hold at another revision, as a query without its question mark. */
  get generalOptions(): string | undefined {
    return formatQuery(generalOptionsIn(this.context.web.given)).slice(1) || undefined;
  }

  /** Those that say how texts are compared, for the other views of a file. */
  get comparing(): Query | undefined {
    return comparingOptionsIn(this.context.web.given);
  }

  /** The address that always gives what the page shows now. */
  get permalink(): { path: string; query: string } | undefined {
    const { at, permanent } = this;
    const path = permanent?.path ?? (at && this.elsewhere(at.node));
    const query = formatQuery({ ...this.carried(), ...(permanent?.query ?? at?.pinned) });
    return path === undefined ? undefined : { path, query };
  }

  /** What keeps the page's other parameters when a form sets these. */
  hiddenFields(...own: string[]): Markup[] {
    const others = Object.entries(without(this.context.web.given, own));
    return others.map(([name, value]) => html`<input type="hidden" name="${name}" value="${value}" />`);
  }

  symbolFor(name: string, rev: Rev): string {
    return this.web ? symbolFor(this.web.repo, name, rev) : name;
  }

  /** The address of a name's history. */
  logOf(name: string, rev: Rev, command = 'shortlog'): string {
    const symbol = this.symbolFor(name, rev);
    return this.to(command, symbol, '', { ancestors: symbol === name ? undefined : 1 });
  }

  comparison(from: string, to: string): string {
    return `${this.to('compare', from)}/${encodeRevision(to)}`;
  }

  /** What a reader calls a revision. */
  revision(symbol: string, node: Node): string {
    return symbol === node ? shortNode(node) : this.text(symbol);
  }

  /** The attribute that gives the whole of a text which a narrow place may cut. */
  whole(text: string, surelyFits = SURELY_FITS): Markup | undefined {
    return text.length > surelyFits ? html` title="${text}"` : undefined;
  }

  /** Text in which `backquotes` mark code. */
  withCode(text: string): Markup {
    return markupOf(toHtml(text).replace(/`([^`]*)`/g, '<code>$1</code>'));
  }

  get feedUrl(): string {
    if (!this.web) return '?style=atom';
    const { command, symbol, path, query } = this.feed;
    const name = symbol ?? (query ? undefined : this.movingName);
    const scope = name === undefined || symbol !== undefined ? query : { ancestors: 1 };
    return this.to(`atom-${command}`, name ?? (path ? 'tip' : undefined), path, scope);
  }

  /** The branch, topic or bookmark that the page is at. */
  private get movingName(): string | undefined {
    const { web } = this;
    const symbol = this.at?.symbol ?? this.cameFrom;
    if (!web || symbol === undefined || LINKED_HASH.test(symbol) || !web.repo.isName(symbol)) return undefined;
    return web.repo.tags.get(this.text(symbol)) === undefined ? symbol : undefined;
  }

  /** The revision that the tabs and downloads are of: the page's own, or else the one that a clone checks out. */
  get symbol(): string {
    const own = this.at?.symbol ?? this.cameFrom;
    if (own !== undefined) return own;
    // Any other error may lie in the store.
    const mayLook = this.view?.view !== 'error' || this.view.status === 404;
    return this.web && mayLook ? this.checkout : 'tip';
  }

  /** The name of the revision that a clone checks out. */
  get checkout(): string {
    return this.web ? checkoutOf(this.web.repo).symbol : 'tip';
  }

  /** The old hash that led to this page, and the changesets that have taken its place. */
  get rewritten(): { hash: string; successors: Node[] } | undefined {
    const hash = this.web?.params.get('was');
    if (!this.web || !hash || (this.view?.status ?? 200) >= 500) return undefined;
    const { repo } = this.web;
    const successors = successorsOfHash(repo, hash)?.map((rev) => repo.dag.node(rev));
    return successors?.length ? { hash, successors } : undefined;
  }

  /** If the page's own changeset is obsolete, the same page of each that has taken its place. */
  get successors(): { node: Node; href: string }[] {
    const { web, at } = this;
    const nodes = web && at ? successorsOfShown(web.repo, at.node).map((rev) => web.repo.dag.node(rev)) : [];
    return nodes.map((node) => ({ node, href: this.switched(shortNode(node)) }));
  }

  /** Whether there is nothing to download. An error page does not look, as the store may be at fault. */
  get isEmpty(): boolean {
    return this.view?.view === 'error' || (this.web?.repo.tipRev ?? -1) < 0;
  }

  /** The attribute that marks a link as the current one, if it is. */
  current(link: unknown, shown: unknown = this.section): Markup | undefined {
    return link === shown ? CURRENT : undefined;
  }

  /** The `badges` partial. Most changesets have only a branch and a phase, and share the result. */
  badges(entry: Badged): Markup {
    const { branch, phase, closesBranch, obsolete, tags, bookmarks, instabilities } = entry;
    if (closesBranch || obsolete || entry.topic || tags.length + bookmarks.length + instabilities.length > 0)
      return this.partial('badges', entry);
    if (this.usual?.branch !== branch || this.usual.phase !== phase)
      this.usual = { branch, phase, badges: this.partial('badges', entry) };
    return this.usual.badges;
  }

  /** A description without the first line, if `summary` shows that whole. */
  details(description: string): string {
    const { length } = firstLine(description);
    return length > SUMMARY_LENGTH ? description : description.slice(length).replace(/^[\r\n]+/, '');
  }

  get logoUrl(): string {
    const url = this.config.get('web.logourl');
    return /^(https?:\/\/|\/)/i.test(url) ? url : this.links.site;
  }

  get motd(): Markup | string {
    const item = this.config.item('web', 'motd');
    return item?.trusted ? trustedMarkup(item.value) : (item?.value ?? '');
  }

  /** The folders above a repository, or down to an index. */
  get siteCrumbs(): Crumb[] {
    const parts = (this.web ? folderOf(this.web.repository.name) : this.folder).split('/').filter(Boolean);
    return parts.map((name, i) => ({
      name,
      href: `${this.links.site}${encodePath(parts.slice(0, i + 1).join('/'))}/`,
    }));
  }

  /** Each folder of a path in the repository, and then its last part. */
  pathCrumbs(symbol: string, path: Path): Crumb[] {
    const parts = path.split('/').filter(Boolean);
    return parts.map((name, i) => ({
      name: this.text(name),
      isLast: i === parts.length - 1,
      href: this.to('file', symbol, parts.slice(0, i + 1).join('/')),
    }));
  }

  /** The readable form of a path, or of other text whose bytes may not be UTF-8. */
  text(bytes: string): string {
    return this.web?.repository.charset.readable(bytes) ?? bytes;
  }

  folderOf(path: Path): Path {
    return folderOf(path);
  }

  short(node: Node): string {
    return shortNode(node);
  }

  /** An author's name and address, as the repository's `.mailmap` has them. */
  author(user: string): string {
    return this.mailmap?.nameOf(user) ?? user;
  }

  private get mailmap(): Mailmap | undefined {
    const { web } = this;
    return (this.authors ??= { mailmap: web?.unlessDamaged(() => mailmapOf(web.repo)) }).mailmap;
  }

  person(user: string): string {
    const author = this.author(user);
    return personOf(author) || author;
  }

  summary(description: string): string {
    const line = firstLine(description);
    return line.length > SUMMARY_LENGTH ? `${line.slice(0, SUMMARY_LENGTH)}…` : line || '(no description)';
  }

  linkify(description: string): Markup | string {
    assertAnswerFits(this.config, description.length);
    return this.web && description.length <= this.config.get('web.max-page-text')
      ? linkify(description, this.web)
      : description;
  }

  /** The day. A script turns recent ones into "3 days ago", so that the page itself never ages. */
  time(date: HgDate): Markup {
    return markupOf(`<time datetime="${formatIso(date)}">${formatDay(date)}</time>`);
  }

  fullDate(date: HgDate): string {
    return formatDate(date, '%Y-%m-%d %H:%M:%S %z');
  }

  size(bytes: number): string {
    const power = Math.min(4, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
    return power === 0 ? `${bytes} B` : `${(bytes / 1024 ** power).toFixed(1)} ${' KMGT'[power]}iB`;
  }

  /** "1 file", "2 files". */
  count(number: number, noun: string): string {
    return `${`${number}`.replace(/\B(?=(\d{3})+$)/g, ',')} ${noun}${number === 1 ? '' : 's'}`;
  }
}
