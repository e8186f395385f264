import { HgwebError } from '../../base/errors.js';
import { NULL_REV, type Rev } from '../../base/text/bytes.js';
import { expectWork } from '../../base/work/interrupt.js';
import type { RevlogIndex } from '../../store/revlog-index.js';

export type Phase = 'public' | 'draft' | 'secret' | 'archived' | 'internal';

export const PUBLIC = 0;
export const DRAFT = 1;
export const SECRET = 2;
export const ARCHIVED = 32;
const INTERNAL = 96;

export function phaseName(phase: number): Phase {
  if (phase >= ARCHIVED) return phase >= INTERNAL ? 'internal' : 'archived';
  if (phase >= SECRET) return 'secret';
  return phase === DRAFT ? 'draft' : 'public';
}

const ALL_PUBLIC = new Uint8Array(256);

/** The first rev that is not public, or else the number of revs. Most are, and are passed over a block at a time. */
export function firstMutable(phases: Uint8Array): Rev {
  let rev = 0;
  while (Buffer.compare(phases.subarray(rev, rev + ALL_PUBLIC.length), ALL_PUBLIC) === 0) rev += ALL_PUBLIC.length;
  while (phases[rev] === PUBLIC) rev++;
  return rev;
}

/** Each rev's phase. The file has a line "phase node" for each root; descendants inherit it. */
export function computePhases(dag: RevlogIndex, phaseRoots: Buffer): Uint8Array {
  expectWork(phaseRoots.length);
  const phases = new Uint8Array(dag.length);
  let first = dag.length;
  for (const line of phaseRoots.toString('latin1').split('\n')) {
    if (!line.trim()) continue;
    const root = /^(\d{1,2}) ([0-9a-f]{40})\s*$/.exec(line);
    // Passing over a damaged line could publish a secret.
    if (!root) throw new HgwebError('corrupt', 'the phases of this repository are damaged');
    const rev = dag.find(root[2]) ?? NULL_REV;
    if (rev === NULL_REV) continue;
    phases[rev] = Math.max(phases[rev], Number(root[1]));
    first = Math.min(first, rev);
  }
  for (let rev = first; rev < dag.length; rev++) {
    const p1 = dag.p1(rev);
    const p2 = dag.p2(rev);
    phases[rev] = Math.max(phases[rev], p1 < 0 ? PUBLIC : phases[p1], p2 < 0 ? PUBLIC : phases[p2]);
  }
  return phases;
}
