import { asBuffer } from '../base/text/bytes.js';
import { isStream, type Response } from '../http/message.js';
import { encodePart, MAGIC, partHeaders, uint32 } from './bundle2.js';
import { ERROR_TYPE } from './replies.js';

/** Far above the ids that Mercurial gives the parts of its reply. */
const OUR_PART_ID = 2 ** 30;

const isBundle2 = (reply: Buffer): boolean => reply.toString('latin1', 0, MAGIC.length) === MAGIC;

/** Why Mercurial did not apply a push. */
export interface Rejection {
  /** Another push came first, and changed the heads that this one was made for. */
  readonly isRace: boolean;
  readonly message: string | undefined;
}

/** Mercurial's reply to `unbundle` or `pushkey` has the status 200 either way. Undefined if it reports success. */
export function rejectionIn({ headers, body }: Response): Rejection | undefined {
  if (isStream(body)) return undefined;
  const reply = typeof body === 'string' ? Buffer.from(body) : asBuffer(body);
  if (isBundle2(reply)) {
    const part = [...partHeaders(reply)].find(({ type }) => type.startsWith('error:'));
    const details = (): string => [part?.type, ...(part?.params ?? [])].join(' ').replaceAll(',', '=');
    return part && { isRace: part.type === 'error:pushraced', message: part.params.get('message') ?? details() };
  }
  // The plain form is a result, which is 0 for a failure, and then the output.
  const lines = reply.toString().trim().split('\n');
  if (headers['content-type'] !== ERROR_TYPE && lines.shift() !== '0') return undefined;
  return { isRace: false, message: lines.join(' ') || undefined };
}

/** Adds text to Mercurial's reply: as a part of a bundle2, or after the plain "result, output" form. */
export function withOutput(reply: Buffer, text: Buffer): Buffer {
  if (!isBundle2(reply)) return Buffer.concat([reply, text]);
  const end = uint32(0);
  return Buffer.concat([
    reply.subarray(0, -end.length),
    ...encodePart({ type: 'output', payload: [text] }, OUR_PART_ID),
    end,
  ]);
}
