import {
  addtopage,
  isView,
  setting,
  staticfiles,
  wrapwebcommand,
  type Markup,
  type Orig,
  type Result,
  type Rev,
  type Tree,
  type View,
  type Web,
} from '../../index.js';
import { chooseReadme, type Choice } from './choice.js';
import type { LinkedRevision } from './addresses.js';
import { isRendered, kindOf } from './kinds.js';
import { renderDocument } from './render.js';
import { sectionOf } from './section.js';
import { textOf } from './text.js';

export { version } from '../../index.js';

const BROWSER_FILES = new URL('browser', import.meta.url);

interface Shown {
  readonly readme: Choice | undefined;
  readonly revision: LinkedRevision;
}

function revisionOf({ changeset, symbol }: { changeset: { rev: Rev }; symbol: string }, web: Web): LinkedRevision {
  let tree: Tree | undefined;
  return { symbol, tree: () => (tree ??= web.tree(web.repo.changeset(changeset.rev))) };
}

function shownOn(view: View, web: Web): Shown | undefined {
  if (!isView(view, 'manifest') && !isView(view, 'summary')) return undefined;
  const revision = revisionOf(view.data, web);
  const files = isView(view, 'manifest') ? view.data.files : revision.tree().list('').files;
  return { readme: chooseReadme(files, revision.tree, web), revision };
}

@staticfiles('readme', BROWSER_FILES)
@setting('readme.max-size', {
  type: 'size',
  default: '512 KiB',
  trusted: true,
  doc: 'The maximum size of a README, or of a Markdown or reStructuredText file, to render.',
})
export class Readme {
  /** Both the head of a page and its body ask. */
  private readonly shown = new WeakMap<View, Shown | undefined>();

  private shownOn(view: View, web: Web): Shown | undefined {
    if (view.view !== 'manifest' && view.view !== 'summary') return undefined;
    if (!this.shown.has(view)) this.shown.set(view, shownOn(view, web));
    return this.shown.get(view);
  }

  @wrapwebcommand('file')
  async renderFile(orig: Orig<'file'>, web: Web): Promise<Result> {
    const result = await orig(web);
    if (web.style !== 'html' || web.params.has('source') || !isView(result, 'file') || !isRendered(result.data.path))
      return result;
    const { file, path } = result.data;
    const revision = revisionOf(result.data, web);
    // A page of hgweb's themes never asks for it.
    const render = (): Markup | undefined => {
      const text = textOf(file, web);
      return text ? renderDocument({ text, path, kind: kindOf(path) }, revision, web) : undefined;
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
    const shown = this.shownOn(view, web);
    return shown?.readme && sectionOf(shown.readme, shown.revision, web);
  }

  @addtopage('head')
  followAnchors(view: View, web: Web): Markup | undefined {
    const kind = this.shownOn(view, web)?.readme?.kind ?? 'plain';
    const hasAnchors = isView(view, 'file') ? view.data.rendered !== undefined : kind !== 'plain';
    if (!hasAnchors) return undefined;
    const nonce = web.nonce && web.html` nonce="${web.nonce}"`;
    return web.html`<script type="module" src="${web.asset('readme/anchors.js')}"${nonce}></script>`;
  }

  @addtopage('actions')
  backToRendered(view: View, web: Web): Markup | undefined {
    if (!isView(view, 'file') || !web.params.has('source') || !isRendered(view.data.path)) return undefined;
    return web.html`<a class="button" href="${web.links.to('file', view.data.symbol, view.data.path)}">Rendered</a>`;
  }
}
