import type { Path, Rev } from '../base/text/bytes.js';
import { folderOf } from '../base/text/text.js';
import type { Entry } from '../commands/parts/entry.js';
import { fileParents } from '../commands/parts/file-at.js';
import { ARCHIVE_FORMATS, archiveFormats } from '../config/archive-formats.js';
import type { Web } from '../registrar/web.js';
import type { Changeset, FileRevision } from '../repo/core/model.js';
import { fileChildren } from '../repo/files/file-history.js';
import { DateValue } from '../templater/date-value.js';
import { asBytes, revisionEscaped } from '../templater/filters.js';
import { List, rows, Rows } from '../templater/lists.js';
import type { Keywords, Value } from '../templater/values.js';
import { CHANGESET, type Coder } from './context.js';
import { fateRows, instabilityRows } from './fates.js';
import { extrasOf } from './log-keywords.js';
import type { SessionVariables } from './paging.js';

/** What the keywords of a repository's page are made from. */
export interface ThemedRequest {
  readonly web: Web;
  readonly coder: Coder;
  readonly session: SessionVariables;
}

/** Parents, children and successors. Those of a file have its path there. */
export function relatives({ web, coder }: ThemedRequest, found: readonly { rev: Rev; path?: Path }[]): Rows {
  return new Rows(() =>
    found.map(({ rev, path }) => {
      const { node, user, date, description, branch } = web.repo.changeset(rev);
      const texts = { user: coder.encode(user), description: coder.encode(description), branch: coder.encode(branch) };
      return { node, rev, date: new DateValue(date), ...texts, ...(path !== undefined && { file: asBytes(path) }) };
    }),
  );
}

/** What every page and every row says of its changeset. They are getters, so a template pays for those that it names. */
export class EntryKeywords {
  readonly #request: ThemedRequest;
  readonly #entry: Entry;
  readonly #file: FileRevision | undefined;
  #changeset: Changeset | undefined;

  /** With a file, `parent` and `child` are that file's. */
  constructor(request: ThemedRequest, entry: Entry, file?: FileRevision) {
    this.#request = request;
    this.#entry = entry;
    this.#file = file;
  }

  get [CHANGESET](): Changeset {
    this.#changeset ??= this.#request.web.repo.changeset(this.#entry.rev);
    return this.#changeset;
  }

  #names(names: readonly string[]): List {
    return this.#request.coder.list(names, 'name');
  }

  get #isBranchTip(): boolean {
    return this.#request.web.repo.branches.get(this.#entry.branch)?.tip === this.#entry.rev;
  }

  get rev(): Value {
    return this.#entry.rev;
  }

  get node(): Value {
    return this.#entry.node;
  }

  get author(): Value {
    return this.#request.coder.encode(this.#entry.user);
  }

  get desc(): Value {
    return this.#request.coder.encode(this.#entry.description);
  }

  get date(): Value {
    return new DateValue(this.#entry.date);
  }

  get extra(): Value {
    return extrasOf(this[CHANGESET], this.#request.coder);
  }

  get phase(): Value {
    return this.#entry.phase;
  }

  get obsolete(): Value {
    return this.#entry.obsolete;
  }

  get succsandmarkers(): Value {
    return fateRows(this[CHANGESET], (changesets) => relatives(this.#request, changesets));
  }

  get instabilities(): Value {
    return new List(this.#entry.instabilities, 'instability');
  }

  get whyunstable(): Value {
    return instabilityRows(this[CHANGESET], (changesets) => relatives(this.#request, changesets));
  }

  /** Its branch, unless that is `default`. */
  get branch(): Value {
    const { branch } = this.#entry;
    return this.#names(branch === 'default' ? [] : [branch]);
  }

  /** The same, unless it is that branch's tip. */
  get inbranch(): Value {
    const { branch } = this.#entry;
    return this.#names(branch === 'default' || this.#isBranchTip ? [] : [branch]);
  }

  /** The branch whose tip it is. */
  get branches(): Value {
    return this.#names(this.#isBranchTip ? [this.#entry.branch] : []);
  }

  get tags(): Value {
    return this.#names(this.#entry.tags);
  }

  get bookmarks(): Value {
    return this.#names(this.#entry.bookmarks);
  }

  get parent(): Value {
    const { repo } = this.#request.web;
    return relatives(
      this.#request,
      this.#file ? fileParents(repo, this.#entry.rev, this.#file) : this[CHANGESET].parents,
    );
  }

  get child(): Value {
    const ofFile = this.#file && fileChildren(this.#file).map(({ changeset, path }) => ({ rev: changeset.rev, path }));
    return relatives(this.#request, ofFile ?? this[CHANGESET].children);
  }
}

/** An entry's keywords, with those of its row or page on top. */
export function entryKeywords(request: ThemedRequest, entry: Entry, more: Keywords, file?: FileRevision): Keywords {
  const keywords = new EntryKeywords(request, entry, file);
  for (const [name, value] of Object.entries(more)) {
    if (name in keywords) Object.defineProperty(keywords, name, { value });
    else (keywords as object as Record<string, unknown>)[name] = value;
  }
  return keywords;
}

export function archiveRows(extensions: readonly string[], node: string, url: string | null = null): Rows {
  const offered = ARCHIVE_FORMATS.filter(({ extension }) => extensions.includes(extension));
  return rows(offered.map(({ type, extension }) => ({ type, extension, node, url })));
}

export function archivesAt({ web }: ThemedRequest, node: string): Rows {
  return archiveRows(
    archiveFormats(web.config).map(({ extension }) => extension),
    node,
  );
}

/** `symrev`: the revision as the URL named it, ready for a link. */
export function symbolicRevision({ web }: ThemedRequest, otherwise: string): string {
  const node = web.params.get('node');
  return node === undefined ? otherwise : revisionEscaped(asBytes(node));
}

/** The folder above a path, between slashes. */
export function folderAbove(path: Path): string {
  return asBytes(`/${folderOf(path)}/`.replace('//', '/'));
}

export function nameRows({ coder }: ThemedRequest, names: readonly string[], key: string, template: string): Rows {
  return rows(
    names.map((name) => ({ [key]: coder.encode(name) })),
    template,
  );
}
