/** What a reader gets from some HTML, whether it is ours or that of docutils: words, tables, lists and links. */
import { parse } from 'parse5';

const INLINE = /^(a|abbr|b|cite|code|em|i|kbd|s|samp|small|span|strong|sub|sup|tt|u|var)$/;

const attribute = (node, name) => node.attrs?.find((each) => each.name === name)?.value;
const hasClass = (node, ...names) => names.some((name) => attribute(node, 'class')?.split(' ').includes(name));
const childrenOf = (node, tags) => node.childNodes.filter(({ tagName }) => tags.test(tagName ?? ''));

/** We draw a field's colon by a style, link a note back only by its label, and number no lines of code. */
const isDecoration = (node) =>
  hasClass(node, 'colon', 'backrefs', 'ln') || /^(head|script|style)$/.test(node.tagName ?? '');

function* within(node) {
  for (const child of node.childNodes ?? []) {
    if (isDecoration(child)) continue;
    yield child;
    yield* within(child);
  }
}

function textOf(node) {
  if (node.nodeName === '#text') return node.value;
  // An outside image is shown by its description.
  if (!node.childNodes || isDecoration(node) || hasClass(node, 'outside')) return '';
  const text = node.childNodes.map(textOf).join('');
  if (hasClass(node, 'classifier')) return ` : ${text}`;
  if (hasClass(node, 'attribution')) return ` — ${text.replace(/^—/, '')} `;
  if (hasClass(node, 'label')) return ` ${text} `;
  if (attribute(node, 'role') === 'doc-noteref') return ` ${text}`;
  if (node.tagName === 'sup' && /^\[.*\]$/.test(text)) return ` ${text}`;
  return INLINE.test(node.tagName) || node.tagName === 'img' ? text : ` ${text} `;
}

const wordsOf = (node) => textOf(node).split(/\s+/).filter(Boolean);
const phraseOf = (node) => wordsOf(node).join(' ');

function tableOf(table) {
  const cellOf = (cell) =>
    `${cell.tagName} ${attribute(cell, 'colspan') ?? 1}x${attribute(cell, 'rowspan') ?? 1} ${phraseOf(cell)}`;
  const rows = childrenOf(table, /^t(head|body)$/).flatMap((group) => childrenOf(group, /^tr$/));
  return rows.map((row) => childrenOf(row, /^t[hd]$/).map(cellOf));
}

const NUMBERINGS = { loweralpha: 'a', upperalpha: 'A', lowerroman: 'i', upperroman: 'I' };

function listOf(list) {
  const named = Object.keys(NUMBERINGS).find((name) => hasClass(list, name));
  const numbering = `${attribute(list, 'type') ?? NUMBERINGS[named] ?? 1} from ${attribute(list, 'start') ?? 1}`;
  return [list.tagName === 'ol' ? numbering : list.tagName, ...childrenOf(list, /^(li|dt|dd)$/).map(phraseOf)];
}

const isLink = (node) =>
  node.tagName === 'a' && attribute(node, 'href') !== undefined && !hasClass(node, 'toc-backref', 'outside');

/** A link within the document is told by the first words at its anchor, as the ids may differ. */
function linkOf(link, nodes, addressOf) {
  const href = attribute(link, 'href');
  if (!href.startsWith('#')) return `${phraseOf(link)} -> ${addressOf(href)}`;
  const at = nodes.findIndex((node) => attribute(node, 'id') === href.slice(1));
  const next = nodes.slice(at).find((node) => node.tagName && wordsOf(node).length > 0);
  return `${phraseOf(link)} -> #${at < 0 || !next ? 'nowhere' : wordsOf(next)[0]}`;
}

const isBacklink = (link) => /^#(md-)?(footnote|citation)-reference-/.test(attribute(link, 'href'));

/** `addressOf` makes a link's address comparable. */
export function outlineOf(html, addressOf) {
  const root = parse(html);
  const nodes = [...within(root)];
  const all = (tags) => nodes.filter(({ tagName }) => tags.test(tagName ?? ''));
  const links = nodes.filter((node) => isLink(node) && !isBacklink(node));
  return {
    words: wordsOf(root),
    tables: all(/^table$/).map(tableOf),
    lists: all(/^[uod]l$/).map(listOf),
    links: links.map((link) => linkOf(link, nodes, addressOf)),
  };
}
