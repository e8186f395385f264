import { withTimeLimit } from './work/time-limit.js';

/* Obsolete exports of earlier releases. They remain so that extensions which import them still load. */

/** @internal @deprecated It has no effect. */
export function keepSpecimen(specimen: object): void {
  void specimen;
}

/** @internal @deprecated It only calls `work`. The cache resists scans by itself. */
export function sweep<T>(work: () => [result: T, bytes: number]): T {
  return work()[0];
}

/** @internal @deprecated Use `withTimeLimit`. */
export const stoppable = withTimeLimit;
