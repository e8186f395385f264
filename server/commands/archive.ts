import { compareBytes, shortNode, type Node, type Path } from '../base/bytes.js';
import { contentOf, type Content } from '../base/content.js';
import { checkpoint } from '../base/interrupt.js';
import { baseName } from '../base/text.js';
import { ARCHIVE_FORMATS, archiveFormats, type ArchiveFormat } from '../config/archive-formats.js';
import { downloadHeaders } from '../http/download.js';
import { begin, joined } from '../http/streams.js';
import { webcommand } from '../registrar/decorators.js';
import { defineView, type Result } from '../registrar/view.js';
import type { Web } from '../registrar/web.js';
import type { Changeset } from '../repo/core/changeset.js';
import { latestTag } from '../repo/core/latest-tag.js';
import type { Repo } from '../repo/core/repo.js';
import { walkTree, type Tree, type TreeFile } from '../repo/core/tree.js';
import { bzip2 } from './formats/bzip2.js';
import { gzip } from './formats/gzip.js';
import type { ArchiveMember } from './formats/member.js';
import { tar } from './formats/tar.js';
import { zip } from './formats/zip.js';
import { notFoundIn } from './parts/file-at.js';

export interface ArchiveData {
  /** The download's name without its extension, and the folder that holds everything in it. */
  name: string;
  readonly format: ArchiveFormat;
  readonly changeset: Changeset;
  /** The one file or folder that was asked for; empty for all. */
  readonly path: Path;
  members: Iterable<ArchiveMember>;
  immutable: boolean;
}

/** Compressing is slow, so a chunk of this size is as much work as a thread should do at once. */
const STEP_SIZE = 64 << 10;

const WRITERS: Record<
  ArchiveFormat['type'],
  (members: Iterable<ArchiveMember>, time: number) => AsyncIterable<Uint8Array>
> = {
  zip,
  gz: (members, time) => gzip(joined(tar(members, time)), time),
  bz2: (members, time) => bzip2(joined(tar(members, time))),
};

function* inFolder(folder: string, members: Iterable<ArchiveMember>, web: Web): Generator<ArchiveMember> {
  for (const member of members) {
    checkpoint();
    if (/(^|\/)\.\.(\/|$)/.test(member.path))
      throw web.error('corrupt', 'this revision has a path that leads out of the archive');
    yield { path: `${folder}/${member.path}`, flags: member.flags, open: () => member.open() };
  }
}

const archiveView = defineView<ArchiveData>('archive', {
  any: async ({ name, format, changeset, members, immutable }, web) => ({
    status: 200,
    headers: downloadHeaders(format.mimeType, 'attachment', name + format.extension, immutable),
    body: await begin(joined(WRITERS[format.type](inFolder(name, members, web), changeset.date[0]), STEP_SIZE)),
  }),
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

function* membersOf(web: Web, changeset: Changeset, tree: Tree, path: Path): Generator<ArchiveMember> {
  const template = web.config.get('experimental.archivemetatemplate');
  const open = (): Content =>
    contentOf(template ? web.expand(template, changeset, { root: rootNode(changeset.repo) }) : metadata(changeset));
  if (!path && web.config.get('ui.archivemeta')) yield { path: METADATA_FILE, flags: '', open };
  const file = path ? tree.file(path) : undefined;
  const files = file ? [file] : walkTree(tree, path);
  // Mercurial goes by the manifest, where a large file has the place of its stand-in.
  const byStoredPath = (a: TreeFile, b: TreeFile): number => compareBytes(a.revision.path, b.revision.path);
  yield* web.requirements.has('largefiles') ? [...files].sort(byStoredPath) : files;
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
      throw path ? notFoundIn(changeset, path) : web.error('not-found', 'this revision has no files to archive');
    }
    changeset.manifest.verify();
    const isWithin = (stored: Path): boolean => !path || `${stored}/`.startsWith(`${path}/`);
    web.repo.store.announce(changeset.manifest.paths().filter(isWithin));
    // Whoever pushes chooses a bookmark's name, and it must not lead out of the folder.
    const label = symbol === 'tip' || /\.\.|\\|\/\/|\/$|\p{Cc}/u.test(symbol) ? shortNode(changeset.node) : symbol;
    const name = `${baseName(web.name).replace(/\W+/g, '-')}-${label}`;
    return archiveView({
      name,
      format,
      changeset,
      path,
      members: membersOf(web, changeset, tree, path),
      immutable: symbol === changeset.node,
    });
  }
}
