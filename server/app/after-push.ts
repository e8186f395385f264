import { NODE_BYTES, type Rev } from '../base/text/bytes.js';
import { printable } from '../base/text/text.js';
import { checkpoint } from '../base/work/interrupt.js';
import type { Response } from '../http/message.js';
import { reply } from '../wire/replies.js';
import type { RepositoryContext } from './context.js';
import { reportFailure } from './failure.js';

const NODE_DIGITS = 2 * NODE_BYTES;

/** Tells the extensions which changesets a push has added, and answers with their lines for whoever made it. */
export async function tellOfPush(web: RepositoryContext, nodes: string): Promise<Response> {
  const added: Rev[] = [];
  for (let at = 0; at < nodes.length; at += NODE_DIGITS) {
    checkpoint();
    const rev = web.repo.revOf(nodes.slice(at, at + NODE_DIGITS));
    if (rev !== undefined) added.push(rev);
  }
  const lines: string[] = [];
  for (const listener of added.length > 0 ? web.repository.table.pushListeners : []) {
    try {
      lines.push(...(await listener(web, added)));
    } catch (error) {
      reportFailure(error, web.exchange);
    }
  }
  return reply(Buffer.from(lines.map((line) => `${printable(line)}\n`).join('')));
}
