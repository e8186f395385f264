import { posix } from 'node:path';
import type * as Re2 from 're2js';
import { HgwebError } from '../../base/errors.js';
import type { Path } from '../../base/text/bytes.js';
import { escapeRegExp, folderOf, trimSlashes } from '../../base/text/text.js';
import { expectWork } from '../../base/work/interrupt.js';
import { lazyLibrary } from '../../base/work/libraries.js';

const re2 = lazyLibrary<typeof Re2>('re2js');

/** For each character of a pattern. */
const COMPILING_WORK = 1024;
/** It makes a program far larger than its source. */
const COUNTED_REPEAT = /\{\d/;

/** A test for a regular expression that takes linear time, so that it may come from anyone. */
export function safeRegExp(source: string): (text: string) => boolean {
  const { RE2JS } = re2(COUNTED_REPEAT.test(source) ? Infinity : source.length * COMPILING_WORK);
  let compiled: Re2.RE2JS;
  try {
    compiled = RE2JS.compile(source);
  } catch {
    throw new HgwebError('bad-request', `invalid pattern: ${source}`);
  }
  const size = compiled.programSize();
  return (text) => {
    expectWork(text.length * size);
    return compiled.matcher(text).find();
  };
}

function globToRegExp(glob: string): string {
  let braces = 0;
  return glob.replace(/\*\*\/|\*\*|\[[!\]]?[^\]]*\]|\\.|./gsu, (token) => {
    if (braces > 0 && token === ',') return '|';
    if (token === '{' || (braces > 0 && token === '}')) {
      braces += token === '{' ? 1 : -1;
      return token === '{' ? '(?:' : ')';
    }
    if (token.length > 2 && token.startsWith('['))
      return token.replaceAll('\\', '\\\\').replace(/^\[\^/, '[\\^').replace(/^\[!/, '[^');
    const wildcard = { '**/': '(?:.*/)?', '**': '.*', '*': '[^/]*', '?': '.' }[token];
    return wildcard ?? escapeRegExp(token.replace(/^\\(?=.)/s, ''));
  });
}

const KIND =
  /^(glob|relglob|rootglob|path|relpath|filepath|rootfilesin|re|relre|set|listfile0?|include|subinclude):(.*)$/s;

export function namesKind(pattern: string): boolean {
  return KIND.test(pattern);
}

/**
 * A test for one of Mercurial's file patterns, such as `src/**.c` or `path:docs`. With `folders`,
 * a glob that matches a folder matches all within it, as for `--include`.
 */
export function filePattern(
  pattern: string,
  options: { kind?: 'glob' | 'path'; folders?: boolean } = {},
): (path: Path) => boolean {
  const [, kind = options.kind ?? 'glob', body = pattern] = KIND.exec(pattern) ?? [];
  const plain = trimSlashes(posix.normalize(body)).replace(/^\.$/, '');
  const end = options.folders ? '(?:/|$)' : '$';
  const glob = (start: string): ((path: Path) => boolean) => safeRegExp(start + globToRegExp(plain) + end);
  switch (kind) {
    case 'path':
    case 'relpath':
      return (path) => plain === '' || path === plain || path.startsWith(`${plain}/`);
    case 'filepath':
      return (path) => path === plain;
    case 'rootfilesin':
      return (path) => folderOf(path) === plain;
    case 'glob':
    case 'rootglob':
      return glob('^');
    case 'relglob':
      return glob('(?:^|/)');
    case 're':
      return safeRegExp(`^(?:${body})`);
    case 'relre':
      return safeRegExp(body);
    default:
      throw new HgwebError('bad-request', `${kind}: patterns are not supported`);
  }
}
