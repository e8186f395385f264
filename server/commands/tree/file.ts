import { fromBytes, isBinary } from '../../base/text/bytes.js';
import { splitAnyLines } from '../../base/text/text.js';
import type { Markup } from '../../html/markup.js';
import { webcommand } from '../../registrar/decorators.js';
import { integer, list, record, text } from '../../registrar/json-schema.js';
import { defineView } from '../../registrar/view.js';
import type { Result, Web } from '../../registrar/web.js';
import type { Changeset } from '../../repo/core/model.js';
import type { TreeFile } from '../../repo/core/tree.js';
import { boundedText } from '../../repo/files/bounded-text.js';
import { entryJson, entrySchema } from '../parts/entry.js';
import {
  changesetForFile,
  FILE_FLAGS,
  FILE_PARENTS,
  fileAt,
  lastChange,
  parentNodes,
  type Colouring,
  type FileAt,
} from '../parts/file-at.js';
import { imageType, placeholderType } from '../parts/media-type.js';
import { sourceLines } from '../parts/source-lines.js';
import { FOLDER_SCHEMA } from './manifest.js';

export interface FileData extends FileAt {
  file: TreeFile;
  /** What the page shows in place of the lines, such as rendered Markdown. */
  rendered?: Markup;
  /** A wrapper may set this, to have the text coloured in hgweb's themes. */
  colouring?: Colouring;
}

const FILE_SCHEMA = entrySchema('File', {
  path: text(),
  parents: FILE_PARENTS,
  size: integer(),
  flags: FILE_FLAGS,
  lines: list(record('FileLine', { line: text('With its line ending.') }), 'A binary file has one line that says so.'),
});

const fileView = defineView<FileData>('file', {
  html(data, web) {
    const { file, rendered } = data;
    const size = file.size();
    const image =
      file.flags !== 'l' && imageType(file.path)
        ? web.links.to('raw-file', data.changeset.node, file.path, { inline: 1 })
        : undefined;
    const source = (): object =>
      file.revision.censored ? { note: 'censored' } : sourceLines(web, size, () => file.open().read(), true);
    const text = rendered ? {} : source();
    return { ...data, ...text, size, image, lastChange: lastChange(web, data) };
  },
  json(data, web) {
    const { file, path, changeset } = data;
    const bytes = boundedText(path, file.size(), () => file.open().read(), web.repo.options.limits);
    const lines = isBinary(bytes) ? [`(binary:${placeholderType(path)})`] : splitAnyLines(fromBytes(bytes));
    return {
      ...entryJson(changeset),
      path,
      parents: parentNodes(web, data),
      size: bytes.length,
      flags: file.flags,
      lines: lines.map((line) => ({ line })),
    };
  },
});

/** The file that the URL names; undefined if the path may be a folder. */
export function findFile(web: Web): { file: TreeFile; changeset: Changeset } | undefined {
  if (!web.path) return undefined;
  const changeset = changesetForFile(web);
  const file = web.tree(changeset).file(web.path);
  return file && { file, changeset };
}

export class FileCommand {
  @webcommand('file', {
    usage: '[/{revision}[/{path}]]',
    doc: 'A file. For a folder it runs `manifest`, and in the raw style `rawfile`.',
    json: { anyOf: [FILE_SCHEMA, FOLDER_SCHEMA] },
    runs: (_, style) => (style === 'raw' ? 'rawfile' : undefined),
  })
  file(web: Web): Result | Promise<Result> {
    if (web.style === 'raw') return web.run('rawfile');
    const found = findFile(web);
    if (!found) return web.run('manifest');
    const { file, changeset } = found;
    return fileView({ ...fileAt(web, changeset, file.revision), file });
  }
}
