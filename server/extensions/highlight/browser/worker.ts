/** Turns source text into coloured runs, away from the page's own thread. */
import { runsOf, type Highlighter } from './runs.js';

export interface HighlightJob {
  readonly id: number;
  readonly library: string;
  readonly language: string;
  readonly text: string;
}

async function load<T>(url: URL | string): Promise<T> {
  return ((await import(url.toString())) as { default: T }).default;
}

async function colour({ id, library, language, text }: HighlightJob): Promise<void> {
  const highlighter = await load<Highlighter>(library);
  if (!highlighter.getLanguage(language))
    highlighter.registerLanguage(language, await load(new URL(`languages/${language}.min.js`, library)));
  postMessage({ id, runs: runsOf(highlighter, text, language) });
}

addEventListener('message', (event: MessageEvent<HighlightJob>) => void colour(event.data));
