import { dirname, resolve } from 'node:path';
import { readIfPresent, statIfPresent } from '../base/disk/files.js';
import { EMPTY, fromBytes } from '../base/text/bytes.js';
import { cut, printable } from '../base/text/text.js';
import { decodeSavedText, isWide } from '../config/decode.js';
import { parseHgrc, type Statement } from '../config/syntax.js';
import { expandPath } from '../config/values.js';
import { declareAlias, type Alias, type Aliases } from './aliases.js';
import { TemplateFault, type Source } from './fault.js';
import { asBytes, bytesFrom, latin1 } from './filters.js';

/*
 * A map file is in hgrc's syntax. Each entry before any section, or in `[templates]`, is a template:
 * its text in quotes, or else the name of its file. `__base__` names another map to build on.
 */
export interface MapFile {
  /** A file that cannot be read is a fault only of the pages that need it, as in hgweb. */
  readonly templates: ReadonlyMap<string, Source | TemplateFault>;
  readonly aliases: Aliases;
  /** Whether it takes anything from Mercurial's installed templates. */
  readonly usesInstalled: boolean;
}

const MAX_DEPTH = 16;
const UTF8_MARK = /^(\xef\xbb\xbf)+/;

const isFile = (path: string): boolean => statIfPresent(path)?.isFile() ?? false;

/** A map file's bytes. Those of its templates are kept as they are, for the pages to have. */
function textOfMap(file: string): string {
  const bytes = readIfPresent(file) ?? EMPTY;
  const text = isWide(bytes) ? asBytes(decodeSavedText(bytes).text) : latin1(bytes);
  return cut(text.replace(UTF8_MARK, ''), '\x1a')[0];
}

const pathIn = (bytes: string): string => fromBytes(bytesFrom(bytes));

class MapReader {
  readonly templates = new Map<string, Source | TemplateFault>();
  readonly aliases = new Map<string, Alias>();
  usesInstalled = false;

  constructor(private readonly installed: () => string | undefined) {}

  private find(written: string, folders: string[], place: string): string {
    const path = expandPath(pathIn(written));
    const within = (folder: string): string[] => [resolve(folder, path), resolve(folder, path, 'map')];
    const own = folders.flatMap(within).find(isFile);
    const installed = own ? undefined : this.installed();
    const found = own ?? (installed && within(installed).find(isFile));
    if (!found)
      throw new TemplateFault(`there is no map file ${path}, here or among the installed Mercurial's templates`, place);
    this.usesInstalled ||= !own;
    return found;
  }

  /** hgweb takes a file's name from the folder of the theme's own map; failing that, we try the naming map's. */
  private template(value: string, file: string, line: number, base: string): Source | TemplateFault {
    const place = `${file}:${line}`;
    if (/^["']/.test(value)) {
      if (value.length < 2 || value.at(-1) !== value[0])
        throw new TemplateFault(`this template has no closing ${value[0]} at its end`, place);
      return { text: value.slice(1, -1), file, line };
    }
    if (!value) throw new TemplateFault("expected a template in quotes, or a file's name", place);
    const path = [base, dirname(file)].map((folder) => resolve(folder, pathIn(value))).find(isFile);
    if (!path)
      return new TemplateFault(
        `there is no file ${printable(pathIn(value))}; a template's own text needs quotes`,
        place,
      );
    return { text: latin1(readIfPresent(path) ?? EMPTY), file: path, line: 1 };
  }

  /** The statements of a map and of those that it includes, with the file of each. */
  private statements(file: string, base: string, depth: number): (Statement & { file: string })[] {
    if (depth > MAX_DEPTH)
      throw new TemplateFault(`maps are nested more than ${MAX_DEPTH} deep; does one include itself?`, `${file}:1`);
    return parseHgrc(textOfMap(file), file).flatMap((statement) => {
      if (statement.kind !== 'include') return { ...statement, file };
      return this.statements(
        this.find(statement.path, [base, dirname(file)], `${file}:${statement.line}`),
        base,
        depth + 1,
      );
    });
  }

  read(map: string, depth = 0): void {
    const base = dirname(map);
    const statements = this.statements(map, base, depth).filter((statement) => statement.kind !== 'include');
    const isTemplate = ({ section }: { section: string }): boolean => section === '' || section === 'templates';
    const parent = statements.findLast((statement) => isTemplate(statement) && statement.name === '__base__');
    if (parent?.kind === 'set') this.read(this.find(parent.value, [base], `${parent.file}:${parent.line}`), depth + 1);
    for (const statement of statements) {
      const { name, file, line } = statement;
      if (statement.kind === 'unset') (isTemplate(statement) ? this.templates : this.aliases).delete(name);
      else if (statement.section === 'templatealias')
        this.aliases.set(...declareAlias(name, { text: statement.value, file, line }));
      else if (isTemplate(statement) && name !== '__base__')
        this.templates.set(name, this.template(statement.value, file, line, base));
    }
  }
}

/** `installed` finds the folder of Mercurial's own templates; it is asked only if a map needs that. */
export function readMapFile(file: string, installed: () => string | undefined): MapFile {
  const reader = new MapReader(installed);
  reader.read(file);
  return reader;
}
