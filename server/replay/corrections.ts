import { cut } from '../base/text/text.js';
import { decodeUrl, encodePath } from '../http/url.js';
import { repositoriesOf } from './layout.js';
import { isIndexText, parsedJson, type PeerAnswer, type Peer } from './peer.js';
import { namesFile } from './question.js';

/*
 * The rows of docs/differences.md that change only a part of an answer. Each gives the old server's text as it would be
 * with that one change, so any other difference in the same answer still counts. Where a change could pass for a leak,
 * the old server is asked to confirm it.
 */

/** A request, and the two answers to it. */
export interface Case {
  readonly path: string;
  readonly old: PeerAnswer;
  readonly current: PeerAnswer;
  readonly oldServer: Peer;
}

interface ListedFile {
  abspath?: string;
  size?: number;
  file?: string;
  readonly stored?: string;
}

/** The fields of hgweb's JSON that a correction concerns. */
interface ComparedJson {
  readonly node?: string;
  readonly mode?: string;
  files?: ListedFile[];
  children?: string[];
  entries?: { readonly node?: string; readonly name?: string; readonly rev?: number }[];
}

/** Undefined if it does not apply. */
type Correction = (text: string, found: Case) => string | undefined | Promise<string | undefined>;

/** The two markers around empty metadata. */
const METADATA_BYTES = 4;
const STAND_INS = '.hglf/';
/** Its group is the repository's path. */
const COMMAND = /^(.*?\/)(?:(?:[\w-]+-)?(?:log|shortlog|filelog|annotate|diff|filediff|comparison)($|[/?])|\?)/;
/** The searches for which hgweb finds too little, and the one for which it has another order. */
const [WIDER_SEARCH, REORDERED_SEARCH] = [/bookmark\(\)|(adds|modifies|removes)\(.?path:/, /sort\(.*topo/];

const onJson =
  (change: (old: ComparedJson, current: ComparedJson, found: Case) => unknown): Correction =>
  async (text, found) => {
    const [old, current] = [text, found.current.text].map(parsedJson);
    if (!found.old.type.includes('json') || !(old instanceof Object) || !(current instanceof Object)) return undefined;
    await change(old, current, found);
    return JSON.stringify(old) === JSON.stringify(parsedJson(text)) ? undefined : JSON.stringify(old);
  };

/** A file's size follows from the changeset, so where the nodes agree, only the way of counting can differ. */
const onFiles = (change: (old: ListedFile, current: ListedFile) => void): Correction =>
  onJson((old, { node, files }) => {
    if (old.node === node && Array.isArray(old.files))
      old.files.forEach((file, i) => files?.[i] && change(file, files[i]));
  });

/** Whether the old server shows a changeset of the repository that a request is about. */
async function isShown({ path, oldServer }: Case, node: string | undefined): Promise<boolean | undefined> {
  const root = COMMAND.exec(path)?.[1];
  return root === undefined ? undefined : (await oldServer.get(`${root}json-log/${node}?revcount=1`)).status === 200;
}

/** Whether the old server says that a changeset changes the file that a request is about. */
async function changesFile({ path, oldServer }: Case, node: string | undefined): Promise<boolean> {
  const root = COMMAND.exec(path)?.[1];
  if (root === undefined) return false;
  const [, , ...parts] = decodeUrl(cut(path, '?')[0].slice(root.length)).split('/');
  const { files = [] } = await oldServer.json<ComparedJson>(`${root}json-rev/${node}`);
  return files.some(({ file }) => file === parts.join('/'));
}

async function kept<T>(items: readonly T[], test: (item: T) => Promise<boolean>): Promise<T[]> {
  const passed: T[] = [];
  for (const item of items) if (await test(item)) passed.push(item);
  return passed;
}

const hasRepositories = async ({ oldServer }: Case, path: string): Promise<boolean> =>
  (await repositoriesOf(oldServer, path)).length > 0;

export const CORRECTIONS: Record<string, readonly Correction[]> = {
  'The listed size of a file that begins with \\1\\n': [
    onFiles((old, { size }) => {
      if (size !== undefined && old.size === size + METADATA_BYTES) old.size = size;
    }),
    (text, { path, current }) => {
      // At a hash, or the files themselves may differ.
      if (!/\/raw-(file|manifest)\/[0-9a-f]{12,40}(\/|$)/.test(path)) return undefined;
      const lines = new Set(current.text?.split('\n'));
      return text.replace(/^([-lrwx]{10}) (\d+) (.*)$/gm, (line, mode: string, size: string, name: string) => {
        const corrected = `${mode} ${Number(size) - METADATA_BYTES} ${name}`;
        return lines.has(corrected) ? corrected : line;
      });
    },
  ],
  'The stand-ins of largefiles': [
    onFiles((old, current) => {
      if (old.file !== undefined && old.file === current.stored) old.file = current.file;
      if (old.abspath === `${STAND_INS}${current.abspath}`)
        Object.assign(old, { abspath: current.abspath, size: current.size });
    }),
  ],
  "Secret and hidden changesets among a file's children": [
    onJson(async (old, { children = [] }, found) => {
      if (!Array.isArray(old.children)) return;
      const before = await kept(old.children, async (node) => (await isShown(found, node)) !== false);
      // A child that is linked to a concealed changeset goes by the first shown one that has it.
      const hasLost = before.length < old.children.length;
      const after = await kept(
        children,
        async (node) => before.includes(node) || (hasLost && !!(await isShown(found, node))),
      );
      if (hasLost && before.every((node) => after.includes(node))) old.children = after;
    }),
  ],
  'A file revision linked to a secret or hidden changeset': [
    onJson(async (old, { entries = [] }, found) => {
      if (!namesFile(found.path) || !Array.isArray(old.entries)) return;
      const known = new Map(old.entries.map((entry) => [entry.node, entry]));
      const shown = await kept(entries, async ({ node }) => known.has(node) || changesFile(found, node));
      const hasAll = [...known.keys()].every((node) => shown.some((entry) => entry.node === node));
      if (hasAll && shown.length > known.size) old.entries = shown.map((entry) => known.get(entry.node) ?? entry);
    }),
  ],
  'A keyword search that misses the first changeset': [
    onJson((old, { mode, entries = [] }) => {
      const last = entries.at(-1);
      if (mode === 'keyword' && last?.rev === 0 && old.entries?.length === entries.length - 1) old.entries.push(last);
    }),
  ],
  'A revset that hgweb gets wrong, or orders in another way': [
    onJson(async (old, { mode, entries = [] }, found) => {
      const revset = decodeUrl(found.path);
      if (mode !== 'revset' || !Array.isArray(old.entries)) return;
      const known = new Map(old.entries.map((entry) => [entry.node, entry]));
      const mayAdd = WIDER_SEARCH.test(revset);
      if (!mayAdd && !(REORDERED_SEARCH.test(revset) && known.size === entries.length)) return;
      const shown = await kept(
        entries,
        async ({ node }) => known.has(node) || (mayAdd && !!(await isShown(found, node))),
      );
      old.entries = shown.map((entry) => known.get(entry.node) ?? entry);
    }),
  ],
  'A collapsed folder whose repositories are all private': [
    onJson(async (old, _, found) => {
      const folder = found.path.replace(/\/?(\?.*)?$/, '/');
      if (!Array.isArray(old.entries)) return;
      old.entries = await kept(
        old.entries,
        async ({ name }) => !name?.endsWith('/') || hasRepositories(found, folder + encodePath(name)),
      );
    }),
    async (text, found) => {
      if (!isIndexText(text)) return undefined;
      const listed = new Set(found.current.text?.split('\n'));
      return (await kept(text.split('\n'), async (path) => listed.has(path) || hasRepositories(found, path))).join(
        '\n',
      );
    },
  ],
};
