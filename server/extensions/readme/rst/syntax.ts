/* The pieces of reStructuredText's grammar that several constructs share. Each pattern needs the flag `u`. */

/** Stands for a backslash that escapes the next character, which makes that easy to look behind for. */
const ESCAPE = '\0';

export const marked = (text: string): string => text.replace(/\\(.?)/gs, `${ESCAPE}$1`);

export const asWritten = (text: string): string => text.replaceAll(ESCAPE, '\\');

/** Escaped white space is no text at all. */
export const unescaped = (text: string): string => text.replace(/\0[ \n]?/g, '');

/** An address may be wrapped over lines, so only its escaped white space counts. */
export function withoutWrapping(address: string): string {
  return address.replace(/\0(\s)?|\s/g, (_, kept?: string) => (kept ? ' ' : ''));
}

/** A name is compared at each use of it, so only so much of it counts. */
const LONGEST_NAME = 1000;

export const exactKey = (name: string): string => name.replace(/\s+/g, ' ').trim().slice(0, LONGEST_NAME);

export const nameKey = (name: string): string => exactKey(name).toLowerCase();

const WORD = String.raw`[\p{L}\p{N}\p{M}]+`;
export const SIMPLE_NAME = `${WORD}(?:[-._+:]${WORD})*`;

/** Inline markup starts after white space or some punctuation, of any script. */
export const BEFORE_MARKUP = String.raw`(?<=^|[\s\-:/'"<(\[{]|(?![\0-\x7f])[\p{Ps}\p{Pi}\p{Pf}\p{Pd}\p{Po}])`;
export const AFTER_MARKUP = String.raw`(?=$|[\s\0\-.,:;!?/'")\]}>]|(?![\0-\x7f])[\p{Pe}\p{Pi}\p{Pf}\p{Pd}\p{Po}])`;

export const NOTE_LABEL = `#${SIMPLE_NAME}|[#*]|${SIMPLE_NAME}`;

/** `:name: `, where a colon in the name is followed by neither a space nor a backquote. */
export const FIELD = /^:(?![: ])((?:[^:\\]|\\.|:(?![ `]|$))+)(?<! ):(?: +|$)/;

export const PUNCTUATION = /^[!-/:-@[-`{-~]/;

/** A line of one punctuation character, which adorns a title or is a transition. */
export const isRule = (line: string): boolean => PUNCTUATION.test(line) && line === line[0].repeat(line.length);

/** The match of a sticky or a global pattern from some place on. */
export function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}
