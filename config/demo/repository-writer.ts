import { createHash } from 'node:crypto';
import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { deflateSync } from 'node:zlib';
import { compareBytes, NULL_NODE, type Node } from '../../server/base/text/bytes.js';
import { encodeFolders, encodeStoreName } from '../../server/store/path-encoding.js';

/*
 * Writes new repositories where there is no Mercurial: for the demo site and the benchmark, never for
 * the server. Every revision is a compressed full text in an inline revlog, which `hg verify` accepts.
 */

export interface Commit {
  readonly message: string;
  readonly user: string;
  readonly time: number;
  readonly parents: readonly Node[];
  readonly branch?: string;
  /** New contents by path; null removes a file. */
  readonly files?: Readonly<Record<string, string | Buffer | null>>;
  /** For a new path, the one that it was copied or renamed from. */
  readonly copies?: Readonly<Record<string, string>>;
}

const INLINE_V1_HEADER = 0x00030001;

class RevlogWriter {
  private readonly revs = new Map<Node, number>([[NULL_NODE, -1]]);
  private offset = 0;

  constructor(private readonly file: string) {
    mkdirSync(dirname(file), { recursive: true });
  }

  add(text: Buffer, link: number, p1 = NULL_NODE, p2 = NULL_NODE): Node {
    const node = createHash('sha1').update([p1, p2].sort().join(''), 'hex').update(text).digest('hex');
    if (this.revs.has(node)) return node;
    const rev = this.revs.size - 1;
    const chunk = text.length > 0 ? deflateSync(text, { level: 1 }) : text;
    const entry = Buffer.alloc(64);
    entry.writeUIntBE(this.offset, 0, 6);
    if (rev === 0) entry.writeUInt32BE(INLINE_V1_HEADER);
    [chunk.length, text.length, rev, link, this.revs.get(p1), this.revs.get(p2)].forEach((value = -1, i) =>
      entry.writeInt32BE(value, 8 + 4 * i),
    );
    entry.write(node, 32, 'hex');
    appendFileSync(this.file, Buffer.concat([entry, chunk]));
    this.offset += chunk.length;
    this.revs.set(node, rev);
    return node;
  }

  isNewer(a: Node, b: Node): boolean {
    return (this.revs.get(a) ?? 0) > (this.revs.get(b) ?? 0);
  }
}

export class RepositoryWriter {
  private readonly logs = new Map<string, RevlogWriter>();
  private readonly states = new Map<Node, { manifest: Node; files: ReadonlyMap<string, Node> }>();

  constructor(readonly root: string) {
    mkdirSync(join(root, '.hg', 'store'), { recursive: true });
    this.write('requires', 'dotencode\nfncache\ngeneraldelta\nrevlogv1\nstore\n');
  }

  /** Writes a file in `.hg`. */
  write(name: string, text: string): void {
    writeFileSync(join(this.root, '.hg', name), text);
  }

  private log(name: string): RevlogWriter {
    let log = this.logs.get(name);
    if (log) return log;
    const store = join(this.root, '.hg', 'store');
    this.logs.set(
      name,
      (log = new RevlogWriter(join(store, encodeStoreName(Buffer.from(name).toString('latin1'), 'dotencode')))),
    );
    if (name.startsWith('data/')) appendFileSync(join(store, 'fncache'), `${encodeFolders(name)}\n`);
    return log;
  }

  /** A merge takes the newer version of each file that `files` does not name. */
  commit({ message, user, time, parents, branch = 'default', files = {}, copies = {} }: Commit): Node {
    const link = this.states.size;
    const [first, second] = parents.map((parent) => this.states.get(parent));
    const manifest = new Map(first?.files);
    for (const [path, theirs] of second?.files ?? []) {
      const ours = manifest.get(path);
      if (!ours || (ours !== theirs && this.log(`data/${path}.i`).isNewer(theirs, ours))) manifest.set(path, theirs);
    }
    for (const [path, content] of Object.entries(files)) {
      const source = Object.hasOwn(copies, path)
        ? `\x01\ncopy: ${copies[path]}\ncopyrev: ${first?.files.get(copies[path])}\n\x01\n`
        : '';
      const before = source
        ? []
        : [...new Set([first?.files.get(path), second?.files.get(path)])].filter((node) => node !== undefined);
      if (content === null) manifest.delete(path);
      else
        manifest.set(
          path,
          this.log(`data/${path}.i`).add(Buffer.concat([Buffer.from(source), Buffer.from(content)]), link, ...before),
        );
    }
    const lines = [...manifest.keys()].sort(compareBytes).map((path) => `${path}\0${manifest.get(path)}\n`);
    const manifestNode = this.log('00manifest.i').add(
      Buffer.from(lines.join('')),
      link,
      first?.manifest,
      second?.manifest,
    );
    const date = `${time} 0${branch === 'default' ? '' : ` branch:${branch}`}`;
    const text = [manifestNode, user, date, ...Object.keys(files).sort(compareBytes), '', message].join('\n');
    const node = this.log('00changelog.i').add(Buffer.from(text), link, ...parents);
    this.states.set(node, { manifest: manifestNode, files: manifest });
    return node;
  }
}
