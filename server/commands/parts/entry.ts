import type { Node, Path, Rev } from '../../base/text/bytes.js';
import { formatDate, RFC_822, type HgDate } from '../../base/text/dates.js';
import { assertAnswerFits } from '../../config/answer-size.js';
import { hash, HG_DATE, integer, list, record, text, type JsonFields } from '../../registrar/json-schema.js';
import type { JsonSchema } from '../../registrar/options.js';
import type { Web } from '../../registrar/web.js';
import type { Changeset } from '../../repo/core/model.js';
import type { Instability } from '../../repo/history/obsolescence.js';
import type { Phase } from '../../repo/history/phases.js';

/** A changeset as a view holds it: this request's own copy, which a wrapper may change. */
export interface Entry {
  rev: Rev;
  node: Node;
  user: string;
  date: HgDate;
  description: string;
  branch: string;
  closesBranch: boolean;
  /** Empty if it has none. */
  topic?: string;
  /** `BRANCH//TOPIC`, where Mercurial's topic extension makes that a name. */
  fqbn?: string;
  phase: Phase;
  tags: readonly string[];
  bookmarks: readonly string[];
  parents: Node[];
  obsolete: boolean;
  instabilities: Instability[];
}

export function entryOf(changeset: Changeset): Entry {
  const { repo, rev, node, user, date, description, branch, closesBranch, phase, tags, bookmarks } = changeset;
  const parents = repo.dag.parents(rev).map((parent) => repo.dag.node(parent));
  const obsolete = repo.obsolescence.obsolete.has(rev);
  return {
    rev,
    node,
    user,
    date,
    description,
    branch,
    closesBranch,
    topic: changeset.topic,
    fqbn: repo.fqbnOf(rev),
    phase,
    tags,
    bookmarks,
    parents,
    obsolete,
    instabilities: repo.obsolescence.instabilities(rev),
  };
}

export function entriesOf(web: Web, revs: readonly Rev[]): Entry[] {
  let size = 0;
  return revs.map((rev) => {
    const entry = entryOf(web.repo.changeset(rev));
    size += entry.description.length + entry.user.length;
    assertAnswerFits(web.config, size);
    return entry;
  });
}

/** What `entryJson` writes. */
export function entrySchema(title: string, more: JsonFields = {}, optional: JsonFields = {}): JsonSchema {
  const fields = {
    node: hash(),
    rev: integer("The revision number in the server's repository."),
    date: HG_DATE,
    desc: text('The commit message.'),
    branch: text(),
    bookmarks: list(text()),
    tags: list(text()),
    user: text('The author.'),
    phase: text('`public` or `draft`, unless `web.view` shows other changesets too.'),
    parents: list(hash()),
  };
  const topic = text('Only if it has a topic and is not public.');
  return record(title, { ...fields, ...more }, { topic, ...optional });
}

export const ENTRY_SCHEMA = entrySchema('Changeset');

export function entryJson(entry: Entry): object {
  const { node, rev, date, description, branch, bookmarks, tags, user, phase, parents, topic } = entry;
  return {
    node,
    rev,
    date,
    desc: description,
    branch,
    bookmarks,
    tags,
    user,
    phase,
    parents,
    topic: topic || undefined,
  };
}

/** The first `web.maxfiles` files that a changeset touches, and how many more there are. */
export function someFiles(web: Web, entry: Entry): { files: Path[]; more: number } {
  const { files } = web.repo.changeset(entry.rev);
  const most = web.config.get('web.maxfiles');
  return { files: files.slice(0, most), more: Math.max(0, files.length - most) };
}

export function rawNames(web: Web, entry: Entry): string {
  const branches = web.repo.branches.get(entry.branch)?.tip === entry.rev ? [entry.branch] : [];
  const lines = (label: string, names: readonly string[]): string =>
    names.map((name) => `${label.padEnd(13)}${name}\n`).join('');
  return lines('branch:', branches) + lines('tag:', entry.tags) + lines('bookmark:', entry.bookmarks);
}

/** A list of changesets in the raw style, in `web.encoding`. */
export function rawLog(web: Web, heading: string[], entries: readonly Entry[]): Buffer[] {
  const blocks = entries.map((entry) =>
    [
      `changeset:   ${entry.node}`,
      `revision:    ${entry.rev}`,
      `user:        ${entry.user}`,
      `date:        ${formatDate(entry.date, RFC_822)}`,
      `summary:     ${entry.description}`,
      `${rawNames(web, entry)}\n`,
    ].join('\n'),
  );
  return [web.repository.charset.encode(`\n${heading.map((line) => `# ${line}\n`).join('')}\n${blocks.join('')}\n`)];
}
