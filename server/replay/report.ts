import { ensure } from '../base/collections.js';
import { compareAnswers, DIFFERENCES } from './compare.js';
import { documentedAs } from './documented.js';
import type { Answer, Peer } from './peer.js';
import type { Question } from './question.js';

const EXAMPLES_SHOWN = 3;
/** With a smaller share of real answers, the two servers probably agree only in not being reached. */
const LEAST_REAL_SHARE = 1 / 5;
const SITE_FILE = /\/static\/|\/(favicon\.ico|robots\.txt)$/;
const INDEX = /^\/(\?|$)/;

interface Group {
  count: number;
  readonly examples: string[];
}

/** What was found, by kind. It keeps only a few examples of each, however long the run. */
export class Report {
  asked = 0;
  differing = 0;
  /** How many requests got something of a repository from either server, and not a refusal, a redirect or a 404. */
  real = 0;
  private readonly groups = new Map<string, Group>();
  private readonly documented = new Map<string, Group>();

  constructor(
    private readonly oldServer: Peer,
    private readonly hasIndex: boolean,
  ) {}

  get isConclusive(): boolean {
    return this.differing > 0 || (this.real > 0 && this.real >= this.asked * LEAST_REAL_SHARE);
  }

  async add(question: Question, old: Answer, current: Answer): Promise<void> {
    const { path } = question;
    const succeeds = ({ status, type }: Answer): boolean =>
      status >= 200 && status < 300 && type !== 'application/hg-error';
    this.asked++;
    if ([old, current].some(succeeds) && !SITE_FILE.test(path) && !(this.hasIndex && INDEX.test(path))) this.real++;
    const difference = compareAnswers(question, old, current);
    if (!difference) return;
    const subject = await documentedAs(question, old, current, this.oldServer);
    if (!subject) this.differing++;
    const group = ensure(subject ? this.documented : this.groups, subject ?? difference.kind, (): Group => ({
      count: 0,
      examples: [],
    }));
    if (++group.count <= (subject ? 1 : EXAMPLES_SHOWN))
      group.examples.push(`${question.method} ${question.path}: ${difference.detail}`);
  }

  lines(): string[] {
    const section = (title: string, group: Group | undefined, indent = ''): string[] =>
      group ? [`${indent}${title}: ${group.count}`, ...group.examples.map((example) => `${indent}  ${example}`)] : [];
    return [
      ...Object.entries(DIFFERENCES).flatMap(([kind, title]) => section(title, this.groups.get(kind))),
      ...(this.documented.size > 0 ? ['Documented differences'] : []),
      ...[...this.documented].flatMap(([subject, group]) => section(subject, group, '  ')),
    ];
  }
}
