import { hasEscapedBytes, type Node, type Path } from '../../base/text/bytes.js';
import { webcommand } from '../../registrar/decorators.js';
import { hash, list, record, text } from '../../registrar/json-schema.js';
import { defineView } from '../../registrar/view.js';
import type { Result, Web } from '../../registrar/web.js';
import { walkTree } from '../../repo/core/tree.js';

export interface FilesData {
  node: Node;
  symbol: string;
  query: string;
  paths: Path[];
}

const SHOWN_ON_A_PAGE = 200;

const filesView = defineView<FilesData>('files', {
  html: (data) => ({ ...data, paths: data.paths.slice(0, SHOWN_ON_A_PAGE), total: data.paths.length }),
  json({ node, paths }, { repository }) {
    const shown = paths.filter(hasEscapedBytes).map((path) => [path, repository.charset.readable(path)]);
    return { node, files: paths, shown: shown.length > 0 ? shown : undefined };
  },
  raw: ({ paths }) => [paths.map((path) => `${path}\n`).join('')],
});

function hasInOrder(text: string, letters: string[]): boolean {
  let at = 0;
  return letters.every((letter) => (at = text.indexOf(letter, at) + 1) > 0);
}

export class Files {
  @webcommand('files', {
    usage: '[/{revision}]',
    doc: 'The path of every file. `q` keeps those that have its letters in that order.',
    json: record(
      'Files',
      { node: hash(), files: list(text()) },
      { shown: list(list(text()), 'Each path that is not UTF-8, paired with the name that pages show for it.') },
    ),
    parameters: { q: text('Lists only the paths that contain these letters in this order.') },
  })
  files(web: Web): Result {
    const changeset = web.changeset();
    const { charset } = web.repository;
    const query = charset.readable(web.params.get('q') ?? '');
    const letters = [...query.toLowerCase().replaceAll(' ', '')];
    const paths = Array.from(walkTree(web.tree(changeset), ''), (file) => file.path).filter((path) =>
      hasInOrder(charset.readable(path).toLowerCase(), letters),
    );
    if (query) paths.sort((a, b) => a.length - b.length);
    return filesView({ node: changeset.node, symbol: web.symbol(changeset), query, paths });
  }
}
