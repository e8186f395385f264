/** What a document is parsed into. A string is text. */
export type RstNode = string | Element | Deferred | Raw | Trim;

export type Attributes = Record<string, string | number | undefined>;

export interface Element {
  readonly kind: 'element';
  readonly tag: string;
  readonly attributes: Attributes;
  readonly children: readonly RstNode[];
}

/** What is known only once the whole document has been read, as a name may be used before it is defined. */
export interface Deferred {
  readonly kind: 'deferred';
  /** What it adds to the name of a title. */
  readonly text: string;
  resolve(): readonly RstNode[];
}

/** The author's own HTML. */
export interface Raw {
  readonly kind: 'raw';
  readonly html: string;
}

/** Takes away the white space on one side of it. */
export interface Trim {
  readonly kind: 'trim';
  readonly side: 'before' | 'after';
}

export function element(tag: string, children: readonly RstNode[], attributes: Attributes = {}): Element {
  return { kind: 'element', tag, attributes, children };
}

export function deferred(resolve: () => readonly RstNode[], text = ''): Deferred {
  return { kind: 'deferred', text, resolve };
}

export function isElement(node: RstNode | undefined, tag: string): node is Element {
  return typeof node === 'object' && node.kind === 'element' && node.tag === tag;
}

export const anchor = (id: string): Element => element('span', [], { id });

export const isAnchor = (node: RstNode): boolean =>
  (isElement(node, 'span') || isElement(node, 'a')) && node.children.length === 0;

export function textOf(node: RstNode): string {
  if (typeof node === 'string') return node;
  if (node.kind === 'element') return node.children.map(textOf).join('');
  return node.kind === 'deferred' ? node.text : '';
}

export const languageClass = (language?: string): Attributes => ({ class: language && `language-${language}` });

export function preformatted(lines: readonly string[], language?: string): Element {
  return element('pre', [element('code', [lines.join('\n')], languageClass(language))]);
}

/** The heading of something that is no section. */
export const caption = (title: readonly RstNode[]): Element => element('p', title, { class: 'md-title' });
