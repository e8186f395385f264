import { webcommand } from '../../registrar/decorators.js';
import { record, text } from '../../registrar/json-schema.js';
import { defineView } from '../../registrar/view.js';
import type { Result, Web } from '../../registrar/web.js';
import { compareChangesets, withRename, type Comparison } from '../../repo/files/changes.js';
import { DIFF_PARAMETERS, DIFF_SCHEMA, diffJson, rawDiff, viewingOptions, wantsGitPatch } from '../parts/diff/data.js';
import { diffPage } from '../parts/diff/page.js';
import { entryOf } from '../parts/entry.js';
import { changesetForFile, FILE_FIELDS, fileAt, fileJson, requirePath, type FileAt } from '../parts/file-at.js';
import { notFoundIn } from '../parts/missing-path.js';
import { baseOf } from './changeset.js';

export interface FileDiffData extends FileAt {
  diff: Comparison;
}

/** hgweb shows a renamed file as added or copied, and so do we unless a whole patch is asked for. */
const forScripts = ({ diff }: FileDiffData, web: Web): Comparison => (wantsGitPatch(web) ? withRename(diff) : diff);

const fileDiffView = defineView<FileDiffData>('filediff', {
  html(data, web) {
    const { base, target } = data.diff;
    return {
      ...data,
      range: web.params.get('node') ?? data.symbol,
      otherBase: base.rev === target.base.rev ? undefined : entryOf(base),
      viewing: viewingOptions(web),
      diff: diffPage(
        web,
        withRename(data.diff, (read) => web.unlessDamaged(read)),
      ),
    };
  },
  json: (data, web) => ({ path: data.path, ...fileJson(web, data), diff: diffJson(web, forScripts(data, web)) }),
  *raw(data, web) {
    yield '\n';
    yield* rawDiff(web, forScripts(data, web));
    yield '\n\n\n\n';
  },
});

export class FileDiff {
  @webcommand('filediff', {
    aliases: ['diff'],
    usage: '/[{base}:]{revision}/{path}',
    doc: 'How one changeset changed one file. With `BASE:REV` as the revision, how the file differs from BASE.',
    json: record('FileDiff', { path: text(), ...FILE_FIELDS, diff: DIFF_SCHEMA }),
    parameters: DIFF_PARAMETERS,
  })
  filediff(web: Web): Result {
    const path = requirePath(web);
    const changeset = changesetForFile(web);
    const revision = changeset.file(path);
    const diff = compareChangesets(baseOf(web, changeset), changeset, path);
    if (!revision && diff.changes.length === 0 && !changeset.files.includes(path))
      throw notFoundIn(web, changeset, path);
    return fileDiffView({ ...fileAt(web, changeset, revision), diff });
  }
}
