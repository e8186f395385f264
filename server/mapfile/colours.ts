import { isUtf8 } from 'node:buffer';
import { ensure } from '../base/collections.js';
import { isBinary } from '../base/text/bytes.js';
import { checkpoint } from '../base/work/interrupt.js';
import type { Colouring } from '../commands/parts/file-at.js';
import { TemplateFault } from '../templater/fault.js';
import { bytesFrom, escaped, latin1 } from '../templater/filters.js';
import type { MapFile } from '../templater/map-file.js';
import type { Coder } from './context.js';

/* A theme says nothing of colours. As in hgweb, its header gains a style sheet, and its lines take them where they are escaped. */

const SHEET = '\n<link rel="stylesheet" href="{url|urlescape}highlightcss" type="text/css" />';
const CHANGES: Record<string, (text: string) => string> = {
  header: (text) => text + SHEET,
  fileline: withColouredLine,
  annotateline: withColouredLine,
};

function withColouredLine(text: string): string {
  return text.replace(/\bline\|escape\b/g, 'colouredline');
}

const coloured = new WeakMap<MapFile, MapFile>();

/** The theme for a page with colours. */
export function colouredMap(map: MapFile): MapFile {
  return ensure(coloured, map, () => {
    const templates = new Map(map.templates);
    for (const [name, change] of Object.entries(CHANGES)) {
      const source = templates.get(name);
      if (source && !(source instanceof TemplateFault)) templates.set(name, { ...source, text: change(source.text) });
    }
    return { ...map, templates };
  });
}

interface Codec {
  decode(bytes: string): string;
  encode(text: string): string;
}

const UTF8: Codec = { decode: (bytes) => bytesFrom(bytes).toString(), encode: (text) => latin1(Buffer.from(text)) };
const BYTES: Codec = { decode: (bytes) => bytes, encode: (text) => text };

/** One that gives the same bytes back, and if it can, lets no tag fall within a character. */
function codecFor(content: Buffer, coder: Coder): Codec {
  if (isUtf8(content)) return content.some((byte) => byte > 0x7f) ? UTF8 : BYTES;
  const bytes = latin1(content);
  return coder.encode(coder.decode(bytes)) === bytes ? coder : BYTES;
}

/** The `lines` of a file's content as HTML. Coloured ones have no line end, as in hgweb. */
export function colouredLines(content: Buffer, lines: readonly string[], colouring: Colouring, coder: Coder): string[] {
  if (isBinary(content)) return lines.map(escaped);
  const codec = codecFor(content, coder);
  const texts = lines.map((line) => codec.decode(line));
  const runs = colouring(texts.join(''));
  if (!runs) return lines.map(escaped);
  let [index, left] = [-1, 0];
  return texts.map((text) => {
    checkpoint();
    const end = text.length - (/\r?\n$|\r$/.exec(text)?.[0].length ?? 0);
    let html = '';
    for (let at = 0; at < text.length;) {
      while (left === 0) left = runs[++index]?.[1] ?? Infinity;
      const length = Math.min(left, text.length - at);
      const [name, piece] = [runs[index]?.[0], escaped(text.slice(at, Math.min(end, at + length)))];
      html += name && piece ? `<span class="${name}">${piece}</span>` : piece;
      at += length;
      left -= length;
    }
    return codec.encode(html);
  });
}
