import type { RstContext } from '../context.js';
import { anchor, type RstNode } from '../nodes.js';
import { BODY } from './body.js';
import { callOf, type Directive } from './call.js';
import { IMAGES } from './images.js';
import { PARTS } from './parts.js';
import { REPLACEMENTS } from './replacements.js';
import { TABLES } from './tables.js';

/* `include` is not among them, and none has the option `file` or `url`: no directive reads anything. */
const AS_BLOCKS = new Map(Object.entries({ ...BODY, ...IMAGES, ...PARTS, ...TABLES }));
const IN_SUBSTITUTIONS = new Map<string, Directive>(
  Object.entries({ ...REPLACEMENTS, image: IMAGES.image, raw: BODY.raw }),
);

/** `block` is what follows the two colons. Undefined if it is to be shown as written. */
export function runDirective(written: string, block: readonly string[], context: RstContext): RstNode[] | undefined {
  const name = written.toLowerCase();
  const directive = AS_BLOCKS.get(name);
  const call = directive && callOf(name, block, directive);
  const nodes = call && directive.run(call, context);
  const label = call?.options.get('name');
  return nodes && label ? [anchor(context.targets.place(label)), ...nodes] : nodes;
}

export function runInSubstitution(
  written: string,
  block: readonly string[],
  substitution: string,
  context: RstContext,
): RstNode[] | undefined {
  const name = written.toLowerCase();
  const directive = IN_SUBSTITUTIONS.get(name);
  const call = directive && callOf(name, block, directive);
  return call && directive.run({ ...call, substitution }, context);
}
