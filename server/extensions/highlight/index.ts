import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import {
  addtopage,
  isView,
  setting,
  staticfiles,
  webcommand,
  wrapwebcommand,
  type ChangesetData,
  type Markup,
  type Response,
  type Result,
  type View,
  type Web,
} from '../../index.js';
import { languageOf } from './browser/languages.js';
import { PLAIN_SHEET } from './pygments.js';
import { colouringOf, isAskedFor } from './themed.js';

export { version } from '../../index.js';

const LIBRARY = join(dirname(createRequire(import.meta.url).resolve('@highlightjs/cdn-assets/package.json')), 'es');
const BROWSER_FILES = new URL('browser', import.meta.url);

/** The files whose text a view shows: its own, or those of its diff. */
function pathsOf({ data }: View): string[] {
  const { path, diff } = (data ?? {}) as Partial<{ path: string } & Pick<ChangesetData, 'diff'>>;
  return diff?.changes.map((change) => change.path) ?? (path ? [path] : []);
}

/** Whether a view may have a rendered document, in which code is coloured too. */
function mayHaveDocument(view: View): boolean {
  if (isView(view, 'manifest')) return view.data.files.some(({ path }) => /(^|\/)readme[^/]*$/i.test(path));
  return view.view === 'summary' || (isView(view, 'file') && view.data.rendered !== undefined);
}

function themeSheet(web: Web): string {
  const style = web.setting<'string'>('web.pygments_style');
  const sheet = web.pygmentsStyle(style);
  if (!sheet) web.log('warn', `web.pygments_style: Mercurial's Python has no style ${style}, so the colours are ours`);
  return sheet ?? PLAIN_SHEET;
}

/** Our pages are coloured in the browser: on the server it would cost more than the page, for every scraper. */
@staticfiles('highlight', BROWSER_FILES)
@staticfiles('highlight.js', LIBRARY)
@setting('web.pygments_style', {
  type: 'string',
  default: 'colorful',
  doc: "The Pygments style for highlighted code in hgweb's themes.",
})
@setting('web.highlightfiles', {
  type: 'string',
  default: "size('<5M')",
  doc: 'A fileset of the files to highlight in hgweb themes.',
})
@setting('web.highlightonlymatchfilename', {
  type: 'boolean',
  default: 'no',
  doc: 'In hgweb themes, detect the language from the file name only, not from a #! line.',
})
export class Highlight {
  private readonly languages = new WeakMap<View, Record<string, string>>();

  @wrapwebcommand('file')
  @wrapwebcommand('annotate')
  @wrapwebcommand('changeset')
  @wrapwebcommand('filediff')
  @wrapwebcommand('comparison')
  @wrapwebcommand('compare')
  @wrapwebcommand('filelog')
  async chooseLanguages(orig: (web: Web) => Promise<Result>, web: Web): Promise<Result> {
    const result = await orig(web);
    if (
      web.style !== 'html' ||
      !('view' in result) ||
      result.view === 'manifest' ||
      (result.view === 'filelog' && !web.params.has('patch'))
    )
      return result;
    // By ending, so that a diff of many files needs only a few entries.
    const found = pathsOf(result)
      .map(languageOf)
      .filter((pair) => pair !== undefined);
    if (found.length > 0) this.languages.set(result, Object.fromEntries(found));
    return result;
  }

  @wrapwebcommand('file')
  @wrapwebcommand('annotate')
  async colourThemes(orig: (web: Web) => Promise<Result>, web: Web): Promise<Result> {
    const result = await orig(web);
    if (web.style !== 'html' || !isAskedFor(web)) return result;
    if (isView(result, 'file') && web.hasThemeTemplate('filerevision')) {
      const { file } = result.data;
      result.data.colouring = colouringOf({ path: file.path, flags: file.flags, size: file.size() }, web);
    } else if (isView(result, 'annotate') && web.hasThemeTemplate('fileannotate')) {
      const { path, revision, content } = result.data;
      result.data.colouring = colouringOf({ path, flags: revision.flags, size: content.length }, web);
    }
    return result;
  }

  @addtopage('head')
  loadHighlighter(view: View, web: Web): Markup | undefined {
    const languages = this.languages.get(view) ?? (mayHaveDocument(view) ? {} : undefined);
    if (!languages) return undefined;
    return web.html`<link rel="stylesheet" href="${web.asset('highlight/colors.css')}">
<script type="module" id="highlight" src="${web.asset('highlight/page.js')}" data-library="${web.asset('highlight.js/core.min.js')}" data-languages="${JSON.stringify(languages)}"${web.nonce && web.html` nonce="${web.nonce}"`}></script>`;
  }

  @webcommand('highlightcss', { doc: 'The style sheet that colours source code.' })
  highlightcss(web: Web): Response {
    const ours = readFileSync(new URL('browser/colors.css', import.meta.url), 'utf8');
    const body = isAskedFor(web) && web.config.get('web.templates') ? themeSheet(web) + ours : ours;
    return { status: 200, headers: { 'content-type': 'text/css; charset=utf-8' }, body };
  }
}
