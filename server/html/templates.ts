import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Eta } from 'eta';
import { ensure } from '../base/collections.js';
import { isFolder } from '../base/disk/files.js';
import { memoUntilReload } from '../base/disk/memos.js';
import { explain, HgwebError, isTransient } from '../base/errors.js';
import { packagePath } from '../base/package.js';
import { decodeSavedText } from '../config/decode.js';
import { encode, toHtml, trustedMarkup, type Encoded } from './markup.js';

/** A template sees its data as `it`, and the helpers of the page around it as `page`. */
export type Template = (data: object, page: object) => Encoded;

type EtaPart = ReturnType<Eta['parse']>[number];

/** A template's own text, and what it writes unescaped, must be encoded as all markup is. */
function encodePart(part: EtaPart): EtaPart {
  if (typeof part === 'string') return encode(part);
  return part.t === 'r' ? { t: 'i', val: `options.trusted(\`\${${part.val}}\`)` } : part;
}

const eta = new Eta({
  escapeFunction: toHtml,
  autoTrim: false,
  functionHeader: 'const page = options.page;',
  plugins: [{ processAST: (parts) => parts.map(encodePart) }],
});
const EXTENSION = '.eta';

/** What is wrong with a template, without the generated code that Eta adds to its message. */
export function templateFault(error: unknown): string {
  return explain(error).split('\n').filter(Boolean).slice(0, 2).join(' ');
}

export function compileTemplate(source: string): Template {
  // Indentation is for the template's reader; on a page of 2,000 rows it would only add bytes.
  // So would the newline after a line of nothing but code.
  const compiled = eta.compile(source.replace(/^[ \t]+/gm, '').replace(/^(<% (?:(?!%>).)*%>)\r?\n/gm, '$1'));
  return (data, page) => compiled.call(eta, data, { page, trusted: trustedMarkup, async: false } as { async: false });
}

/** The templates in one folder, and their text, by which a change is noticed. */
export interface TemplateFolder {
  readonly templates: ReadonlyMap<string, Template>;
  readonly sources: string;
}

const folders = memoUntilReload<TemplateFolder>();

function compiledOnUse(source: string): Template {
  let template: Template | undefined;
  return (data, page) => (template ??= compileTemplate(source))(data, page);
}

function readFolder(folder: string, compile: (source: string) => Template): TemplateFolder {
  const templates = new Map<string, Template>();
  let sources = '';
  const files = isFolder(folder) ? readdirSync(folder).filter((name) => name.endsWith(EXTENSION)) : [];
  for (const file of files.sort()) {
    try {
      const { text } = decodeSavedText(readFileSync(join(folder, file)));
      templates.set(file.slice(0, -EXTENSION.length), compile(text));
      sources += file + text;
    } catch (error) {
      if (isTransient(error)) throw error;
      throw new HgwebError('bad-config', 'a template has an error', `${join(folder, file)}: ${templateFault(error)}`);
    }
  }
  return { templates, sources };
}

/** With no argument, our own. Those have no errors to report, so a thread compiles only the ones that it uses. */
export function templateFolder(given?: string): TemplateFolder {
  const folder = given ?? packagePath('templates');
  return ensure(folders, folder, () => readFolder(folder, given ? compileTemplate : compiledOnUse));
}
