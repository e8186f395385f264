import { HgwebError } from '../base/errors.js';
import { expectMemory } from '../base/memory/budget.js';
import { isFullNode, type Node } from '../base/text/bytes.js';
import type { Request } from '../http/message.js';
import { readBody } from '../http/streams.js';
import { parseQuery, type Params } from '../http/url.js';

export const MAX_POSTED_ARGUMENTS = 32 << 20;
/** As text, decoded, and split into nodes. */
const COPIES_TO_PARSE = 4;

export class WireArguments {
  constructor(private readonly values: ReadonlyMap<string, string>) {}

  optional(name: string): string | undefined {
    return this.values.get(name);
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

export const postedLength = ({ headers }: Request): number => Number(headers['x-hgargs-post'] ?? 0);

/** Arguments come in the query, and then either in X-HgArg headers or, `posted`, at the start of the body. */
export function parseArguments(request: Request, posted?: string): Params {
  const more = posted ?? spreadHeader(request, 'x-hgarg');
  return new Map([...parseQuery(request.query, '&'), ...parseQuery(more, '&')]);
}

/** Undefined if they come in the body instead. */
export function argumentsInHead(request: Request): WireArguments | undefined {
  return postedLength(request) > 0 ? undefined : new WireArguments(parseArguments(request));
}

export async function readArguments(request: Request): Promise<Params> {
  const length = postedLength(request);
  const body = length > 0 ? await readBody(request, MAX_POSTED_ARGUMENTS) : undefined;
  expectMemory((body?.length ?? 0) * COPIES_TO_PARSE);
  return parseArguments(request, body?.toString('latin1', 0, length));
}
