import { encodePart, MAGIC, uint32 } from './bundle2.js';

/** Far above the ids that Mercurial gives the parts of its reply. */
const OUR_PART_ID = 2 ** 30;

/** Adds text to Mercurial's reply: as a part of a bundle2, or after the plain "result, output" form. */
export function withOutput(reply: Buffer, text: Buffer): Buffer {
  if (reply.toString('latin1', 0, MAGIC.length) !== MAGIC) return Buffer.concat([reply, text]);
  const end = uint32(0);
  return Buffer.concat([
    reply.subarray(0, -end.length),
    ...encodePart({ type: 'output', payload: [text] }, OUR_PART_ID),
    end,
  ]);
}
