import type { Markup, Path, Web } from '../../index.js';
import { shownName } from './files.js';
import type { Found, Match } from './search.js';

export interface GrepData extends Found {
  node: string;
  symbol: string;
  folder: Path;
  query: string;
  re: boolean;
  ignorecase: boolean;
  files: string;
  /** The patterns in `files` that match no file. */
  unmatched: string[];
}

export const TEMPLATE = `<% page.title = 'Search files' + (it.query && ': ' + it.query); page.section = 'files'; page.searched = it.query %>
<% page.folder = it.folder; page.at = { command: 'grep', symbol: it.symbol, path: it.folder, node: it.node } %>
<div class="page-head"><%= page.partial('path', { symbol: it.symbol, path: it.folder }) %><%= page.additions('actions') %></div>
<form class="inline-form grep-form" action="<%= page.to('grep', it.symbol) %>">
  <input type="search" name="q" value="<%= it.query %>" placeholder="Text in files" aria-label="Text to find" required>
  <input name="file" value="<%= page.text(it.folder) %>" placeholder="Folder" aria-label="Folder">
  <input name="files" value="<%= it.files %>" placeholder="Files, such as *.py *.c" aria-label="File pattern">
  <label><input type="checkbox" name="re" value="1"<%= it.re && ' checked' %>> Regular expression</label>
  <label><input type="checkbox" name="i" value="1"<%= it.ignorecase && ' checked' %>> Ignore case</label>
  <button>Search</button>
</form>
<% if (it.error) { %>
  <p class="notice" role="alert"><%= page.text(it.error) %></p>
<% } %>
<% for (const pattern of it.unmatched) { %>
  <p class="notice">No file<%= it.folder && ' in this folder' %> matches <code><%= pattern %></code>.</p>
<% } %>
<% if (it.truncated) { %>
  <p class="notice">The search stopped at a limit, so there may be more. Narrow it by folder or file pattern<% if (it.next) { %>, or <a rel="next nofollow" href="<%= it.next %>">search on from there</a><% } %>.</p>
<% } %>
<% if (it.query && !it.error) { %>
  <p class="muted grep-count"><%= page.count(it.matches.length, 'line') %> in <%= page.count(it.groups.length, 'file') %>.
  <% if (it.skipped) { %>Too large or not available, and so not searched: <%= page.count(it.skipped, 'file') %>.<% } %></p>
<% } %>
<% for (const { path, href, rows } of it.groups) { %>
  <section class="box">
    <h2 class="box-head"><a class="path" href="<%= href %>"><%= page.text(path) %></a></h2>
    <div class="code grep-lines"><%= rows %></div>
  </section>
<% } %>`;

function marked({ text, ranges, offset }: Match, { html }: Web): Markup {
  const pieces = ranges.map(
    ([start, end], i) => html`${text.slice(ranges[i - 1]?.[1] ?? 0, start)}<mark>${text.slice(start, end)}</mark>`,
  );
  return html`${offset > 0 && '…'}${pieces}${text.slice(ranges.at(-1)?.[1] ?? 0)}`;
}

/** The matches by file, each with a link to its line. */
export function pageData(data: GrepData, web: Web): object {
  const groups: { path: Path; name: string; href: string; rows: Markup[] }[] = [];
  for (const match of data.matches) {
    const { path, line } = match;
    // A document that is rendered has no numbered lines.
    const query = /\.(md|markdown|mdown|mkdn?|re?st)$/i.test(path) ? { source: 1 } : undefined;
    if (groups.at(-1)?.path !== path)
      groups.push({ path, name: shownName(path, web), href: web.links.to('file', data.symbol, path, query), rows: [] });
    const { href, rows } = groups[groups.length - 1];
    rows.push(web.html`<div><a href="${href}#l${line}">${line}</a><code>${marked(match, web)}</code></div>`);
  }
  return { ...data, groups };
}
