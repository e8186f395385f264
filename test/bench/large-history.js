import { createHash } from 'node:crypto';
import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import * as zstd from '@bokuweb/zstd-wasm';
import { hunkHeader } from '../../dist/server/internals.js';
import { randomSource } from '../support/random.js';

/*
 * Writes a linear history of any size straight into a store, for the figures at 500,000 changesets. The manifest has
 * Mercurial's shape: delta chains of at most 1,000, which start from snapshots that are themselves
 * deltas against earlier ones. One thing is made up: manifest nodes, since hashing 6 MB for each of
 * 500,000 changesets would take most of an hour. The pages measured do not check those; `hg` would.
 */
const NULL = '0'.repeat(40);
const CHAIN = 990;
const sha1 = (parent, text) =>
  createHash('sha1')
    .update(NULL + parent, 'hex')
    .update(text)
    .digest('hex');

class Log {
  length = 0;
  offset = 0;
  node = NULL;
  index = [];
  data = [];

  constructor(name, inline) {
    Object.assign(this, { name, inline });
  }

  add(node, content, size, base, link) {
    const packed = content.length > 50 ? Buffer.from(zstd.compress(content, 3)) : content;
    const chunk =
      packed.length < content.length ? packed : content[0] === 0 ? content : Buffer.concat([Buffer.from('u'), content]);
    const entry = Buffer.alloc(64);
    entry.writeUIntBE(this.offset, 0, 6);
    if (this.length === 0) entry.writeUInt32BE(this.inline ? 0x30001 : 0x20001);
    [chunk.length, size, base, link, this.length - 1, -1].forEach((value, i) => entry.writeInt32BE(value, 8 + 4 * i));
    entry.write((this.node = node), 32, 'hex');
    this.index.push(entry.toString('latin1'));
    (this.inline ? this.index : this.data).push(chunk.toString('latin1'));
    this.offset += chunk.length;
    this.length++;
  }

  addText(text, link) {
    this.add(sha1(this.node, text), text, text.length, this.length, link);
  }

  flush() {
    mkdirSync(dirname(this.name), { recursive: true });
    if (!this.inline) appendFileSync(`${this.name}.d`, this.data.splice(0).join(''), 'latin1');
    appendFileSync(`${this.name}.i`, this.index.splice(0).join(''), 'latin1');
  }
}

export const pathOf = (file) =>
  `dir${`${Math.floor(file / 1000)}`.padStart(3, '0')}/sub${(Math.floor(file / 40) % 25) + 10}/file${`${file}`.padStart(6, '0')}.c`;
export const textOf = (file, version) =>
  Array.from(
    { length: 60 },
    (_, line) => `int value_${line} = ${line === version % 60 ? `${file} + ${version}` : line};\n`,
  ).join('');

/** The files that each changeset after the first changes; the first adds them all. */
export function* editsOf(changesets, files) {
  const random = randomSource(1);
  for (let rev = 1; rev < changesets; rev++)
    yield [rev, [...new Set([0, 1].map(() => Math.floor(random.next() ** 3 * files)))].sort((a, b) => a - b)];
}

export function largeRepo(folder, changesets, files) {
  const repo = join(folder, `large-${changesets}`);
  const store = join(repo, '.hg/store');
  if (existsSync(join(repo, '.hg/requires'))) return repo;
  rmSync(repo, { recursive: true, force: true });
  const [changelog, manifest] = ['00changelog', '00manifest'].map((name) => new Log(join(store, name), false));
  const filelogs = Array.from({ length: files }, (_, file) => new Log(join(store, 'data', pathOf(file)), true));
  const lineOf = (file) => `${pathOf(file)}\0${filelogs[file].node}\n`;
  const changedAt = new Int32Array(files);
  /** The snapshots in force: a full text, and then each a delta against the one before. */
  const snapshots = [];

  const commit = (rev, changed) => {
    for (const file of changed)
      filelogs[file].addText(Buffer.from(textOf(file, filelogs[file].length)), (changedAt[file] = rev));
    const width = lineOf(0).length;
    const delta = (list) =>
      Buffer.concat(
        list.flatMap((file) => [hunkHeader(file * width, (file + 1) * width, width), Buffer.from(lineOf(file))]),
      );
    const node = sha1(NULL, `${rev}`);
    if (rev % CHAIN > 0) manifest.add(node, delta(changed), files * width, rev - 1, rev);
    else {
      const level = [125, 25, 5, 1].findIndex((every) => (rev / CHAIN) % every === 0);
      const all = Array.from(changedAt.keys());
      const base = level === 0 ? rev : snapshots[level - 1];
      manifest.add(
        node,
        level === 0 ? Buffer.from(all.map(lineOf).join('')) : delta(all.filter((file) => changedAt[file] > base)),
        files * width,
        base,
        rev,
      );
      snapshots.length = 4;
      snapshots.fill(rev, level);
      for (const log of [manifest, changelog]) log.flush();
    }
    changelog.addText(
      Buffer.from(
        [
          node,
          `dev${rev % 97} <dev@example.org>`,
          `${1e9 + rev * 600} 0`,
          ...changed.map(pathOf),
          '',
          `Change number ${rev} of this history`,
        ].join('\n'),
      ),
      rev,
    );
  };
  commit(0, Array.from(changedAt.keys()));
  for (const [rev, changed] of editsOf(changesets, files)) commit(rev, changed);
  for (const log of [...filelogs, manifest, changelog]) log.flush();
  writeFileSync(join(repo, '.hg/requires'), 'generaldelta\nrevlog-compression-zstd\nrevlogv1\nsparserevlog\nstore\n');
  return repo;
}

/** Adds a changeset that changes no file, as a push would, and returns a function that takes it away. */
export function appendChangeset(repo) {
  const log = new Log(join(repo, '.hg/store/00changelog'), false);
  const sizes = ['i', 'd'].map((kind) => statSync(`${log.name}.${kind}`).size);
  Object.assign(log, {
    length: sizes[0] / 64,
    offset: sizes[1],
    node: readFileSync(`${log.name}.i`).toString('hex', sizes[0] - 32, sizes[0] - 12),
  });
  log.addText(Buffer.from(`${sha1(NULL, `${log.length - 1}`)}\ndev\n2000000000 0\n\nPushed`), log.length);
  log.flush();
  return () => ['i', 'd'].forEach((kind, i) => truncateSync(`${log.name}.${kind}`, sizes[i]));
}
