import { HgwebError } from '../../base/errors.js';
import { expectWork } from '../../base/work/interrupt.js';
import { hasTooManyLines } from '../../config/answer-size.js';
import { COPIED_AT_ONCE } from '../../store/revlog.js';
import type { FileRevision, TextLimits } from '../core/model.js';

/** A file's content, if it may be taken apart into lines. One that is too large is not read at all. */
export function boundedText(path: string, size: number, read: () => Buffer, limits: TextLimits): Buffer {
  if (size > limits.fileSize)
    throw new HgwebError('too-large', `${path} is larger than web.max-file-size; download it instead`);
  expectWork(size / COPIED_AT_ONCE);
  const content = read();
  if (hasTooManyLines(content, limits.answerSize)) {
    throw new HgwebError('too-large', `${path} has more lines than web.max-answer-size allows; download it instead`);
  }
  return content;
}

export function textOfRevision(file: FileRevision): Buffer {
  return boundedText(file.path, file.size, () => file.content(), file.repo.options.limits);
}

/** As `textOfRevision`, with UTF-16 as UTF-8. Mercurial takes UTF-16 for binary, and so must what scripts get. */
export function narrowedText(file: FileRevision): Buffer {
  const { charset, options } = file.repo;
  return boundedText(file.path, file.size, () => charset.narrowed(file.content()), options.limits);
}
