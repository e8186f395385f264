import { CHUNK_SIZE } from '../../base/streams/chunks.js';
import { contentOf, type Content } from '../../base/streams/content.js';
import { compareBytes, shortNode, type Node, type Path } from '../../base/text/bytes.js';
import { baseName } from '../../base/text/text.js';
import { checkpoint } from '../../base/work/interrupt.js';
import { ARCHIVE_FORMATS, archiveFormats, type ArchiveFormat } from '../../config/archive-formats.js';
import type { Answer } from '../../http/answer.js';
import { downloadHeaders } from '../../http/download.js';
import { begin, joined } from '../../http/streams.js';
import { webcommand } from '../../registrar/decorators.js';
import { defineView } from '../../registrar/view.js';
import type { Result, Web } from '../../registrar/web.js';
import { StoredFileRevision } from '../../repo/core/file-revision.js';
import { latestTag } from '../../repo/core/latest-tag.js';
import type { Changeset, FileRevision, Repo } from '../../repo/core/model.js';
import { storedFile, walkTree, type Tree, type TreeFile } from '../../repo/core/tree.js';
import type { ManifestEntry } from '../../repo/manifest/manifest-index.js';
import { bzip2 } from '../formats/bzip2.js';
import { gzip } from '../formats/gzip.js';
import type { ArchiveMember, Member } from '../formats/member.js';
import { STEP_SIZE } from '../formats/output.js';
import { tar } from '../formats/tar.js';
import { zip } from '../formats/zip.js';
import { notFoundIn } from '../parts/missing-path.js';

export interface ArchiveData {
  /** The download's name without its extension, and the folder that holds everything in it. */
  name: string;
  readonly format: ArchiveFormat;
  readonly changeset: Changeset;
  /** The one file or folder that was asked for; empty for all. */
  readonly path: Path;
  members: Iterable<ArchiveMember>;
  immutable: boolean;
  /** @internal For each file of the store that it holds, the signature of its filelog's index. */
  readonly announced?: ReadonlyMap<Path, string>;
  /** @internal It is a whole revision, named by a tag. */
  readonly isRelease?: boolean;
}

const WRITERS: Record<
  ArchiveFormat['type'],
  (members: Iterable<Member>, time: number, store: number) => AsyncIterable<Uint8Array>
> = {
  zip,
  gz: (members, time, store) => gzip(tar(members, time, store), time),
  bz2: (members, time, store) => bzip2(tar(members, time, store)),
};

/** What a member holds, unless an extension has given it other content. */
function storedRevision(member: ArchiveMember & Partial<TreeFile>): FileRevision | undefined {
  return member.open === member.openStored ? member.revision : undefined;
}

function* inFolder({ name, changeset, members, announced }: ArchiveData, web: Web): Generator<Member> {
  for (const member of members) {
    checkpoint();
    if (/(^|\/)\.\.(\/|$)/.test(member.path))
      throw web.error('corrupt', 'this revision has a path that leads out of the archive');
    const [path, flags, open] = [`${name}/${member.path}`, member.flags, (): Content => member.open()];
    const revision = storedRevision(member);
    const signature = revision?.repo === changeset.repo ? announced?.get(revision.path) : undefined;
    // A censor keeps the node, and changes the signature.
    const stored = revision && signature ? { revision, version: [revision.node, signature].join() } : undefined;
    yield { path, flags, open, stored };
  }
}

const archiveView = defineView<ArchiveData>('archive', {
  async any(data, web): Promise<Answer> {
    const { name, format, changeset, immutable, isRelease } = data;
    const chunks = WRITERS[format.type](inFolder(data, web), changeset.date[0], changeset.repo.store.id);
    return {
      status: 200,
      headers: downloadHeaders(format.mimeType, 'attachment', name + format.extension, immutable),
      body: await begin(joined(chunks, format.type === 'zip' ? CHUNK_SIZE : STEP_SIZE)),
      // A scraper asks once for each changeset's.
      isCachedOnRepeat: !isRelease,
    };
  },
});

const METADATA_FILE = '.hg_archival.txt';

function rootNode(repo: Repo): Node {
  let root = 0;
  while (!repo.has(root)) root++;
  return repo.dag.node(root);
}

