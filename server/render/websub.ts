import { pythonRegExp, pythonReplacement } from '../base/text/python-regexp.js';
import { expectWork } from '../base/work/interrupt.js';
import type { Config } from '../config/config.js';

/** One line of `[websub]`: `s/pattern/replacement/flags`, in Python's syntax, applied to escaped HTML. */
export interface Substitution {
  readonly pattern: RegExp;
  readonly replacement: string;
}

/**
 * The pattern takes all that it can, so it may hold the delimiter: only the last two delimiters end
 * it and the replacement. An escaped delimiter is the plain character, with whatever that means there.
 */
function split(rule: string): { pattern: string; replacement: string; flags: string } {
  const mark = rule[1] ?? '/';
  const last = rule.lastIndexOf(mark);
  const isEscaped = (at: number): boolean => rule[at - 1] === '\\' && rule[at - 2] !== '\\';
  let middle = last - 1;
  while (middle > 2 && (rule[middle] !== mark || isEscaped(middle))) middle--;
  const flags = rule.slice(last + 1);
  if (rule[0] !== 's' || middle <= 2 || !/^[ilmsux]*$/.test(flags))
    throw new Error('expected s/pattern/replacement/flags');
  const unescaped = (text: string): string => text.replace(/\\./gs, (pair) => (pair[1] === mark ? mark : pair));
  return { pattern: unescaped(rule.slice(2, middle)), replacement: unescaped(rule.slice(middle + 1, last)), flags };
}

function parse(rule: string): Substitution {
  const { pattern, replacement, flags } = split(rule);
  return { pattern: pythonRegExp(pattern, `g${flags}`), replacement: pythonReplacement(replacement) };
}

const compiled = new WeakMap<Config, { rules: Substitution[]; warnings: string[] }>();

/** The rules write HTML, so only trusted files may set them. */
export function substitutionsOf(config: Config): { rules: Substitution[]; warnings: string[] } {
  let result = compiled.get(config);
  if (result) return result;
  compiled.set(config, (result = { rules: [], warnings: [] }));
  for (const item of ['websub', 'interhg'].flatMap((section) => config.items(section, { trusted: true }))) {
    try {
      result.rules.push(parse(item.value));
    } catch (error) {
      result.warnings.push(`${item.source}: websub.${item.name} is ignored: ${(error as Error).message}`);
    }
  }
  return result;
}

/** Applies rules to escaped text. */
export function substitute(rules: readonly Substitution[], text: string): string {
  if (rules.length > 0) expectWork(Infinity); // A pattern may backtrack.
  return rules.reduce((changed, { pattern, replacement }) => changed.replace(pattern, replacement), text);
}
