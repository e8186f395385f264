import { execFile } from 'node:child_process';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { explain, systemCode } from '../base/errors.js';
import { packagePath } from '../base/package.js';

const CHECK_MS = 10_000;
const OWN_CODE = pathToFileURL(packagePath('dist', 'server')).href;

function asPath(place: string): string {
  return place.startsWith('file:') ? fileURLToPath(place.replace(/\?.*/, '')) : place;
}

/** The file and line of the first frame that is neither Node's nor ours. */
function placeInStack(error: unknown): string | undefined {
  const stack = error instanceof Error ? (error.stack ?? '') : '';
  const frames = stack.matchAll(/(?:^|\(|at (?:async )?)((?:file:\/\/)?\/[^\n()]*?):(\d+)(?::\d+\)?)?$/gm);
  const frame = [...frames].find(([, file]) => !file.startsWith(OWN_CODE));
  return frame && `${asPath(frame[1])}:${frame[2]}`;
}

/** Node keeps a module's syntax error's place to itself, and prints it only if the error ends a process. */
function syntaxReport(file: string): Promise<{ place: string; line: string } | undefined> {
  const args = ['--input-type=module', '--eval', `import ${JSON.stringify(pathToFileURL(file).href)}`];
  return new Promise((resolve) => {
    execFile(process.execPath, args, { timeout: CHECK_MS }, (_error, _stdout, stderr) => {
      const found = /^((?:file:\/\/)?\/.*):(\d+)\n(.*)/m.exec(stderr);
      resolve(found ? { place: `${asPath(found[1])}:${found[2]}`, line: found[3] } : undefined);
    });
  });
}

/** What went wrong in an extension's own code, and where. */
export function explainWithPlace(error: unknown): string {
  const place = placeInStack(error);
  return place ? `${explain(error)} (${place})` : explain(error);
}

/** Why a module could not be imported, with the remedy for the usual mistakes. */
export async function explainImport(error: unknown, file: string): Promise<string> {
  if (systemCode(error) === 'ERR_UNKNOWN_FILE_EXTENSION' && /\.[cm]?ts$/.test(file)) {
    return `${file} is TypeScript; compile it with tsc, and name the JavaScript file that it writes`;
  }
  const report = error instanceof SyntaxError ? await syntaxReport(file) : undefined;
  if (!report) return placeInStack(error) ? explainWithPlace(error) : `${explain(error)} (${file})`;
  const remedy = /(^|\s)@\w/.test(report.line)
    ? '; Node cannot run decorators, so compile with "target": "es2022"'
    : '';
  return `${explain(error)} (${report.place})${remedy}`;
}
