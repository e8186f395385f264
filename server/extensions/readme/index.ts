import {
  addtopage,
  HgwebError,
  isBinary,
  isView,
  setting,
  wrapwebcommand,
  type Markup,
  type Orig,
  type Result,
  type TreeFile,
  type View,
  type Web,
} from '../../index.js';
import { isRendered, renderDocument } from './render.js';

export { version } from '../../index.js';

const README = /(^|\/)readme(\.(md|markdown|mdown|mkd|txt|rst|rest|adoc|org|text))?$/i;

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

function sectionFor(files: TreeFile[], symbol: string, web: Web): Markup | undefined {
  const candidates = files.filter(({ path }) => README.test(path));
  const file = candidates.find(({ path }) => isRendered(path)) ?? candidates.at(0);
  const text = file && textOf(file, web);
  if (!file || !text) return undefined;
  const { path } = file;
  const rendered = isRendered(path) ? renderDocument(text, path, symbol, web) : undefined;
  const body = rendered ? web.html`<div class="prose">${rendered}</div>` : web.html`<pre class="plain">\n${text}</pre>`;
  const link = web.html`<a href="${web.links.to('file', symbol, path)}">${path.slice(path.lastIndexOf('/') + 1)}</a>`;
  return web.html`<section class="box readme" aria-label="README"><h2 class="box-head">${link}</h2>${body}</section>`;
}

@setting('readme.max-size', {
  type: 'size',
  default: '512 KiB',
  doc: 'The largest README or Markdown file that is rendered.',
})
export class Readme {
  @wrapwebcommand('file')
  async renderFile(orig: Orig<'file'>, web: Web): Promise<Result> {
    const result = await orig(web);
    if (web.style !== 'html' || web.params.has('source') || !isView(result, 'file') || !isRendered(result.data.path))
      return result;
    const { file, path, symbol } = result.data;
    // A page of hgweb's themes never asks for it.
    const render = (): Markup | undefined => {
      const text = textOf(file, web);
      return text ? renderDocument(text, path, symbol, web) : undefined;
    };
    let made: { markup: Markup | undefined } | undefined;
    Object.defineProperty(result.data, 'rendered', {
      enumerable: true,
      configurable: true,
      get: () => (made ??= { markup: render() }).markup,
      set: (markup: Markup | undefined) => (made = { markup }),
    });
    return result;
  }

  @addtopage('after')
  section(view: View, web: Web): Markup | undefined {
    if (isView(view, 'manifest')) return sectionFor(view.data.files, view.data.symbol, web);
    if (!isView(view, 'summary')) return undefined;
    const { changeset, symbol } = view.data;
    return sectionFor(web.tree(web.repo.changeset(changeset.rev)).list('').files, symbol, web);
  }

  @addtopage('actions')
  backToRendered(view: View, web: Web): Markup | undefined {
    if (!isView(view, 'file') || !web.params.has('source') || !isRendered(view.data.path)) return undefined;
    return web.html`<a class="button" href="${web.links.to('file', view.data.symbol, view.data.path)}">Rendered</a>`;
  }
}
