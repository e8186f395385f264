import { execFileSync } from 'node:child_process';
import { posix } from 'node:path';
import { outlineOf } from './outline.js';

const OPTIONS = [
  // It says nothing of faults, and reads no file.
  '--report=5',
  '--halt=5',
  '--no-file-insertion',
  '--stylesheet-path=',
  '--syntax-highlight=none',
  // It leaves the first field list as it is written.
  '--no-doc-info',
  '--input-encoding=utf-8',
  '--output-encoding=utf-8',
];

/** The page that docutils makes. This throws if it is not installed. */
export function docutilsHtml(source) {
  const env = { ...process.env, DOCUTILSCONFIG: '' };
  return execFileSync('rst2html5', OPTIONS, { input: source, encoding: 'utf8', env, maxBuffer: Infinity });
}

/** Ours lead into the repository, and versions of docutils differ in the slash after a PEP. */
function addressOf(href) {
  if (/^([a-z][a-z\d+.-]*:|\/\/)/i.test(href)) return href.replace(/(?<=pep-\d+)\/$/, '');
  const path = href.replace(/^\/file\/0\/d\d+/, '').replace(/^\/file\/0/, '');
  return posix.resolve('/', decodeURIComponent(path.replace('#md-', '#')));
}

export const outline = (html) => outlineOf(html, addressOf);
