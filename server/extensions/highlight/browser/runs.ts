/** A class name, or none, and the number of characters that have it. */
export type TokenRun = [name: string, length: number];

/** What is used of highlight.js. */
export interface Highlighter {
  registerLanguage(name: string, definition: unknown): void;
  getLanguage(name: string): unknown;
  highlight(text: string, options: { language: string; ignoreIllegals: boolean }): { value: string };
}

/** The library gives nested spans; each piece of text takes the class of the innermost. */
export function runsOf(highlighter: Highlighter, text: string, language: string): TokenRun[] {
  const markup = highlighter.highlight(text, { language, ignoreIllegals: true }).value;
  const open: string[] = [];
  const runs: TokenRun[] = [];
  for (const [token, name] of markup.matchAll(/<span class="([^"]*)">|<\/span>|[^<]+/g)) {
    if (name !== undefined) open.push(name);
    else if (token === '</span>') open.pop();
    else runs.push([open.at(-1) ?? '', token.replace(/&[^;]+;/g, '&').length]);
  }
  return runs;
}
