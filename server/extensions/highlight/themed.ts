import { createRequire } from 'node:module';
import { HgwebError, lazyLibrary, withTimeLimit, type FileData, type Web } from '../../index.js';
import { languageNamed, languageOf } from './browser/languages.js';
import { runsOf, type Highlighter, type TokenRun } from './browser/runs.js';
import { parseFileset, type Candidate } from './fileset.js';
import { pygmentsClass } from './pygments.js';

/* A theme's markup is unknown to our script, so its pages are coloured on the server, as hgweb's are. */

const LIBRARY = '@highlightjs/cdn-assets/es';
/** The library's patterns may backtrack. A file that takes longer is left plain. */
const MOST_MS = 3000;
const INTERPRETER = /^#! ?(?:\S{0,200}\/)?(?:env +(?:-S +)?)?([\w.+-]+)/;

const core = lazyLibrary<{ default: { newInstance(): Highlighter } }>(`${LIBRARY}/core.min.js`);
const require = createRequire(import.meta.url);
/** One that is in use is not here: it compiles languages as it goes, and may be stopped half way. */
let idle: Highlighter | undefined;

function runsInTime(text: string, language: string): TokenRun[] | undefined {
  // This leaves the work to a worker, where only our own time limit can stop it.
  const { default: library } = core();
  const highlighter = idle ?? library.newInstance();
  idle = undefined;
  if (!highlighter.getLanguage(language)) {
    const definition = require(`${LIBRARY}/languages/${language}.min.js`) as { default: unknown };
    highlighter.registerLanguage(language, definition.default);
  }
  try {
    const runs = withTimeLimit(() => runsOf(highlighter, text, language), MOST_MS);
    idle = highlighter;
    return runs;
  } catch (error) {
    if (error instanceof HgwebError && error.code === 'interrupted') return undefined;
    throw error;
  }
}

/** Ours is on by default, but a theme's pages are hgweb's, which have colours only if the operator asks. */
export function isAskedFor({ config }: Web): boolean {
  return ['highlight', 'hgext.highlight', 'hgext/highlight'].some((name) => config.item('extensions', name));
}

function isWanted(file: Candidate, web: Web): boolean {
  const source = web.setting<'string'>('web.highlightfiles');
  let fileset;
  try {
    fileset = parseFileset(source);
  } catch (error) {
    if (error instanceof HgwebError && error.status >= 500) throw error;
    web.log('warn', `web.highlightfiles: ${(error as Error).message}, so no file is coloured`);
    return false;
  }
  return fileset(file);
}

function languageIn(text: string, { path }: Candidate, web: Web): string | undefined {
  const interpreter = web.setting('web.highlightonlymatchfilename') ? undefined : INTERPRETER.exec(text)?.[1];
  return languageOf(path)?.[1] ?? (interpreter && languageNamed(interpreter));
}

/** Undefined if `web.highlightfiles` leaves the file out. */
export function colouringOf(file: Candidate, web: Web): FileData['colouring'] {
  if (!isWanted(file, web)) return undefined;
  return (text) => {
    const language = file.size <= web.config.get('web.max-page-text') && languageIn(text, file, web);
    const runs = language ? runsInTime(text, language) : undefined;
    return runs?.map(([classes, length]) => [pygmentsClass(classes), length]);
  };
}
