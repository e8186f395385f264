import { HgwebError } from '../base/errors.js';
import { isFullNode, type Node } from '../base/text/bytes.js';
import { cut } from '../base/text/text.js';
import type { Request } from '../http/message.js';
import { readBody } from '../http/streams.js';
import { parseQuery } from '../http/url.js';

export const MAX_POSTED_ARGUMENTS = 32 << 20;

export class WireArguments {
  constructor(private readonly values: ReadonlyMap<string, string>) {}

  optional(name: string): string | undefined {
    return this.values.get(name);
  }

  text(name: string): string {
    const value = this.values.get(name);
    if (value === undefined) throw new HgwebError('bad-request', `the argument ${name} is missing`);
    return value;
  }

  flag(name: string, fallback = false): boolean {
    const value = this.values.get(name);
    return value === undefined ? fallback : value !== '' && value !== '0';
  }

  list(name: string): string[] {
    return (this.values.get(name) ?? '').split(',').filter(Boolean);
  }

  /** Nodes parted by spaces, or by hyphens within a pair. */
  nodes(name: string): Node[] {
    const nodes = (this.values.get(name) ?? '').split(/[ -]/).filter(Boolean);
    if (!nodes.every(isFullNode)) throw new HgwebError('bad-request', `the argument ${name} must be a list of nodes`);
    return nodes;
  }
}

/** A long value is spread over the headers NAME-1, NAME-2 and so on. */
export function spreadHeader(request: Pick<Request, 'headers'>, name: string): string {
  let value = '';
  for (let n = 1; request.headers[`${name}-${n}`] !== undefined; n++) value += request.headers[`${name}-${n}`];
  return value;
}

const postedLength = ({ headers }: Request): number => Number(headers['x-hgargs-post'] ?? 0);

function parseArguments(query: string, more: string): WireArguments {
  return new WireArguments(new Map([...parseQuery(query, '&'), ...parseQuery(more, '&')]));
}

/** Arguments come in the query, and in X-HgArg headers. Undefined if they come at the start of the body instead. */
export function argumentsInHead(request: Request): WireArguments | undefined {
  return postedLength(request) > 0 ? undefined : parseArguments(request.query, spreadHeader(request, 'x-hgarg'));
}

export async function readArguments(request: Request): Promise<WireArguments> {
  const inHead = argumentsInHead(request);
  if (inHead) return inHead;
  const body = await readBody(request, MAX_POSTED_ARGUMENTS);
  return parseArguments(request.query, body.toString('latin1', 0, postedLength(request)));
}

/* A batch is "command name=value,name=value;command …", with its four delimiters escaped. */
const BATCH_ESCAPES: Record<string, string> = { ':': ':c', ',': ':o', ';': ':s', '=': ':e' };
const BATCH_UNESCAPES = Object.fromEntries(Object.entries(BATCH_ESCAPES).map(([plain, escaped]) => [escaped, plain]));

export function escapeBatch(text: string): string {
  return text.replace(/[:,;=]/g, (delimiter) => BATCH_ESCAPES[delimiter]);
}

export function parseBatch(commands: string): [command: string, args: WireArguments][] {
  const unescape = (text = ''): string => text.replace(/:[cose]/g, (escaped) => BATCH_UNESCAPES[escaped]);
  return commands.split(';').map((call) => {
    const [command, args = ''] = cut(call, ' ');
    const pairs = args
      .split(',')
      .filter(Boolean)
      .map((pair) => cut(pair, '='));
    return [command, new WireArguments(new Map(pairs.map(([name, value]) => [unescape(name), unescape(value)])))];
  });
}
