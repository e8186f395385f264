/** Turns source text into coloured runs, away from the page's own thread. */

export interface Job {
  readonly id: number;
  readonly library: string;
  readonly language: string;
  readonly text: string;
}

/** A class name, or none, and the number of characters that have it. */
export type Run = [name: string, length: number];

interface Highlighter {
  registerLanguage(name: string, definition: unknown): void;
  getLanguage(name: string): unknown;
  highlight(text: string, options: { language: string; ignoreIllegals: boolean }): { value: string };
}

async function load<T>(url: URL | string): Promise<T> {
  return ((await import(url.toString())) as { default: T }).default;
}

/** The library gives nested spans; each piece of text takes the class of the innermost. */
function runsOf(markup: string): Run[] {
  const open: string[] = [];
  const runs: Run[] = [];
  for (const [token, name] of markup.matchAll(/<span class="([^"]*)">|<\/span>|[^<]+/g)) {
    if (name !== undefined) open.push(name);
    else if (token === '</span>') open.pop();
    else runs.push([open.at(-1) ?? '', token.replace(/&[^;]+;/g, '&').length]);
  }
  return runs;
}

async function colour({ id, library, language, text }: Job): Promise<void> {
  const highlighter = await load<Highlighter>(library);
  if (!highlighter.getLanguage(language))
    highlighter.registerLanguage(language, await load(new URL(`languages/${language}.min.js`, library)));
  postMessage({ id, runs: runsOf(highlighter.highlight(text, { language, ignoreIllegals: true }).value) });
}

addEventListener('message', (event: MessageEvent<Job>) => void colour(event.data));