function metadata(changeset: Changeset): Buffer {
  const { repo, node, branch } = changeset;
  const { tags, distance, changes } = latestTag(changeset);
  const position =
    distance === 0
      ? tags.map((tag) => `tag: ${tag}`)
      : [
          ...tags.map((tag) => `latesttag: ${tag}`),
          `latesttagdistance: ${distance}`,
          `changessincelatesttag: ${changes}`,
        ];

  return Buffer.from([`repo: ${rootNode(repo)}`, `node: ${node}`, `branch: ${branch}`, ...position, ''].join('\n'));
}

/** The files at or below a path, as they are shown. `stored` is what the manifest has there. */
function* filesOf(
  web: Web,
  changeset: Changeset,
  tree: Tree,
  path: Path,
  stored: readonly ManifestEntry[],
): Generator<TreeFile> {
  if (web.repository.table.fileWrappers.length === 0) {
    for (const { path, node, flags } of stored)
      yield storedFile(new StoredFileRevision(changeset.repo, path, node, flags));
    return;
  }
  const file = path ? tree.file(path) : undefined;
  const files = file ? [file] : walkTree(tree, path);
  // Mercurial goes by the manifest, where a large file has the place of its stand-in.
  const byStoredPath = (a: TreeFile, b: TreeFile): number => compareBytes(a.revision.path, b.revision.path);
  yield* web.requirements.has('largefiles') ? [...files].sort(byStoredPath) : files;
}

function* membersOf(web: Web, changeset: Changeset, path: Path, files: Iterable<TreeFile>): Generator<ArchiveMember> {
  const template = web.config.get('experimental.archivemetatemplate');
  const open = (): Content =>
    contentOf(template ? web.expand(template, changeset, { root: rootNode(changeset.repo) }) : metadata(changeset));
  if (!path && web.config.get('ui.archivemeta')) yield { path: METADATA_FILE, flags: '', open };
  yield* files;
}

function formatNamedBy(node: string): ArchiveFormat | undefined {
  return ARCHIVE_FORMATS.find(({ extension }) => node.endsWith(extension));
}

/** "v1" of "v1.zip". */
function revisionIn(node: string): string {
  return node.slice(0, node.length - (formatNamedBy(node)?.extension.length ?? 0));
}

export class Archive {
  @webcommand('archive', {
    usage: '/{revision}.{tar.gz|zip|tar.bz2}[/{path}]',
    doc: 'A revision, or one folder of it, as an archive. `web.allow-archive` says which formats are on offer.',
    costly: true,
    long: true,
    revision: revisionIn,
  })
  archive(web: Web): Result {
    const given = web.params.get('node') ?? 'tip';
    const format = formatNamedBy(given) ?? ARCHIVE_FORMATS.find(({ type }) => type === web.params.get('type'));
    if (!format) throw web.error('not-found', 'the archive formats are tar.gz, zip and tar.bz2');
    if (!archiveFormats(web.config).includes(format))
      throw web.error('forbidden', `${format.extension.slice(1)} archives are not on offer here`);

    const symbol = revisionIn(given);
    const changeset = web.changeset();
    const { path } = web;
    const tree = web.tree(changeset);
    const { files, folders } = tree.list(path);
    if (files.length + folders.length === 0 && !(path && tree.file(path))) {
      throw path ? notFoundIn(web, changeset, path) : web.error('not-found', 'this revision has no files to archive');
    }
    changeset.manifest.verify();
    const isWithin = (stored: Path): boolean => !path || `${stored}/`.startsWith(`${path}/`);
    const stored = changeset.manifest
      .changesFrom(undefined)
      .flatMap(({ after }) => (after && isWithin(after.path) ? after : []));
    const announced = web.repo.store.announce(stored.map((entry) => entry.path));
    // Whoever pushes chooses a bookmark's name, and it must not lead out of the folder.
    const label = symbol === 'tip' || /\.\.|\\|\/\/|\/$|\p{Cc}/u.test(symbol) ? shortNode(changeset.node) : symbol;
    const name = `${baseName(web.name).replace(/\W+/g, '-')}-${label}`;
    return archiveView({
      name,
      format,
      changeset,
      path,
      members: membersOf(web, changeset, path, filesOf(web, changeset, tree, path, stored)),
      announced,
      isRelease: !path && (symbol === 'tip' || web.repo.tags.get(web.repo.charset.readable(symbol)) === changeset.rev),
      immutable: symbol === changeset.node,
    });
  }
}
