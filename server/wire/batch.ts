import { HgwebError } from '../base/errors.js';
import { cut } from '../base/text/text.js';
import type { Params } from '../http/url.js';

/*
 * A batch is "command name=value,name=value;command …", and its answer is "text;text;…". Both have their
 * four delimiters escaped.
 */
const ESCAPES: Record<string, string> = { ':': ':c', ',': ':o', ';': ':s', '=': ':e' };
const UNESCAPES = Object.fromEntries(Object.entries(ESCAPES).map(([plain, escaped]) => [escaped, plain]));

export const MAX_BATCH_ANSWER = 64 << 20;
const MOST_TOGETHER = 1000;

type BatchCall = [command: string, args: Params];

const escape = (text: string): string => text.replace(/[:,;=]/g, (delimiter) => ESCAPES[delimiter]);
const unescape = (text = ''): string => text.replace(/:[cose]/g, (escaped) => UNESCAPES[escaped]);

/** Each call is taken apart only when it is reached. */
export function* callsOf(commands = ''): Generator<BatchCall> {
  for (const call of commands.split(';')) {
    const [command, args = ''] = cut(call, ' ');
    const pairs = args
      .split(',')
      .filter(Boolean)
      .map((pair) => cut(pair, '='));
    yield [command, new Map(pairs.map(([name, value]) => [unescape(name), unescape(value)]))];
  }
}

function batchOf(calls: readonly BatchCall[]): BatchCall {
  const pairs = (args: Params): string[] => Array.from(args, (pair) => pair.map(escape).join('='));
  const written = calls.map(([command, args]) => `${command} ${pairs(args).join(',')}`);
  return ['batch', new Map([['cmds', written.join(';')]])];
}

/** The same calls in their order, in batches but for those that go `alone`. Each is short work to write. */
export function* parted(calls: Iterable<BatchCall>, alone: ReadonlySet<string>): Generator<BatchCall> {
  const together: BatchCall[] = [];
  for (const call of calls) {
    const isAlone = alone.has(call[0]);
    if (!isAlone) together.push(call);
    if (together.length >= (isAlone ? 1 : MOST_TOGETHER)) yield batchOf(together.splice(0));
    if (isAlone) yield call;
  }
  if (together.length > 0) yield batchOf(together);
}

export function namesIn(commands = ''): string[] {
  return commands.split(';').map((call) => cut(call, ' ')[0]);
}

export function unbatchable(command: string): HgwebError {
  return new HgwebError('bad-request', `${command} cannot be part of a batch`);
}

export class BatchAnswer {
  private readonly texts: string[] = [];
  private size = 0;

  add(text: string): void {
    this.addBatch(escape(text));
  }

  /** Adds the answer to another batch. */
  addBatch(escaped: string): void {
    this.size += escaped.length;
    if (this.size > MAX_BATCH_ANSWER) throw new HgwebError('bad-request', 'this batch asks for too much');
    this.texts.push(escaped);
  }

  get text(): string {
    return this.texts.join(';');
  }
}
