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

const unescape = (text = ''): string => text.replace(/:[cose]/g, (escaped) => UNESCAPES[escaped]);

/** Each call is taken apart only when it is reached. */
export function* callsOf(commands = ''): Generator<[command: string, args: Params]> {
  for (const call of commands.split(';')) {
    const [command, args = ''] = cut(call, ' ');
    const pairs = args
      .split(',')
      .filter(Boolean)
      .map((pair) => cut(pair, '='));
    yield [command, new Map(pairs.map(([name, value]) => [unescape(name), unescape(value)]))];
  }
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
    const escaped = text.replace(/[:,;=]/g, (delimiter) => ESCAPES[delimiter]);
    this.size += escaped.length;
    if (this.size > MAX_BATCH_ANSWER) throw new HgwebError('bad-request', 'this batch asks for too much');
    this.texts.push(escaped);
  }

  get text(): string {
    return this.texts.join(';');
  }
}
