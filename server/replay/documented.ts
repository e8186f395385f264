import { cut } from '../base/text/text.js';
import { decodeUrl } from '../http/url.js';
import { compareAnswers } from './compare.js';
import { CORRECTIONS, type Case } from './corrections.js';
import { parsedJson, type PeerAnswer, type Peer } from './peer.js';
import { isStatic, namesFile, type Question } from './question.js';

const isAnswered = ({ status }: PeerAnswer): boolean => status === 200;
const says = ({ text = '' }: PeerAnswer, words: RegExp): boolean => words.test(text);
const bothAnswer = ({ old, current }: Case): boolean => isAnswered(old) && isAnswered(current) && !current.fault;

const LFS_POINTER = /version https:\/\/git-lfs\.github\.com\/spec\/v1/;
const WORKING_COPY = /\/(wdir\(\)|f{12,40})($|[/?.])/;
const CONTEXT = /(?<=[?&])context=[^&]*&?/;

/** The rows of docs/differences.md that account for a whole answer. None of them may hide a refusal by rule. */
const DOCUMENTED: Record<string, (found: Case) => boolean> = {
  'hgweb fails, or sends a broken body': ({ old, current }) =>
    current.status > 0 &&
    current.status < 500 &&
    !current.fault &&
    (old.status === 500 ||
      (isAnswered(old) &&
        (!!old.fault || (old.type.includes('json') && !!old.text && parsedJson(old.text) === undefined)))),
  'A style that a command lacks': ({ old, current }) =>
    old.status === 403 && /not in template map/.test(old.text ?? '') && current.status < 500,
  "hgweb's own static files": ({ path, old, current }) =>
    isStatic(path) && old.status !== 401 && old.status !== 403 && current.status < 500,
  Help: ({ path, old, current }) =>
    /(\/|-)help($|[/?])/.test(path) && !namesFile(path) && isAnswered(old) && current.status < 500,
  'A file name that is not ASCII': ({ path, old, current }) =>
    /\/.*%[89a-f]\w/i.test(cut(path, '?')[0]) &&
    old.status === 404 &&
    /not found in manifest|path not found/.test(old.text ?? '') &&
    isAnswered(current),
  '";" in a query': ({ path, old, current }) =>
    /\?.*;/.test(path) && old.status !== 401 && old.status !== 403 && current.status < 500,
  'A limit on the size of an answer': ({ old, current }) => isAnswered(old) && current.status === 422,
  'A revision with no files': ({ path, old, current }) =>
    current.status === 404 &&
    ((path.includes('archive') &&
      (isAnswered(old) || says(old, /no files match/)) &&
      says(current, /no files to archive/)) ||
      (isAnswered(old) &&
        says(old, /^\n+$|"directories": \[\],\s*"files": \[\]/) &&
        says(current, /is not in revision/))),
  'A path inside a nested repository that is not published': ({ old, current }) =>
    old.status === 403 && says(old, /inside nested repo/) && current.status === 404,
  'A hash prefix shared with a concealed changeset': ({ old, current }) =>
    says(old, /ambiguous identifier/) && (old.status === 404 || old.type.includes('mercurial')) && isAnswered(current),
  'LFS files in diffs and annotate': (found) =>
    bothAnswer(found) &&
    /(^|[/-])(rev|changeset|(file)?diff|annotate|comparison)\//.test(found.path) &&
    says(found.current, LFS_POINTER) &&
    !says(found.old, LFS_POINTER),
  'The working copy': ({ path, old, current }) =>
    WORKING_COPY.test(decodeUrl(path)) && isAnswered(old) && current.status === 404,
  'A data style, with a lone map that makes HTML': (found) =>
    bothAnswer(found) &&
    found.old.type === 'text/html' &&
    /(style=|\/)(json|raw|atom|rss)($|[&-])/.test(found.path) &&
    !found.path.includes('/raw-file/'),
};

/** The row of the manual that accounts for all that differs between two answers, if one does. */
export async function documentedAs(
  question: Question,
  old: PeerAnswer,
  current: PeerAnswer,
  [oldServer, newServer]: readonly Peer[],
): Promise<string | undefined> {
  const found = { path: question.path, old, current, oldServer };
  const whole = Object.keys(DOCUMENTED).find((subject) => DOCUMENTED[subject](found));
  if (whole || !bothAnswer(found) || old.text === undefined) return whole;
  // hgweb ignores this parameter, so its answer should be ours without it.
  if (CONTEXT.test(question.path)) {
    const plain = await newServer.ask({ ...question, path: question.path.replace(CONTEXT, '') });
    if (!compareAnswers(question, old, plain)) return '"context" on a diff';
  }
  let { text } = old;
  for (const [subject, corrections] of Object.entries(CORRECTIONS)) {
    for (const correct of corrections) text = (await correct(text, found)) ?? text;
    if (!compareAnswers(question, { ...old, text }, current)) return subject;
  }
  return undefined;
}
