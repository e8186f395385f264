import { posix } from 'node:path';
import type * as Re2 from 're2js';
import type { Path } from '../../base/bytes.js';
import { HgwebError } from '../../base/errors.js';
import { lazyLibrary } from '../../base/libraries.js';
import { escapeRegExp, folderOf, trimSlashes } from '../../base/text.js';

const re2 = lazyLibrary<typeof Re2>('re2js');

/** A test for a regular expression that takes linear time, so that it may come from anyone. */
export function safeRegExp(source: string): (text: string) => boolean {
  const { RE2JS } = re2();
  try {
    const compiled = RE2JS.compile(source);
    return (text) => compiled.matcher(text).find();
  } catch {
    throw new HgwebError('bad-request', `invalid pattern: ${source}`);
  }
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
