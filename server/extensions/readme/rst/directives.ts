import { escaped, type Inline } from './inline.js';
import { dedented, Lines } from './lines.js';

export interface Writer {
  readonly inline: Inline;
  blocks(lines: readonly string[]): string;
}

const ADMONITIONS = new Set('attention caution danger error hint important note seealso tip todo warning'.split(' '));
const TITLED = new Set('admonition topic sidebar rubric'.split(' '));
const CODE = new Set('code code-block sourcecode parsed-literal math doctest'.split(' '));
/** These say nothing to a reader, or would read a file or pass markup through. */
const SILENT = new Set(
  'raw include literalinclude contents toctree meta highlight index sectnum role default-role title class module currentmodule'.split(
    ' ',
  ),
);
const OPTION = /^:([\w-]+):(?: +(.*))?$/;

export const preformatted = (lines: readonly string[]): string =>
  `<pre><code>${escaped(dedented(lines).join('\n'))}</code></pre>`;

function image(source: string, options: Map<string, string>, { inline }: Writer): string {
  const attributes = ['alt', 'width', 'height'].flatMap((name) => {
    const value = options.get(name)?.replace(/(?<=\d) ?px$/, '');
    return value ? ` ${name}="${escaped(value)}"` : [];
  });
  const html = `<img src="${escaped(source.replace(/\s/g, ''))}"${attributes.join('')}>`;
  const target = options.get('target');
  return target ? `<a href="${escaped(inline.resolve(target))}">${html}</a>` : html;
}

/** `block` is what follows the two colons. A directive that we do not know shows its text as it is. */
export function directive(name: string, block: readonly string[], writer: Writer, isInline = false): string {
  const lines = new Lines(block);
  const argument = [lines.take(), ...lines.takeWhile((line) => line !== '' && !OPTION.test(line))].join(' ').trim();
  const options = new Map<string, string>();
  while (OPTION.test(lines.peek())) {
    const [, key, value = ''] = OPTION.exec(lines.take()) ?? [];
    options.set(key, [value, ...lines.takeWhile((line) => line.startsWith(' '))].join(' ').trim());
  }
  const body = lines.takeWhile(() => true);
  const align = ` align="${escaped(options.get('align') ?? '')}"`;

  if (name === 'image')
    return isInline ? image(argument, options, writer) : `<p${align}>${image(argument, options, writer)}</p>`;
  if (name === 'figure')
    return `<figure${align}>${image(argument, options, writer)}<figcaption>${writer.blocks(body)}</figcaption></figure>`;
  if (name === 'replace') return writer.inline.render(argument);
  if (SILENT.has(name) || isInline) return '';
  if (CODE.has(name)) return preformatted(body.some(Boolean) ? body : block.slice(1));
  const quoted = (title: string, content: readonly string[]): string =>
    `<blockquote><p><strong>${title}</strong></p>${writer.blocks(content)}</blockquote>`;
  if (ADMONITIONS.has(name)) return quoted(name[0].toUpperCase() + name.slice(1), block);
  if (TITLED.has(name)) return quoted(writer.inline.render(argument), body);
  return name === 'container' || name === 'table'
    ? writer.blocks(body)
    : preformatted([`.. ${name}:: ${block[0]}`, ...block.slice(1).map((line) => line && `   ${line}`)]);
}
