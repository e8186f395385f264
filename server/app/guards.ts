import { HgwebError } from '../base/errors.js';
import { tookTooLong } from '../base/work/interrupt.js';
import type { Asked } from '../registrar/registrar.js';
import type { Table } from '../registrar/table.js';
import type { Web } from '../registrar/web.js';

/** Rejects at the deadline, unless the verdict comes first. */
async function inTime<T>(verdict: Promise<T>, seconds: number): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(tookTooLong()), seconds * 1000);
  });
  try {
    return await Promise.race([verdict, late]);
  } finally {
    clearTimeout(timer);
  }
}

/** Throws unless every extension's guard lets a request through. Any doubt refuses it. */
export async function passGuards(web: Web & { repository: { table: Table } }, asked: Asked): Promise<void> {
  for (const guard of web.repository.table.guards) {
    const given = guard(web, asked);
    const verdict: unknown = given instanceof Promise ? await inTime(given, web.config.get('web.deadline')) : given;
    if (verdict === false) throw new HgwebError('forbidden', 'access is refused');
    if (verdict !== undefined && verdict !== true) {
      throw new TypeError(
        `a guard returned ${verdict === null ? 'null' : `a ${typeof verdict}`}; expected it to throw, or to return true, false or nothing`,
      );
    }
  }
}
