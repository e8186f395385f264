import {
  addtopage,
  HgwebError,
  isView,
  setting,
  template,
  webcommand,
  type Markup,
  type Path,
  type Tree,
  type View,
  type Web,
} from '../../index.js';
import { chooseFiles, storedPath } from './files.js';
import { finderFor } from './finder.js';
import { pageData, TEMPLATE, type GrepData } from './page.js';
import { PARAMETERS, SCHEMA } from './schema.js';
import { searchFiles, type LinePlace } from './search.js';

export { version } from '../../index.js';

const isOn = (web: Web, name: string): boolean => /^(1|yes|true|on)$/i.test(web.params.get(name) ?? '');

/** In the search box, quotes mark a phrase. In this page's own form they are text. */
const unquoted = (query: string): string => query.replace(/^"([^"]+)"$/, '$1');

/** A cursor is `LINE:PATH`. */
function startOf(web: Web): LinePlace | undefined {
  const cursor = web.params.get('cursor');
  if (!cursor) return undefined;
  const [, line, path] = /^(\d+):(.+)$/s.exec(cursor) ?? [];
  if (!path) throw web.error('bad-request', 'cursor must come from a link to another page of the list');
  return { path, line: Number(line) };
}

/** The next page names the changeset by its hash, as a push may move the name that this request used. */
function nextPage(web: Web, node: string, { path, line }: LinePlace): string {
  const located = { cmd: undefined, node: undefined, file: undefined, style: undefined, at: undefined, in: undefined };
  const query = { ...Object.fromEntries(web.params), ...located, cursor: `${line}:${path}` };
  return web.links.to(web.style === 'json' ? 'json-grep' : 'grep', node, web.path, query);
}

/** The revision and folder of the files that a page shows. */
function scopeOf(view: View, web: Web): [symbol: string, folder: Path] {
  if (isView(view, 'manifest')) return [view.data.symbol, view.data.path];
  const { symbol } = (view.data ?? {}) as { symbol?: unknown };
  return [typeof symbol === 'string' ? symbol : web.page.symbol, web.page.folder];
}

type Asking = Pick<GrepData, 'node' | 'symbol' | 'folder' | 'query' | 're' | 'ignorecase' | 'files'>;

function resultOf(asked: Asking, tree: Tree, web: Web): View<GrepData> {
  const { node, query } = asked;
  const folder = storedPath(tree, asked.folder, web);
  if (folder === undefined) throw web.error('not-found', `${asked.folder} is not in revision ${node.slice(0, 12)}`);
  const finder = finderFor(query, asked.re, asked.ignorecase);
  const { files, unmatched } = query ? chooseFiles(tree, folder, asked.files, web) : { files: [], unmatched: [] };
  const { rest, ...found } = searchFiles(files, finder, web, startOf(web));
  const next = rest && nextPage(web, node, rest);
  return {
    view: 'file-search',
    data: { ...asked, folder, ...found, unmatched },
    next,
    styles: { html: (data) => ({ ...pageData(data, web), next }) },
  };
}

/** The form as it was filled in, with what is wrong. */
function formWith({ status, message }: HgwebError, asked: Asking, web: Web): View<GrepData> {
  return {
    view: 'file-search',
    status,
    data: { ...asked, matches: [], truncated: false, skipped: 0, unmatched: [] },
    styles: { html: (data) => ({ ...pageData(data, web), error: message }) },
  };
}

@template('file-search', TEMPLATE)
@setting('grep.max-matches', {
  type: 'integer',
  default: '1000',
  trusted: true,
  doc: 'The maximum number of matching lines that one search returns.',
})
@setting('grep.max-file-size', {
  type: 'size',
  default: '2 MiB',
  trusted: true,
  doc: 'The maximum size of a file to search. Larger files are skipped.',
})
@setting('grep.max-total-size', {
  type: 'size',
  default: '256 MiB',
  trusted: true,
  doc: 'A search stops after it has read this much file content.',
})
export class Grep {
  @webcommand('grep', {
    usage: '/{revision}[/{folder}]?q={text}',
    doc: 'Finds text in the files of a revision. `re=1` takes it as a regular expression, `i=1` ignores case, and `files` has one or more patterns for the paths.',
    costly: true,
    long: true,
    json: SCHEMA,
    parameters: PARAMETERS,
  })
  grep(web: Web): View<GrepData> {
    const changeset = web.changeset();
    const { params } = web;
    const asked: Asking = {
      node: changeset.node,
      symbol: web.symbol(changeset),
      folder: web.path,
      // The search box calls its field `rev`.
      query: params.get('q') ?? unquoted(params.get('rev') ?? ''),
      re: isOn(web, 're'),
      ignorecase: isOn(web, 'i'),
      files: params.get('files') ?? '',
    };
    try {
      return resultOf(asked, web.tree(changeset), web);
    } catch (error) {
      const isMistake = error instanceof HgwebError && (error.code === 'bad-request' || error.code === 'not-found');
      if (!isMistake || web.style !== 'html' || web.hasThemeTemplate('file-search')) throw error;
      return formWith(error, asked, web);
    }
  }

  @addtopage('search')
  offer(view: View, web: Web): Markup {
    const { html, links, params } = web;
    const options = view.view === 'file-search' ? ['files', 're', 'i'].filter((name) => params.get(name)) : [];
    const kept = options.map((name) => html`<input type="hidden" name="${name}" value="${params.get(name)}" />`);
    return html`<button formaction="${links.to('grep', ...scopeOf(view, web))}">In files</button>${kept}`;
  }

  @addtopage('actions')
  link(view: View, web: Web): Markup | undefined {
    const query = isView(view, 'search') ? { q: unquoted(view.data.query) } : undefined;
    if (!query && view.view !== 'manifest') return undefined;
    return web.html`<a class="button" rel="nofollow" href="${web.links.to('grep', ...scopeOf(view, web), query)}">Search in files</a>`;
  }
}
