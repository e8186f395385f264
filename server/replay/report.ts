import { ensure } from '../base/collections.js';
import { compareAnswers, DIFFERENCES } from './compare.js';
import { documentedAs } from './documented.js';
import type { Answer } from './peer.js';
import type { Question } from './question.js';

const EXAMPLES_SHOWN = 3;

interface Group {
  count: number;
  readonly examples: string[];
}

/** What was found, by kind. It keeps only a few examples of each, however long the run. */
export class Report {
  asked = 0;
  differing = 0;
  private readonly groups = new Map<string, Group>();
  private readonly documented = new Map<string, Group>();

  add(question: Question, old: Answer, current: Answer): void {
    this.asked++;
    const difference = compareAnswers(question, old, current);
    if (!difference) return;
    const subject = documentedAs(question, old, current);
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
