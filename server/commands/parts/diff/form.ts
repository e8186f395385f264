import type { Web } from '../../../registrar/web.js';
import type { WhiteSpace } from '../../../repo/diff/lines.js';
import { whiteSpace } from './data.js';

/** The controls for how a diff or an annotation is made. */
export interface OptionsForm {
  /** `isDefault` ones must be switched off in so many words. */
  readonly boxes: { name: string; label: string; isOn: boolean; isDefault: boolean }[];
  readonly contexts: { value: string; label: string; isOn: boolean }[];
  /** What is being ignored, in words. */
  readonly ignoring: string;
}

const IGNORABLE: [keyof WhiteSpace, label: string][] = [
  ['ignorews', 'all white space'],
  ['ignorewsamount', 'the amount of white space'],
  ['ignorewseol', 'white space at line ends'],
  ['ignoreblanklines', 'blank lines'],
];
const CONTEXTS = ['0', '3', '5', '10', '25', 'full'];

function contextLabel(value: string): string {
  if (value === 'full') return 'The whole file';
  return value === '1' ? '1 line' : `${value} lines`;
}

/** The usual choices, and in its place among them any other number. */
function contextsWith(chosen: string): string[] {
  if (CONTEXTS.includes(chosen) || !/^\d{1,9}$/.test(chosen)) return CONTEXTS;
  const place = CONTEXTS.findIndex((value) => value === 'full' || Number(value) > Number(chosen));
  return CONTEXTS.toSpliced(place, 0, chosen);
}

/** For lines of context alone. `chosen` is a number, or `full`. */
export function contextForm(chosen: string): OptionsForm {
  const contexts = contextsWith(chosen).map((value) => ({ value, label: contextLabel(value), isOn: value === chosen }));
  return { boxes: [], contexts, ignoring: '' };
}

export function optionsForm(web: Web, section: 'diff' | 'annotate'): OptionsForm {
  const chosen = whiteSpace(web, section);
  const boxes = IGNORABLE.map(([name, label]) => ({
    name,
    label,
    isOn: chosen[name],
    isDefault: web.config.get(`${section}.${name}`),
  }));
  const ignoring = boxes
    .filter(({ isOn }) => isOn)
    .map(({ label }) => label)
    .join(', and ');
  if (section === 'annotate') return { boxes, contexts: [], ignoring };
  const context = web.params.get('context') || `${web.config.get('diff.unified')}`;
  return { boxes, contexts: contextForm(context).contexts, ignoring };
}
