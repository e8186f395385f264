/** An extension whose commands hold, count, spin and crash on request. They signal through files. */
import { appendFileSync, existsSync } from 'node:fs';
import { checkpoint } from '../../dist/server/index.js';

export function extsetup(registrar) {
  const note = (web, what) => appendFileSync(`${web.folders.root}/notes`, `${what}\n`);
  const done = { status: 200, headers: { 'content-type': 'text/plain' }, body: 'done' };
  const hold = (web) => {
    note(web, 'began');
    try {
      while (!existsSync(`${web.folders.root}/go`)) checkpoint();
    } catch (error) {
      note(web, 'stopped');
      throw error;
    }
    return done;
  };
  registrar.webcommand('hold', hold, { costly: true });
  registrar.webcommand(
    'count',
    (web) => (note(web, `counted ${web.user}`), { view: 'count', data: { user: web.user } }),
  );
  registrar.webcommand('spin', () => {
    for (;;);
  });
  registrar.webcommand('never', () => new Promise(() => {}));
  registrar.webcommand('crash', () => process.exit(1));
  registrar.webcommand('flood', (web) => ({
    ...done,
    headers: {},
    body: (async function* () {
      try {
        for (let i = 0; i < 400; i++) yield (note(web, 'chunk'), Buffer.alloc(1 << 18));
      } finally {
        note(web, 'closed');
      }
    })(),
  }));
}
