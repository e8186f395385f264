import { parsedJson, type PeerAnswer } from './peer.js';
import type { Question } from './question.js';

/** The kinds of difference, worst first. */
export const DIFFERENCES = {
  exposed: 'The old server refuses, and the new one answers',
  unanswered: 'No whole answer',
  status: 'Another status',
  type: 'Another media type',
  bytes: 'Other bytes in a file, a patch or an archive',
  wire: 'Other heads, bookmarks or phases',
  json: 'JSON lacks a field, or has another value',
  feed: 'Other feed entries',
};

export interface Difference {
  readonly kind: keyof typeof DIFFERENCES;
  readonly detail: string;
}

const SHOWN_LENGTH = 60;
const shown = (value: unknown): string => (JSON.stringify(value) ?? 'nothing').slice(0, SHOWN_LENGTH);

/** Where `ours` fails to hold all that `theirs` does. It may have further fields. */
function firstLack(theirs: unknown, ours: unknown, at: string): string | undefined {
  if (!(theirs instanceof Object) || !(ours instanceof Object))
    return theirs === ours ? undefined : `${at} was ${shown(theirs)}, is ${shown(ours)}`;
  if (Array.isArray(theirs) && Array.isArray(ours) && theirs.length !== ours.length)
    return `${at} had ${theirs.length} items, has ${ours.length}`;
  for (const [key, value] of Object.entries(theirs)) {
    // The index takes this from a file's time, which a copy does not keep.
    if (key === 'lastchange' && at.startsWith('$.entries')) continue;
    const lack = firstLack(value, (ours as Record<string, unknown>)[key], `${at}.${key}`);
    if (lack) return lack;
  }
  return undefined;
}

const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

function elementText(entry: string, name: string): string {
  const text = new RegExp(`<${name}>([^<]*)`).exec(entry)?.[1] ?? '';
  const plain = text.replace(/&(?:#(\d{1,6})|(\w+));/g, (whole, code?: string, word?: string) =>
    code ? String.fromCodePoint(Number(code)) : (ENTITIES[word ?? ''] ?? whole),
  );
  return plain.replace(/[\p{Cc}\ufffd]/gu, '').trim();
}

/** What a reader knows each entry by, and shows of it. hgweb's feeds are not always well-formed, so no parser will do. */
function feedEntries(text: string): string[] {
  const entries = text.split(/<(?:entry|item)>/).slice(1);
  return entries.map((entry) =>
    ['id', 'link', 'title', 'updated', 'pubDate']
      .map((name) => elementText(entry, name))
      .filter(Boolean)
      .join(' '),
  );
}

/** Heads and keys come in no set order. */
const wordsOf = (text: string): string[] =>
  text
    .split(/[\n; ]/)
    .filter(Boolean)
    .sort();

function compareBodies(question: Question, old: PeerAnswer, current: PeerAnswer): Difference | undefined {
  const found = (kind: Difference['kind'], detail: string | undefined): Difference | undefined =>
    detail ? { kind, detail } : undefined;
  if (old.digest === current.digest) return undefined;
  if (old.text === undefined || current.text === undefined)
    return found('bytes', `SHA-256 was ${old.digest}, is ${current.digest}`);
  if (old.type.includes('json')) return found('json', firstLack(parsedJson(old.text), parsedJson(current.text), '$'));
  if (old.type.includes('xml'))
    return found('feed', firstLack(feedEntries(old.text), feedEntries(current.text), 'entries'));
  if (old.type === 'text/plain')
    return found('bytes', firstLack(old.text.split('\n'), current.text.split('\n'), 'lines'));
  // Each server says what it can do, and words its errors, in its own way.
  const isOwn = /[?&]cmd=(capabilities|hello)\b|namespace=namespaces/.test(question.path) || old.type.includes('error');
  const bothFail = old.text.startsWith('0 ') && current.text.startsWith('0 ');
  return isOwn || bothFail ? undefined : found('wire', firstLack(wordsOf(old.text), wordsOf(current.text), 'words'));
}

/** How the new server's answer differs in what programs rely on. */
export function compareAnswers(question: Question, old: PeerAnswer, current: PeerAnswer): Difference | undefined {
  const statuses = `was ${old.status}, is ${current.status}`;
  const refuses = ({ status, type }: PeerAnswer): boolean =>
    [401, 403, 404, 410].includes(status) || type === 'application/hg-error';
  if (refuses(old) && !refuses(current) && current.status >= 200 && current.status < 300)
    return { kind: 'exposed', detail: statuses };
  if (current.fault) return { kind: 'unanswered', detail: `from the new server: ${current.fault}` };
  if (old.fault) return { kind: 'unanswered', detail: `from the old server: ${old.fault}` };
  if (old.status !== current.status) return { kind: 'status', detail: statuses };
  if (old.status >= 300) return undefined;
  if (old.type !== current.type) return { kind: 'type', detail: `was ${old.type}, is ${current.type}` };
  return old.type === 'text/html' ? undefined : compareBodies(question, old, current);
}
