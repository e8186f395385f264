import { cut } from '../base/text/text.js';
import { parsedJson } from './compare.js';
import type { Answer } from './peer.js';
import type { Question } from './question.js';

interface Case {
  readonly path: string;
  readonly old: Answer;
  readonly current: Answer;
}

const isAnswered = ({ status }: Answer): boolean => status === 200;

/** The rows of docs/differences.md that can be told from a pair of answers. None of them may hide a refusal by rule. */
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
    /\/static\/|\/(favicon\.ico|robots\.txt)$/.test(path) &&
    old.status !== 401 &&
    old.status !== 403 &&
    current.status < 500,
  Help: ({ path, old, current }) => /(\/|-)help($|[/?])/.test(path) && isAnswered(old) && current.status < 500,
  'A file name that is not ASCII': ({ path, old, current }) =>
    /\/.*%[89a-f]\w/i.test(cut(path, '?')[0]) &&
    old.status === 404 &&
    /not found in manifest|path not found/.test(old.text ?? '') &&
    isAnswered(current),
  '";" in a query': ({ path, old, current }) =>
    /\?.*;/.test(path) && old.status !== 401 && old.status !== 403 && current.status < 500,
  'A limit on the size of an answer': ({ old, current }) => isAnswered(old) && current.status === 422,
};

export function documentedAs(question: Question, old: Answer, current: Answer): string | undefined {
  return Object.keys(DOCUMENTED).find((subject) => DOCUMENTED[subject]({ path: question.path, old, current }));
}
