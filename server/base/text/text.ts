import { expectWork, REPLACING_WORK } from '../work/interrupt.js';

/** Units of work for turning one line into an object and rendering it. */
export const LINE_WORK = 32;

/** Lines with their `\n`. As in a diff, a carriage return does not end a line. */
export function splitLines(text: string): string[] {
  const lines: string[] = [];
  for (let start = 0; start < text.length;) {
    const end = text.indexOf('\n', start) + 1 || text.length;
    lines.push(text.slice(start, end));
    start = end;
  }
  expectWork(lines.length * LINE_WORK);
  return lines;
}

/** Lines with their ends, where a lone carriage return ends one too, as on a file's page. */
export function splitAnyLines(text: string): string[] {
  if (!text.includes('\r')) return splitLines(text);
  expectWork(text.length * REPLACING_WORK);
  const lines = text.match(/[^\r\n]+(?:\r\n?|\n)?|\r\n?|\n/g) ?? [];
  expectWork(lines.length * LINE_WORK);
  return lines;
}

export function withoutLineEnd(line: string): string {
  let end = line.length;
  if (line.charCodeAt(end - 1) === 0x0a) end--;
  if (line.charCodeAt(end - 1) === 0x0d) end--;
  return line.slice(0, end);
}

export function firstLine(text: string): string {
  const end = text.indexOf('\n');
  const line = end < 0 ? text : text.slice(0, end);
  return line.includes('\r') ? line.slice(0, line.indexOf('\r')) : line;
}

/** The text before and after the first separator; the second is undefined if there is none. */
export function cut(text: string, separator: string): [string, string | undefined] {
  const at = text.indexOf(separator);
  return at < 0 ? [text, undefined] : [text.slice(0, at), text.slice(at + separator.length)];
}

export function baseName(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

export function folderOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf('/')));
}

export function trimSlashes(path: string): string {
  let start = 0;
  let end = path.length;
  while (start < end && path[start] === '/') start++;
  while (end > start && path[end - 1] === '/') end--;
  return path.slice(start, end);
}

export function escapeRegExp(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

/** Makes control characters visible, so that untrusted text cannot forge a line in a log. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (c) => `\\x${c.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

/** A manifest's flags as `ls -l` would show them. */
export function permissionsOf(flags: string): string {
  if (flags.includes('l')) return 'lrwxrwxrwx';
  return flags.includes('x') ? '-rwxr-xr-x' : '-rw-r--r--';
}
