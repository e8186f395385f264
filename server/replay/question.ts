import { cut } from '../base/text/text.js';
import { parseQuery } from '../http/url.js';
import { spreadHeader } from '../wire/arguments.js';

/** One request, to be sent to both servers. */
export interface Question {
  readonly method: 'GET' | 'HEAD';
  /** Below each server's own address, with its query: "/project/json-log?revcount=5". */
  readonly path: string;
  /** The wire protocol's own. */
  readonly headers?: Readonly<Record<string, string>>;
}

const WRITES = /unbundle|pushkey|putlfile/;

/** All of its parameters, wherever they are sent. */
function parametersOf({ path, headers = {} }: Question): [name: string, value: string][] {
  const text = `${cut(path, '?')[1] ?? ''}&${spreadHeader({ headers }, 'x-hgarg')}`;
  // Versions of hgweb differ in whether a semicolon parts them.
  return [...parseQuery(text), ...parseQuery(text, '&')];
}

/** Old servers took a push by GET, and a batch can hold one. */
export function mayWrite(question: Question): boolean {
  return parametersOf(question).some(([name, value]) => (name === 'cmd' || name === 'cmds') && WRITES.test(value));
}

const OF_A_FILE = /\/(?:[\w-]+-)?(?:file|raw|manifest|annotate|diff|filediff|comparison|log|filelog|archive)\/[^/]+\/./;

/** Whether a URL names a file in a repository, whose path may look like any other address. */
export const namesFile = (path: string): boolean => OF_A_FILE.test(cut(path, '?')[0]);

/** Whether a URL is for one of the server's own static files. */
export function isStatic(path: string): boolean {
  return /\/static\/|\/(favicon\.ico|robots\.txt)$/.test(path) && !namesFile(path);
}

/** Whether a URL asks for something that is not a page. */
export function asksForData(path: string): boolean {
  return /[?&]cmd=(heads|branchmap|listkeys|lookup|capabilities|batch|known|getbundle)\b|(style=|\/)(json|raw|atom|rss)($|[&-])|\/archive\//.test(
    path,
  );
}
