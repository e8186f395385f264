import type { Budget } from './budget.js';
import type { Footnotes } from './footnotes.js';
import type { RstNode } from './nodes.js';
import type { Roles } from './roles.js';
import type { Outline } from './sections.js';
import type { Substitutions } from './substitutions.js';
import type { Targets } from './targets.js';

/** One document while it is read: what it has defined, and the way to read what a construct holds. */
export interface RstContext {
  readonly budget: Budget;
  readonly targets: Targets;
  readonly footnotes: Footnotes;
  readonly substitutions: Substitutions;
  readonly sections: Outline;
  readonly roles: Roles;
  /** What directives have put above and below the document. */
  readonly margins: Record<'header' | 'footer', RstNode[][]>;
  /** Filled once all targets are known, if a directive has asked for it. */
  targetNotes?: RstNode[];
  /** Whether what is being read is within no other construct, where alone a section can begin. */
  readonly isAtTop: boolean;
  blocks(lines: readonly string[]): RstNode[];
  inline(text: string): RstNode[];
  /** The present time, in a format of strftime's. */
  readonly now: (format: string) => string;
}
