import {
  addtopage,
  HgwebError,
  isBinary,
  setting,
  wrapwebcommand,
  type FileData,
  type ManifestData,
  type Markup,
  type Result,
  type TreeFile,
  type View,
  type Web,
} from '../../index.js';
import { renderMarkdown } from './markdown.js';

export { version } from '../../index.js';

const MARKDOWN = /\.(md|markdown|mdown|mkd)$/i;
const README = /(^|\/)readme(\.(md|markdown|mdown|mkd|txt|rst|adoc|org|text))?$/i;

type Orig = (web: Web) => Promise<Result>;

/** The text of a file that is fit to show; undefined if it is large, binary, censored or missing. */
function textOf(file: TreeFile, web: Web): string | undefined {
  try {
    const bytes =
      file.flags === 'l' || file.size() > web.setting<'size'>('readme.max-size') ? undefined : file.open().read();
    return bytes && !isBinary(bytes) ? web.decode(bytes).replace(/^\ufeff/, '') : undefined;
  } catch (error) {
    if (error instanceof HgwebError && error.status < 500) return undefined;
    throw error;
  }
}

@setting('readme.max-size', {
  type: 'size',
  default: '512 KiB',
  doc: 'The largest README or Markdown file that is rendered.',
})
export class Readme {
  private readonly sections = new WeakMap<View, Markup>();

  private attach(view: View, files: TreeFile[], symbol: string, web: Web): void {
    const candidates = files.filter(({ path }) => README.test(path));
    const file = candidates.find(({ path }) => MARKDOWN.test(path)) ?? candidates.at(0);
    const text = file && textOf(file, web);
    if (!file || !text) return;
    const rendered = MARKDOWN.test(file.path) ? renderMarkdown(text, { web, symbol, path: file.path }) : undefined;
    const body = rendered
      ? web.html`<div class="prose">${rendered}</div>`
      : web.html`<pre class="plain">\n${text}</pre>`;
    const link = web.html`<a href="${web.links.to('file', symbol, file.path)}">${file.path.slice(file.path.lastIndexOf('/') + 1)}</a>`;
    this.sections.set(
      view,
      web.html`<section class="box readme" aria-label="README"><h2 class="box-head">${link}</h2>${body}</section>`,
    );
  }

  @wrapwebcommand('manifest')
  async underListing(orig: Orig, web: Web): Promise<Result> {
    const result = await orig(web);
    if (web.style !== 'html' || !('view' in result) || result.view !== 'manifest') return result;
    const { files, symbol } = result.data as ManifestData;
    this.attach(result, files, symbol, web);
    return result;
  }

  @wrapwebcommand('summary')
  async underSummary(orig: Orig, web: Web): Promise<Result> {
    const result = await orig(web);
    if (web.style === 'html' && 'view' in result)
      this.attach(result, web.tree(web.repo.tip).list('').files, 'tip', web);
    return result;
  }

  @wrapwebcommand('file')
  async renderFile(orig: Orig, web: Web): Promise<Result> {
    const result = await orig(web);
    if (web.style !== 'html' || web.params.has('source') || !('view' in result) || result.view !== 'file')
      return result;
    const data = result.data as FileData;
    const text = MARKDOWN.test(data.path) ? textOf(data.file, web) : undefined;
    if (text) data.rendered = renderMarkdown(text, { web, symbol: data.symbol, path: data.path });
    return result;
  }

  @addtopage('after')
  section(view: View): Markup | undefined {
    return this.sections.get(view);
  }

  @addtopage('actions')
  backToRendered(view: View, web: Web): Markup | undefined {
    const data = view.view === 'file' && web.params.has('source') ? (view.data as FileData) : undefined;
    return data && MARKDOWN.test(data.path)
      ? web.html`<a class="button" href="${web.links.to('file', data.symbol, data.path)}">Rendered</a>`
      : undefined;
  }
}
