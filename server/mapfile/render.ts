import { HgwebError, NoSuchRepository } from '../base/errors.js';
import { helpIndex, plainText } from '../commands/help.js';
import { charsetOf } from '../config/config.js';
import type { Response } from '../http/message.js';
import type { Table } from '../registrar/table.js';
import { isView, type ViewData } from '../registrar/view.js';
import type { SiteWeb, View, Web } from '../registrar/web.js';
import type { MapTheme } from '../render/map-themes.js';
import { asBytes } from '../templater/filters.js';
import { PageOutput } from '../templater/output.js';
import type { Keywords } from '../templater/values.js';
import { colouredMap } from './colours.js';
import { Coder, keywordsFrom } from './context.js';
import { Engine } from './engine.js';
import type { ThemedRequest } from './entries.js';
import { annotatePage, comparisonPage, fileDiffPage, filelogPage, filePage, manifestPage } from './file-pages.js';
import { changesetPage, graphPage, logPage, namesPage, searchPage, summaryPage } from './history-pages.js';
import { PAGE_KEYWORDS } from './page-keywords.js';
import { SessionVariables } from './paging.js';
import { defaultKeywords, indexPage } from './site-pages.js';

/** The template of an hgweb theme for each of our views, and its keywords; none if only our page will do. */
type Pages = {
  [Name in keyof ViewData]?: readonly [
    template: string,
    keywords: (data: ViewData[Name], request: ThemedRequest) => Keywords | undefined,
  ];
};

const PAGES: Pages = {
  annotate: ['fileannotate', annotatePage],
  bookmarks: ['bookmarks', namesPage('bookmark')],
  branches: ['branches', namesPage('branch')],
  changelog: ['changelog', logPage('web.maxchanges')],
  changeset: ['changeset', changesetPage],
  comparison: ['filecomparison', comparisonPage],
  file: ['filerevision', filePage],
  filediff: ['filediff', fileDiffPage],
  filelog: ['filelog', filelogPage],
  graph: ['graph', graphPage],
  manifest: ['manifest', manifestPage],
  search: ['search', searchPage],
  shortlog: ['shortlog', logPage('web.maxshortchanges')],
  summary: ['summary', summaryPage],
  tags: ['tags', namesPage('tag')],
};

/** A repository that is not there has a page of its own. */
function errorTemplate(error: HgwebError, coder: Coder): [string, () => Keywords] {
  if (error instanceof NoSuchRepository) return ['notfound', () => ({ repo: coder.encode(error.path) })];
  return ['error', () => ({ error: coder.encode(error.message) })];
}

function templateFor(
  view: View,
  web: Web | SiteWeb,
  coder: Coder,
  session: SessionVariables,
): [name: string, keywords: () => Keywords | undefined] {
  if (view.data instanceof HgwebError) return errorTemplate(view.data, coder);
  if (!('repo' in web) && isView(view, 'index')) return ['index', () => indexPage(view.data, web, coder)];
  if ('repo' in web && isView(view, 'help')) {
    const { topic, sections } = view.data;
    if (topic === undefined)
      return ['helptopics', () => keywordsFrom({ ...helpIndex(sections, web), title: 'Index' }, coder)];
    return ['help', () => keywordsFrom({ topic, doc: plainText(sections) }, coder)];
  }
  const page = Object.hasOwn(PAGES, view.view) ? PAGES[view.view as keyof Pages] : undefined;
  if (page && 'repo' in web) return [page[0], () => page[1](view.data as never, { web, coder, session })];
  // Any other view has the template of its own name, and the fields of its JSON.
  const fields = (): object => ({ ...((view.styles?.json?.(view.data, web as Web) ?? view.data) as object) });
  return [view.view, () => keywordsFrom(fields(), coder)];
}

/** A view through one of hgweb's themes. Undefined if the theme has no template for it. */
export function renderThemed(
  view: View,
  { name, map }: MapTheme,
  web: Web | SiteWeb,
  table: Table,
): Response | undefined {
  if (view.styles?.any) return undefined;
  if (map instanceof HgwebError) throw map;
  const coder = new Coder(charsetOf(web.config));
  const session = new SessionVariables(web.params.get('style') === name ? { style: asBytes(name) } : {});
  const [template, makeKeywords] = templateFor(view, web, coder, session);
  const keywords = map.templates.has(template) ? makeKeywords() : undefined;
  if (!keywords) return undefined;

  const defaults = { ...keywordsFrom(view.extra ?? {}, coder), ...defaultKeywords(web, coder, asBytes(name), session) };
  const plain = Engine.for(map, table).scope(web, coder, defaults, PAGE_KEYWORDS);
  const type = map.templates.has('mimetype')
    ? plain
        .template('mimetype')
        .text(plain)
        .replace(/[^ -~]/g, '')
    : `text/html; charset=${web.config.get('web.encoding')}`;
  const hasColours = (isView(view, 'file') || isView(view, 'annotate')) && view.data.colouring && type.includes('html');
  const scope = hasColours ? Engine.for(colouredMap(map), table).scope(web, coder, defaults, PAGE_KEYWORDS) : plain;
  const output = new PageOutput();
  scope.template(template).write(scope.within(keywords), output);
  const body = output.finish();
  return { status: view.status ?? 200, headers: { 'content-type': type }, body };
}

/** The command that a theme's front page runs. */
export function frontCommandOf({ map }: MapTheme): string | undefined {
  const source = map instanceof HgwebError ? undefined : map.templates.get('default');
  return source && 'text' in source ? source.text : undefined;
}
