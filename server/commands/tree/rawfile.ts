import type { Content } from '../../base/streams/content.js';
import { isBinary } from '../../base/text/bytes.js';
import { baseName } from '../../base/text/text.js';
import { webcommand } from '../../registrar/decorators.js';
import { defineView } from '../../registrar/view.js';
import type { Result, Web } from '../../registrar/web.js';
import { guessType, imageType } from '../parts/media-type.js';
import { findFile } from './file.js';

export interface RawFileData {
  name: string;
  type: string;
  content: Content;
  /** The URL names a full hash, so it will never mean anything else. */
  immutable: boolean;
}

const rawFileView = defineView<RawFileData>('rawfile', {
  any: ({ name, type, content, immutable }, web) => web.download(content, name, type, immutable),
});

export class RawFile {
  @webcommand('rawfile', {
    aliases: ['raw'],
    usage: '/{revision}/{path}',
    doc: "A file's bytes, with HEAD and Range. `inline` gives an image its own type, so that a page can show it.",
  })
  rawfile(web: Web): Result | Promise<Result> {
    const found = findFile(web);
    if (!found) return web.run('manifest');
    const { file, changeset } = found;
    const { path } = web;
    const content = file.open();
    const looksBinary = (): boolean => content.size > web.config.get('web.max-file-size') || isBinary(content.read());
    const asImage = web.params.has('inline') ? imageType(path) : undefined;
    const guessed = web.config.get('web.guessmime') ? guessType(path, looksBinary) : asImage;
    const type = guessed?.startsWith('text/')
      ? `${guessed}; charset="${web.config.get('web.encoding')}"`
      : (guessed ?? 'application/binary');
    return rawFileView({
      name: web.repository.charset.readable(baseName(path)),
      type,
      content,
      immutable: web.symbol(changeset) === changeset.node,
    });
  }
}
