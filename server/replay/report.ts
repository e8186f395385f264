import { ensure } from '../base/collections.js';
import { compareAnswers, DIFFERENCES } from './compare.js';
import { documentedAs } from './documented.js';
import type { PeerAnswer, Peer } from './peer.js';
import { asksForData, isStatic, type Question } from './question.js';

const EXAMPLES_SHOWN = 3;
/** With a smaller share of real answers, the two servers probably agree only in not being reached. */
const LEAST_REAL_SHARE = 1 / 5;
const INDEX = /^\/(\?|$)/;

/** Whether a pair of answers says something of a repository. A failure does not, nor does a page that answers any URL. */
function isReal({ path }: Question, answers: readonly PeerAnswer[]): boolean {
  const succeeds = ({ status, type }: PeerAnswer): boolean =>
    status >= 200 && status < 300 && type !== 'application/hg-error';
  const isVoid = (answer: PeerAnswer): boolean =>
    answer.status >= 500 || !!answer.fault || (succeeds(answer) && answer.type === 'text/html' && asksForData(path));
  return answers.some(succeeds) && !answers.some(isVoid) && !isStatic(path);
}

interface FindingGroup {
  count: number;
  readonly examples: string[];
}

/** What was found, by kind. It keeps only a few examples of each, however long the run. */
export class Report {
  asked = 0;
  differing = 0;
  real = 0;
  private readonly groups = new Map<string, FindingGroup>();
  private readonly documented = new Map<string, FindingGroup>();

  constructor(
    private readonly servers: readonly [old: Peer, current: Peer],
    private readonly hasIndex: boolean,
  ) {}

  get isConclusive(): boolean {
    return this.differing > 0 || (this.real > 0 && this.real >= this.asked * LEAST_REAL_SHARE);
  }

  async add(question: Question, old: PeerAnswer, current: PeerAnswer): Promise<void> {
    this.asked++;
    if (isReal(question, [old, current]) && !(this.hasIndex && INDEX.test(question.path))) this.real++;
    const difference = compareAnswers(question, old, current);
    if (!difference) return;
    const subject = await documentedAs(question, old, current, this.servers);
    if (!subject) this.differing++;
    const group = ensure(subject ? this.documented : this.groups, subject ?? difference.kind, (): FindingGroup => ({
      count: 0,
      examples: [],
    }));
    if (++group.count <= (subject ? 1 : EXAMPLES_SHOWN))
      group.examples.push(`${question.method} ${question.path}: ${difference.detail}`);
  }

  lines(): string[] {
    const section = (title: string, group: FindingGroup | undefined, indent = ''): string[] =>
      group ? [`${indent}${title}: ${group.count}`, ...group.examples.map((example) => `${indent}  ${example}`)] : [];
    return [
      ...Object.entries(DIFFERENCES).flatMap(([kind, title]) => section(title, this.groups.get(kind))),
      ...(this.documented.size > 0 ? ['Documented differences'] : []),
      ...[...this.documented].flatMap(([subject, group]) => section(subject, group, '  ')),
    ];
  }
}
