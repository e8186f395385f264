import { EMPTY, isBinary, shortNode, type Path } from '../../base/text/bytes.js';
import { formatDate, type HgDate } from '../../base/text/dates.js';
import { checkpoint } from '../../base/work/interrupt.js';
import type { FileRevision } from '../core/model.js';
import { binaryPatch, blobId } from '../diff/git-binary.js';
import { unifiedHunks, type Hunk, type HunkOptions } from '../diff/hunks.js';
import { textOfRevision } from './bounded-text.js';
import { withCopies, type Comparison, type FileChange } from './changes.js';

export interface DiffOptions extends HunkOptions {
  readonly git: boolean;
  readonly nodates: boolean;
  readonly noprefix: boolean;
  readonly nobinary: boolean;
}

/** One file's part of a diff. */
export interface Patch {
  /** Lines with their newlines; the first starts with "diff". */
  readonly header: string[];
  readonly hunks: Hunk[];
  /** What stands in place of hunks for a binary file. */
  readonly binary?: string;
}

const MODES = { '': '100644', x: '100755', l: '120000' } as const;

/** Reads no more of a file than it takes to tell. */
function looksBinary(file: FileRevision | undefined): boolean {
  const content = file?.open();
  if (!content?.stream) return content !== undefined && isBinary(content.read());
  for (const piece of content.stream(0, content.size) as Iterable<Buffer>) if (isBinary(piece)) return true;
  return false;
}

/** The lines of a Git header that follow the first. */
export function gitFacts({ before, after, copy }: FileChange): string[] {
  if (!before || !after) return [`${after ? 'new' : 'deleted'} file mode ${MODES[(after ?? before)?.flags ?? '']}\n`];
  return [
    ...(before.flags === after.flags ? [] : [`old mode ${MODES[before.flags]}\n`, `new mode ${MODES[after.flags]}\n`]),
    ...(copy ? [`${copy} from ${before.path}\n`, `${copy} to ${after.path}\n`] : []),
  ];
}

function patchOf({ base, target }: Comparison, change: FileChange, options: DiffOptions): Patch {
  const { before, after, path } = change;
  const oldPath = before?.path ?? path;
  const [a, b] = options.noprefix ? ['', ''] : ['a/', 'b/'];
  const header = options.git
    ? [`diff --git ${a}${oldPath} ${b}${path}\n`, ...gitFacts(change)]
    : [`diff -r ${shortNode(base.node)} -r ${shortNode(target.node)} ${oldPath}\n`];
  const saysOnlyThat = { header, hunks: [], binary: `Binary file ${oldPath} has changed\n` };
  const wantsLiteral = options.git && !options.nobinary;
  if ([before, after].some((file) => file && file.size > file.repo.options.limits.fileSize)) {
    if (before?.node === after?.node) return { header, hunks: [] };
    if (!wantsLiteral && [before, after].some(looksBinary)) return saysOnlyThat;
  }
  const [oldContent, newContent] = [before, after].map((file) => file && textOfRevision(file));
  const [oldBytes, newBytes] = [oldContent ?? EMPTY, newContent ?? EMPTY];
  const binary = isBinary(oldBytes) || isBinary(newBytes);
  const literal = binary && wantsLiteral;
  if (oldBytes.equals(newBytes)) return { header, hunks: [], binary: literal ? '' : undefined };
  if (binary && !literal) return saysOnlyThat;
  if (literal)
    return {
      header: [...header, `index ${blobId(oldContent)}..${blobId(newContent)}\n`],
      hunks: [],
      binary: binaryPatch(newBytes),
    };

  const side = (sign: string, name: string | undefined, date: HgDate): string => {
    // Without a date, a tab still has to show where a name with a space ends.
    const tab = name?.includes(' ') ? '\t' : '';
    const end = options.git || options.nodates ? tab : `\t${formatDate(name ? date : [0, 0])}`;
    return `${sign} ${name ?? '/dev/null'}${end}\n`;
  };
  const hunks = unifiedHunks(oldBytes, newBytes, options);
  if (hunks.length > 0)
    header.push(side('---', before && a + oldPath, base.date), side('+++', after && b + path, target.date));
  return { header, hunks };
}

/** The diff that Mercurial prints, one file at a time. */
export function* patches(comparison: Comparison, options: DiffOptions): Generator<Patch & { readonly path: Path }> {
  for (const change of options.git ? withCopies(comparison) : comparison.changes) {
    checkpoint();
    yield { ...patchOf(comparison, change, options), path: change.path };
  }
}

/** Whether a hunk touches the new lines [start, end), counted from 0. */
export function touches(hunk: Hunk, [start, end]: readonly [number, number]): boolean {
  return start < hunk.newStart + hunk.newLength && hunk.newStart < end;
}

export function linesOf({ header, hunks, binary }: Patch): string[] {
  return [...header, ...hunks.flatMap((hunk) => hunk.lines), ...(binary === undefined ? [] : [binary])];
}
