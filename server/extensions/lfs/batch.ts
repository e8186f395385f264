import { readBody, type Response, type Web } from '../../index.js';
import { findBlob, isStored, OID } from './blobs.js';

/* The batch API of Git LFS: the client lists objects, and is told where to get or put each. */
const MEDIA_TYPE = 'application/vnd.git-lfs+json';
const MAX_BATCH_BYTES = 16 << 20;
const LINK_SECONDS = 3600;

interface Batch {
  readonly operation?: unknown;
  readonly transfers?: unknown;
  readonly objects?: unknown;
}

function reply(status: number, value: object): Response {
  return { status, headers: { 'content-type': MEDIA_TYPE }, body: JSON.stringify(value) };
}

async function answerFor(web: Web, operation: 'upload' | 'download', object: unknown): Promise<object> {
  const { oid, size } = (object ?? {}) as { oid?: unknown; size?: unknown };
  const failed = (code: number, message: string): object => ({ oid, size, error: { code, message } });
  if (
    typeof oid !== 'string' ||
    !OID.test(oid) ||
    typeof size !== 'number' ||
    !Number.isSafeInteger(size) ||
    size < 0
  ) {
    return failed(422, 'An object needs a SHA-256 as its oid, and a size');
  }
  const stored = findBlob(web, oid);
  if (operation === 'upload' && (await isStored(web, oid, size))) return { oid, size };
  if (operation === 'download' && !stored) return failed(404, 'The object does not exist');
  if (operation === 'download' && stored?.size !== size) return failed(422, 'The stored object has another size');

  const { authorization } = web.request.headers;
  const header = { Accept: 'application/vnd.git-lfs', ...(authorization && { Authorization: authorization }) };
  const href = `${web.links.origin}${web.links.home}.hg/lfs/objects/${oid}${operation === 'upload' ? `?size=${size}` : ''}`;
  return { oid, size, actions: { [operation]: { href, header, expires_in: LINK_SECONDS } } };
}

export async function answerBatch(web: Web): Promise<Response> {
  const { request } = web;
  if (!request.headers['content-type']?.startsWith(MEDIA_TYPE))
    return reply(415, { message: `The request must be ${MEDIA_TYPE}` });
  const text = (await readBody(request, MAX_BATCH_BYTES)).toString();
  let batch: Batch;
  try {
    batch = (JSON.parse(text) ?? {}) as Batch;
  } catch {
    return reply(400, { message: 'The request is not JSON' });
  }
  const { operation, objects, transfers = ['basic'] } = batch;
  if ((operation !== 'upload' && operation !== 'download') || !Array.isArray(objects)) {
    return reply(422, { message: 'The request needs an operation, upload or download, and a list of objects' });
  }
  if (!Array.isArray(transfers) || !transfers.includes('basic'))
    return reply(422, { message: 'Only the basic transfer is supported' });
  web.demand(operation === 'upload' ? 'push' : 'pull');
  const answers: object[] = [];
  for (const object of objects) answers.push(await answerFor(web, operation, object));
  return reply(200, { transfer: 'basic', objects: answers });
}
