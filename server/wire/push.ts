import { asBuffer } from '../base/bytes.js';
import { printable } from '../base/text.js';
import { isStream, type Response } from '../http/message.js';
import { encodePart, MAGIC, uint32 } from './bundle2.js';
import type { WireCall } from './call.js';
import { handOver } from './handover.js';
import { MEDIA_TYPE } from './replies.js';

/** Far above the ids that Mercurial gives the parts of its reply. */
const OUR_PART_ID = 2 ** 30;

/** Adds text to Mercurial's reply: as a part of a bundle2, or after the plain "result, output" form. */
function withOutput(reply: Buffer, text: Buffer): Buffer {
  if (reply.toString('latin1', 0, MAGIC.length) !== MAGIC) return Buffer.concat([reply, text]);
  const end = uint32(0);
  return Buffer.concat([
    reply.subarray(0, -end.length),
    ...encodePart({ type: 'output', payload: [text] }, OUR_PART_ID),
    end,
  ]);
}

/** Hands a push over, and then lets extensions say something to the person who made it. */
export async function push(call: WireCall): Promise<Response> {
  const before = call.web.repo.dag.length;
  const response = await handOver(call);
  const { body } = response;
  if (
    response.status !== 200 ||
    response.headers['content-type'] !== MEDIA_TYPE ||
    typeof body === 'string' ||
    isStream(body)
  )
    return response;

  const after = call.afresh();
  const lines: string[] = [];
  // The push has landed by now, so a failure here must not make it look refused.
  for (const listener of call.repository.table.pushListeners) {
    try {
      const added = Array.from({ length: after.repo.dag.length - before }, (_, i) => before + i).filter((rev) =>
        after.repo.has(rev),
      );
      if (added.length > 0) lines.push(...(await listener(after, added)));
    } catch (error) {
      call.report(error);
    }
  }
  if (lines.length === 0) return response;
  return {
    ...response,
    body: withOutput(asBuffer(body), Buffer.from(lines.map((line) => `${printable(line)}\n`).join(''))),
  };
}
