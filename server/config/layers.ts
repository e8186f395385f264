import { statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { readIfPresent } from '../base/disk/files.js';
import { FileSnapshot } from '../base/disk/snapshot.js';
import { explain, HgwebError, isTransient, systemCode } from '../base/errors.js';
import { isKnownEncoding } from '../base/text/charset.js';
import { isTrustedOwner } from './accounts.js';
import { Config, type Assignment } from './config.js';
import { decodeSavedText } from './decode.js';
import { configError, parseHgrc } from './syntax.js';
import { mercurialsFiles } from './system-files.js';
import { expandPath } from './values.js';

const MAX_INCLUDE_DEPTH = 16;
const MAX_FILES = 1000;

/** hgweb.config's `[paths]` is renamed to this, to keep it apart from a repository's own. */
export const PUBLISHED_PATHS = 'hgweb-paths';

/** Assignments from some files and what they include. */
export class Layer {
  readonly assignments: Assignment[] = [];
  readonly warnings: string[] = [];
  readonly snapshot = new FileSnapshot();
  private filesRead = 0;
  /** What the files read so far have declared, which holds for those that they include. */
  private encoding: string | undefined;

  /**
   * Adds a file, if it exists. Its owner must be trusted by `judge`; with none, the operator chose
   * the file and it is trusted. Relative paths in it start at `base`, or else at its own folder.
   * If it is not UTF-8 and names no encoding of its own, it is in `encoding`.
   */
  read(file: string, options: { judge?: Config; base?: string; encoding?: string } = {}, depth = 0): boolean {
    this.filesRead++;
    let stats, bytes;
    try {
      stats = this.snapshot.add(file);
      bytes = stats && readIfPresent(file);
    } catch (error) {
      if (isTransient(error)) throw error;
      throw configError(file, error instanceof HgwebError ? error.message : explain(error));
    }
    if (!stats || !bytes) return false;
    const { judge, base } = options;
    const trusted = !judge || isTrustedOwner(stats, judge.get('trusted.users'), judge.get('trusted.groups'));
    const { text, assumed } = decodeSavedText(bytes, this.encoding ?? options.encoding);
    if (assumed)
      this.warnings.push(`${file}: not UTF-8, so read as ${assumed}; set web.encoding in it if that is wrong`);

    const first = this.assignments.length;
    for (const statement of parseHgrc(text, file)) {
      const source = `${file}:${statement.line}`;
      if (statement.kind !== 'include') {
        const value = statement.kind === 'set' ? statement.value : undefined;
        const { section, name } = statement;
        if (section === 'web' && name === 'encoding') this.encoding = value;
        this.assignments.push({ section, name, value, source, folder: base ?? dirname(file), trusted });
      } else if (depth >= MAX_INCLUDE_DEPTH || this.filesRead > MAX_FILES) {
        throw configError(
          source,
          `%include goes deeper than ${MAX_INCLUDE_DEPTH} levels or beyond ${MAX_FILES} files; does a file include itself?`,
        );
      } else if (!this.read(resolve(dirname(file), expandPath(statement.path)), options, depth + 1)) {
        this.warnings.push(`${source}: the included file ${statement.path} does not exist`);
      }
    }
    // What an untrusted file includes is its choice, and so untrusted too.
    if (!trusted) this.assignments.push(...this.assignments.splice(first).map((a) => ({ ...a, trusted })));
    return true;
  }
}

export function skipsRepositoryFiles(): boolean {
  return process.env.HGRCSKIPREPO !== undefined;
}

/** As in Mercurial, the encoding is HGENCODING or else the locale's, unless a file sets `web.encoding`. */
function encodingFromEnvironment(): Assignment[] {
  const { HGENCODING, LC_ALL, LC_CTYPE, LANG } = process.env;
  const ofLocale = /\.([\w-]+)/.exec(LC_ALL || LC_CTYPE || LANG || '')?.[1] ?? 'UTF-8';
  const value = HGENCODING || (/^utf/i.test(ofLocale) || !isKnownEncoding(ofLocale) ? '' : ofLocale);
  return value ? [{ section: 'web', name: 'encoding', value, source: 'HGENCODING', folder: '.', trusted: true }] : [];
}

/** Reads what Mercurial reads before any other file. `program` is the Mercurial that the site names. */
export function readSystemLayer(program: string): Layer {
  const layer = new Layer();
  layer.assignments.push(...encodingFromEnvironment());
  const { ofSystem, ofUser } = mercurialsFiles(program, (warning) => layer.warnings.push(warning));
  for (const file of ofSystem) layer.read(file);
  for (const file of ofUser) {
    // A service is often shut out of every home folder, whether or not one has such a file.
    if (isOutOfReach(file))
      layer.warnings.push(`${file}: its folder is closed to this user, so any rules in it are not read`);
    else layer.read(file);
  }
  return layer;
}

function isOutOfReach(file: string): boolean {
  try {
    statSync(file);
    return false;
  } catch (error) {
    return systemCode(error) === 'EACCES';
  }
}

/** Reads `section.name=value` arguments. */
export function parseOverrides(settings: readonly string[]): Assignment[] {
  return settings.map((setting) => {
    const match = /^([^.=]+)\.([^=]+)=(.*)$/s.exec(setting);
    if (!match) throw configError('--config', `expected section.name=value, not "${setting}"`);
    const [section, name, value] = match.slice(1).map((part) => part.trim());
    return { section, name, value, source: '--config', folder: process.cwd(), trusted: true };
  });
}

/** What lies below and above each repository's own hgrc. Plain data, so it can go to a worker. */
export interface SharedLayers {
  readonly below: readonly Assignment[];
  readonly above: readonly Assignment[];
}

export function layered(shared: SharedLayers, between: readonly Assignment[] = []): Config {
  return new Config([...shared.below, ...between, ...shared.above]);
}
