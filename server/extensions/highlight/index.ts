import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import {
  addtopage,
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
import { languageOf } from './languages.js';

export { version } from '../../index.js';

const LIBRARY = join(dirname(createRequire(import.meta.url).resolve('@highlightjs/cdn-assets/package.json')), 'es');
const BROWSER_FILES = new URL('browser', import.meta.url);
const UNUSED = { type: 'string', doc: "Accepted for the sake of hgweb's configurations, and not used." } as const;

/** The files whose text a view shows: its own, or those of its diff. */
function pathsOf({ data }: View): string[] {
  const { path, diff } = (data ?? {}) as Partial<{ path: string } & Pick<ChangesetData, 'diff'>>;
  return diff?.changes.map((change) => change.path) ?? (path ? [path] : []);
}

/** The colouring runs in the browser: on the server it would cost more than the page, for every scraper. */
@staticfiles('highlight', BROWSER_FILES)
@staticfiles('highlight.js', LIBRARY)
@setting('web.pygments_style', UNUSED)
@setting('web.highlightfiles', UNUSED)
@setting('web.highlightonlymatchfilename', UNUSED)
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

  @addtopage('head')
  loadHighlighter(view: View, web: Web): Markup | undefined {
    const languages = this.languages.get(view);
    if (!languages) return undefined;
    return web.html`<link rel="stylesheet" href="${web.asset('highlight/colors.css')}">
<script type="module" id="highlight" src="${web.asset('highlight/page.js')}" data-library="${web.asset('highlight.js/core.min.js')}" data-languages="${JSON.stringify(languages)}"${web.nonce && web.html` nonce="${web.nonce}"`}></script>`;
  }

  @webcommand('highlightcss', { doc: 'The style sheet that colours source code.' })
  highlightcss(): Response {
    return {
      status: 200,
      headers: { 'content-type': 'text/css; charset=utf-8' },
      body: readFileSync(new URL('browser/colors.css', import.meta.url)),
    };
  }
}
