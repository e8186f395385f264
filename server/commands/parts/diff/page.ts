import { checkpoint, expectWork } from '../../../base/work/interrupt.js';
import type { Web } from '../../../registrar/web.js';
import { withCopies, type Comparison } from '../../../repo/files/changes.js';
import type { LineRange } from '../../../repo/files/line-history.js';
import { cutsDiffs, fillFirstPage, fillFirstScreens, fillPart, partAskedFor, type Cut } from './cut.js';
import { diffOptions, viewingOptions } from './data.js';
import { describe, fill, type DiffFile, type Filling, type Task } from './file.js';
import { optionsForm, type OptionsForm } from './form.js';
import { DiffRoom } from './room.js';

export interface DiffPage extends Cut {
  readonly files: DiffFile[];
  readonly mayBeCut?: boolean;
  /** How many files the whole diff has, and the numbers of the first and the last that this page has reached. */
  readonly total: number;
  readonly first?: number;
  readonly last?: number;
  readonly split: boolean;
  readonly options: OptionsForm;
  readonly omitted: number;
  /** How many files the totals leave out. */
  readonly uncounted: number;
  readonly added: number;
  readonly removed: number;
}

/** Opening, reading and comparing an ordinary file. A diff of more than about 500 would not fit the main thread's slice. */
const FILE_WORK = 2000;

interface DiffContext {
  readonly room?: DiffRoom;
  readonly idPrefix?: string;
  readonly within?: LineRange;
  /** It is its page's only diff, which may be cut. */
  readonly mayBeCut?: boolean;
}

/** As much as fits. Long files wait until the short ones have had their turn. */
function fillRoom(tasks: readonly Task[], filling: Filling): Cut {
  tasks.forEach((task, i) => fill(task, filling, i < tasks.length - 1));
  const waiting = tasks.filter(({ file, weight }) => file.note === 'omitted' && weight > 0);
  for (const task of waiting.sort((a, b) => a.weight - b.weight)) {
    if (!filling.room.fits(task.weight, false)) break;
    fill(task, filling, false);
  }
  return {};
}

function fillerFor(web: Web): (tasks: readonly Task[], filling: Filling) => Cut {
  if (web.params.has('part')) return fillPart;
  if (web.params.has('full')) return fillFirstPage;
  return cutsDiffs(web) ? fillFirstScreens : fillRoom;
}

/** A diff as pages show it: with renames found whatever `diff.git` says. */
export function diffPage(web: Web, comparison: Comparison, place: DiffContext = {}): DiffPage {
  const options = diffOptions(web);
  const { room = new DiffRoom(web), idPrefix = '', within, mayBeCut } = place;
  const filling = { web, comparison, options, room, within, query: viewingOptions(web) };
  expectWork(comparison.changes.length * FILE_WORK);
  const changes = withCopies(comparison, (read) => web.unlessDamaged(read));
  // hgweb numbers the files of the diff that it would print, and old links name those numbers.
  const numbers = new Map((options.git ? changes : comparison.changes).map((change, i) => [change.path, i + 1]));
  const part = mayBeCut ? partAskedFor(web, changes.length) : undefined;
  const tasks = changes.slice(part?.start, part?.end).map((change, i): Task => {
    checkpoint();
    const anchor = `${idPrefix}l${numbers.get(change.path)}.`;
    return {
      file: describe(change, `${anchor}1`, filling),
      change,
      anchor,
      number: (part?.start ?? 0) + i + 1,
      weight: 0,
    };
  });
  const fillAll = mayBeCut ? fillerFor(web) : fillRoom;
  const { isCut, isPaged, isPart, rest } = fillAll(tasks, filling);

  const files = tasks.map(({ file }) => file);
  const sum = (field: 'added' | 'removed'): number => files.reduce((total, file) => total + file[field], 0);
  return {
    files,
    mayBeCut,
    total: changes.length,
    first: tasks.at(0)?.number,
    last: tasks.at(-1 - (rest?.count ?? 0))?.number,
    isCut,
    isPaged,
    isPart,
    rest,
    split: web.params.get('view') === 'split',
    options: optionsForm(web, 'diff'),
    omitted: files.filter((file) => file.note === 'omitted').length,
    uncounted: files.filter((file) => !file.counted).length,
    added: sum('added'),
    removed: sum('removed'),
  };
}
