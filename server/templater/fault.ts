import { HgwebError } from '../base/errors.js';

/** Something is wrong with a template. The visitor gets a plain 500, and the operator the place and the cause. */
export class TemplateFault extends HgwebError {
  constructor(
    readonly problem: string,
    /** "file:line" */
    readonly place?: string,
  ) {
    super('bad-config', 'a template has an error', place ? `${place}: ${problem}` : problem);
  }
}

/** A template's text, with one byte a character, and where it was written. */
export interface Source {
  readonly text: string;
  readonly file: string;
  readonly line: number;
}

export function placeIn({ text, file, line }: Source, offset: number): string {
  return `${file}:${line + text.slice(0, offset).split('\n').length - 1}`;
}

/** The same failure, with a place if it is a template's and has none yet. */
export function placed(error: unknown, source: Source, offset: number): unknown {
  return error instanceof TemplateFault && !error.place
    ? new TemplateFault(error.problem, placeIn(source, offset))
    : error;
}
