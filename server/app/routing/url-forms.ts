import { HgwebError } from '../../base/errors.js';
import { cut } from '../../base/text/text.js';
import { parseQuery, type Params } from '../../http/url.js';

/** What a URL asks of a repository. With no command, it is the front page. */
export interface CommandUrl {
  readonly command: string | undefined;
  readonly params: Params;
  /** A request header that affects the meaning of this URL, for `Vary`. */
  readonly vary?: string;
}

/** Early hgweb's `?cs=NODE` forms: the command, and the parameter that the value stands for. */
const SHORT_FORMS = new Map<string, [command: string, parameter?: string]>([
  ['cl', ['changelog', 'node']],
  ['sl', ['shortlog', 'node']],
  ['cs', ['changeset', 'node']],
  ['f', ['file', 'filenode']],
  ['fl', ['filelog', 'filenode']],
  ['fd', ['filediff', 'node']],
  ['fa', ['annotate', 'filenode']],
  ['mf', ['manifest', 'manifest']],
  ['ca', ['archive', 'node']],
  ['tags', ['tags']],
  ['tip', ['changeset']],
  ['static', ['static', 'file']],
]);

/** `path` is decoded, and relative to the repository: "json-file/tip/src/main.c". */
export function parseCommandUrl(
  path: string,
  query: string,
  isCommand: (name: string) => boolean,
  userAgent = '',
): CommandUrl {
  const pairs = parseQuery(query);
  if (pairs.filter(([name]) => name === 'linerange').length > 1)
    throw new HgwebError('bad-request', 'linerange may be given only once');
  const params = new Map(pairs);
  if (params.has('cmd') || path === '') {
    for (const [name, value] of params.has('cmd') ? [] : pairs) {
      const [command, parameter] = SHORT_FORMS.get(name) ?? [];
      if (command) params.set('cmd', command);
      if (parameter && value) params.set(parameter, value);
    }
    if (params.has('path') && !params.has('file')) params.set('file', params.get('path') ?? '');
    return { command: params.get('cmd') || undefined, params };
  }

  const [word, rest = ''] = cut(path, '/');
  const dash = isCommand(word) ? -1 : word.lastIndexOf('-');
  const command = word.slice(dash + 1);
  if (dash >= 0) params.set('style', word.slice(0, dash));
  // `hg import URL` wants a patch.
  if (command === 'raw' || (command === 'rev' && userAgent.includes('mercurial'))) params.set('style', 'raw');
  const [node, file] = command === 'static' ? ['', rest] : cut(rest, '/');
  if (node) params.set('node', node.replaceAll('%2F', '/'));
  if (file !== undefined) params.set('file', file);
  return { command: command || undefined, params, vary: command === 'rev' ? 'User-Agent' : undefined };
}
