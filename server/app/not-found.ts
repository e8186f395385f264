import { NoSuchRepository, NotInRevision, UnknownRevision, type HgwebError, type Suggestion } from '../base/errors.js';
import { shortNode, type Rev } from '../base/text/bytes.js';
import { likeliest, typosIn } from '../base/text/similar.js';
import { baseName, folderOf } from '../base/text/text.js';
import { encodePath, formatQuery, headerSafe } from '../http/url.js';
import { optionsIn } from '../render/page-address.js';
import { checkoutOf } from '../repo/core/checkout.js';
import { successorsOfHash } from '../repo/core/rewrites.js';
import { symbolFor } from '../repo/core/symbol.js';
import { RepositoryContext, SiteContext } from './context.js';

/* What our 404 page says besides the error. Scripts and themes get the error alone. */

export interface Advice {
  readonly title?: string;
  readonly message?: string;
  readonly nearest?: { revision: string; folder: string };
  readonly suggestions?: Suggestion[];
  /** The template of the form that sent the request, to fill in again. */
  readonly form?: string;
}

const MOST_SIMILAR = 3;
/** Each is opened on the thread where requests arrive. */
const MOST_TRIED = 20;
const MOST_SUCCESSORS = 100;
/** The parameters that name a revision, or two with a colon between them. */
const NAMING = ['node', 'filenode', 'from', 'to'];

/** The address of the request with one revision in place of another. Undefined if its URL does not have that. */
export function addressWith(web: RepositoryContext, old: string, symbol: string, was?: string): string | undefined {
  const { command, kind } = web.exchange.route;
  const entry = web.table.commands.get(command);
  const params = new Map(web.params);
  for (const name of command === 'compare' ? [...NAMING, 'file'] : NAMING) {
    const parts = params.get(name)?.trim().split(':') ?? [];
    const replaced = parts.map((part) =>
      (entry?.revision?.(part) ?? part) === old ? symbol + part.slice(old.length) : part,
    );
    if (replaced.join() !== parts.join()) params.set(name, replaced.join(':'));
  }
  if (kind !== 'command' || [...params].every(([name, value]) => web.params.get(name) === value)) return undefined;
  const word = entry?.aliases?.at(0) ?? command;
  const [node, file] = [params.get('node') ?? params.get('filenode'), params.get('file')];
  const query = { ...optionsIn(Object.fromEntries(params)), lines: params.get('lines'), was };
  if (node === undefined) return web.links.to(word) + formatQuery({ file, ...query });
  return web.links.to(word === 'raw' ? command : word, node, file, query);
}

function aboutSuccessors(web: RepositoryContext, hash: string, successors: Rev[]): Advice {
  const short = shortNode(hash);
  if (successors.length === 0)
    return { title: 'Pruned', message: `Changeset ${short} has been pruned, and nothing has taken its place.` };
  const suggestions = successors.slice(0, MOST_SUCCESSORS).map((rev) => {
    const { node, description } = web.repo.changeset(rev);
    const href = addressWith(web, hash, node, short) ?? web.links.to('rev', node);
    return { label: `${shortNode(node)} ${web.page.summary(description)}`, href };
  });
  return { title: 'Rewritten', message: `Changeset ${short} has been rewritten as:`, suggestions };
}

function aboutRevision(web: RepositoryContext, { asked: symbol }: UnknownRevision): Advice {
  const { repo } = web;
  const successors = successorsOfHash(repo, symbol);
  if (successors) return aboutSuccessors(web, symbol, successors);
  const branches = Array.from(repo.branches.values(), ({ name, tip }) => [name, tip] as const);
  const names = new Map([...branches, ...repo.tags.list(), ...repo.bookmarks.list()]);
  const similar = likeliest(names, ([name]) => typosIn(symbol, name)).slice(0, MOST_SIMILAR);
  const offers = similar.map(([name, rev]) => [`Did you mean ${name}?`, symbolFor(repo, name, rev)]);
  const isCompare = web.exchange.route.command === 'compare';
  const checkout = checkoutOf(repo).symbol;
  if (!isCompare && (web.params.get('file') || web.params.get('q')))
    offers.push([`See this page at ${checkout}`, checkout]);
  const suggestions = offers.flatMap(([label, instead]) => {
    const href = addressWith(web, symbol, instead);
    return href === undefined ? [] : { label, href };
  });
  return { suggestions, form: isCompare ? 'compare-form' : undefined };
}

/** Repositories with a similar name, or with the same name in another folder, that the index shows to this visitor. */
async function aboutRepository(web: SiteContext, { path }: NoSuchRepository): Promise<Advice> {
  const { site, request } = web.exchange;
  const segments = path.split('/');
  /** How far off a name is, and how many segments of the path stand for it. */
  const compared = (name: string): [typos: number, used: number] => {
    const depth = name.split('/').length;
    const typos = typosIn(segments.slice(0, depth).join('/'), name);
    const moved = segments.slice(0, depth + 1).findIndex((one) => one.toLowerCase() === baseName(name).toLowerCase());
    return typos === Infinity && moved >= 0 ? [1, moved + 1] : [typos, depth];
  };
  const suggestions: Suggestion[] = [];
  for (const name of likeliest((await site.mounts()).keys(), (one) => compared(one)[0]).slice(0, MOST_TRIED)) {
    const entry = (await web.repositories(folderOf(name), name)).at(0);
    if (!entry) continue;
    const rest = encodePath(segments.slice(compared(name)[1]).join('/'));
    const href = entry.url + rest + (request.query && `?${headerSafe(request.query)}`);
    if (suggestions.push({ label: `Did you mean ${name}?`, href }) === MOST_SIMILAR) break;
  }
  return { suggestions };
}

export async function adviceOn(error: HgwebError, web: SiteContext | RepositoryContext): Promise<Advice> {
  if (web instanceof SiteContext) return error instanceof NoSuchRepository ? aboutRepository(web, error) : {};
  if (error instanceof UnknownRevision) return web.unlessDamaged(() => aboutRevision(web, error)) ?? {};
  if (!(error instanceof NotInRevision)) return {};
  const { suggestions, ...nearest } = error.nearest();
  return { nearest, suggestions };
}
