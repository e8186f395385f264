/* Operators write regular expressions in Python's syntax. These are for trusted text only. */

const ANCHORS: Record<string, string> = { '\\A': '(?<![^])', '\\Z': '(?![^])' };
const ESCAPES: Record<string, string> = { n: '\n', t: '\t', r: '\r', '\\': '\\' };

/** `given` are Python's letters for flags, and `g`. */
export function pythonRegExp(written: string, given = ''): RegExp {
  const inline = /^\(\?([ailmsux]+)\)/.exec(written);
  const flags = given + (inline?.[1] ?? '');
  const translate = (token: string): string => {
    if (flags.includes('x') && /^[\s#]/.test(token)) return '';
    if (token === '$') return flags.includes('m') ? '(?=\\n|(?![^]))' : '(?=\\n?(?![^]))';
    if (token === '.') return flags.includes('s') ? '.' : '[^\\n]';
    return ANCHORS[token] ?? token.replace(/^(\[\^?)\]/, '$1\\]');
  };
  const tokens = flags.includes('x')
    ? /\\.|\[\^?\]?(?:\\.|[^\]])*\]|[$.]|\s+|#.*/g
    : /\\.|\[\^?\]?(?:\\.|[^\]])*\]|[$.]/g;
  const source = written
    .slice(inline?.[0].length ?? 0)
    .replaceAll('(?P<', '(?<')
    .replace(/\(\?P=(\w+)\)/g, '\\k<$1>')
    .replace(tokens, translate);
  return new RegExp(source, [...new Set(flags.replace(/[alux]/g, ''))].join(''));
}

function groupReference(group: string): string {
  if (group === '0') return '$&';
  return /^\d+$/.test(group) ? `$${group.padStart(2, '0')}` : `$<${group}>`;
}

/** A replacement with `\1` or `\g<name>`, in the form that `String.replace` takes. */
export function pythonReplacement(written: string): string {
  return written.replace(
    /\$|\\(?:(\d\d?)|g<(\w+)>|([ntr\\]))/g,
    (_, number?: string, name?: string, letter?: string) => {
      const group = number ?? name;
      if (group !== undefined) return groupReference(group);
      return letter === undefined ? '$$' : ESCAPES[letter];
    },
  );
}
