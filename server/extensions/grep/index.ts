import {
  addtopage,
  filePattern,
  isView,
  setting,
  template,
  walkTree,
  webcommand,
  type Markup,
  type Path,
  type TreeFile,
  type View,
  type Web,
} from '../../index.js';
import { finderFor } from './finder.js';
import { pageData, TEMPLATE, type GrepData } from './page.js';
import { PARAMETERS, SCHEMA } from './schema.js';
import { searchFiles, type LinePlace } from './search.js';

export { version } from '../../index.js';

const isOn = (web: Web, name: string): boolean => /^(1|yes|true|on)$/i.test(web.params.get(name) ?? '');

/** A glob with no kind matches in any folder, as `*.py` is meant to. */
function pathTest(pattern: string): (path: Path) => boolean {
  return pattern
    ? filePattern(/^[a-z]+:/.test(pattern) ? pattern : `relglob:${pattern}`, { folders: true })
    : () => true;
}

function* chosen(files: Iterable<TreeFile>, wanted: (path: Path) => boolean): Generator<TreeFile> {
  for (const file of files) if (wanted(file.path)) yield file;
}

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
  const located = { cmd: undefined, node: undefined, file: undefined, style: undefined };
  const query = { ...Object.fromEntries(web.params), ...located, cursor: `${line}:${path}` };
  return web.links.to(web.style === 'json' ? 'json-grep' : 'grep', node, web.path, query);
}

/** The revision and folder of the files that a page shows. */
function scopeOf(view: View, web: Web): [symbol: string, folder: Path] {
  if (isView(view, 'manifest')) return [view.data.symbol, view.data.path];
  const { symbol } = (view.data ?? {}) as { symbol?: unknown };
  return [typeof symbol === 'string' ? symbol : web.page.symbol, ''];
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
    doc: 'Finds text in the files of a revision. `re=1` takes it as a regular expression, `i=1` ignores case, and `files` is a pattern for the paths.',
    costly: true,
    long: true,
    json: SCHEMA,
    parameters: PARAMETERS,
  })
  grep(web: Web): View<GrepData> {
    const changeset = web.changeset();
    const { path: folder, params } = web;
    // The search box calls its field `rev`.
    const query = params.get('q') ?? params.get('rev') ?? '';
    const asked = { query, re: isOn(web, 're'), ignorecase: isOn(web, 'i'), files: params.get('files') ?? '' };
    const tree = web.tree(changeset);
    const file = folder ? tree.file(folder) : undefined;
    const listed = tree.list(folder);
    if (folder && !file && listed.files.length + listed.folders.length === 0)
      throw web.error('not-found', `${folder} is not in revision ${changeset.node.slice(0, 12)}`);
    const files = query ? chosen(file ? [file] : walkTree(tree, folder), pathTest(asked.files)) : [];
    const { rest, ...found } = searchFiles(files, finderFor(query, asked.re, asked.ignorecase), web, startOf(web));
    const next = rest && nextPage(web, changeset.node, rest);
    return {
      view: 'file-search',
      data: { node: changeset.node, symbol: web.symbol(changeset), folder, ...asked, ...found },
      next,
      styles: { html: (data) => ({ ...pageData(data, web), next }) },
    };
  }

  @addtopage('search')
  offer(view: View, web: Web): Markup {
    const [symbol] = scopeOf(view, web);
    return web.html`<button formaction="${web.links.to('grep', symbol)}">In files</button>`;
  }

  @addtopage('actions')
  link(view: View, web: Web): Markup | undefined {
    const query = isView(view, 'search') ? { q: view.data.query } : undefined;
    if (!query && view.view !== 'manifest') return undefined;
    return web.html`<a class="button" rel="nofollow" href="${web.links.to('grep', ...scopeOf(view, web), query)}">Search in files</a>`;
  }
}
