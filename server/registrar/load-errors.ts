import { execFile } from 'node:child_process';
import { pathToFileURL } from 'node:url';
import { explain, systemCode } from '../base/errors.js';
import { framesOf, isOwnFrame, modulePath } from '../base/stack.js';

const CHECK_MS = 10_000;
/** Node 20 runs no TypeScript. From 22.18, Node runs it only outside node_modules, and if removing its types is enough. */
const NEEDS_COMPILING = [
  'ERR_UNKNOWN_FILE_EXTENSION',
  'ERR_UNSUPPORTED_TYPESCRIPT_SYNTAX',
  'ERR_UNSUPPORTED_NODE_MODULES_TYPE_STRIPPING',
];

/** The file and line of the first frame that is neither Node's nor ours. */
function placeInStack(error: unknown): string | undefined {
  const frame = framesOf(error).find((frame) => !isOwnFrame(frame));
  return frame && `${frame.file}:${frame.line}`;
}

/** Node keeps a module's syntax error's place to itself, and prints it only if the error ends a process. */
function syntaxReport(file: string): Promise<{ place: string; line: string } | undefined> {
  const args = ['--input-type=module', '--eval', `import ${JSON.stringify(pathToFileURL(file).href)}`];
  return new Promise((resolve) => {
    execFile(process.execPath, args, { timeout: CHECK_MS }, (_error, _stdout, stderr) => {
      const found = /^((?:file:\/\/)?\/.*):(\d+)\n(.*)/m.exec(stderr);
      resolve(found ? { place: `${modulePath(found[1])}:${found[2]}`, line: found[3] } : undefined);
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
  if (NEEDS_COMPILING.includes(systemCode(error) ?? '') && /\.[cm]?ts$/.test(file)) {
    return `${file} is TypeScript; compile it with tsc, and name the JavaScript file that it writes`;
  }
  const report = error instanceof SyntaxError ? await syntaxReport(file) : undefined;
  if (!report) return placeInStack(error) ? explainWithPlace(error) : `${explain(error)} (${file})`;
  const remedy = /(^|\s)@\w/.test(report.line)
    ? '; Node cannot run decorators, so compile with "target": "es2022"'
    : '';
  return `${explain(error)} (${report.place})${remedy}`;
}
