// @ts-check
/**
 * `npm run dev`: runs `npm start`, and runs it again after each edit. It polls, because on Linux `node --watch-path` of
 * Node 20 stops seeing a file once an editor or Git has replaced it.
 */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { lastChangeIn, SOURCES } from './changes.js';
import { ROOT } from './run.js';

const WATCHED = [...SOURCES, 'templates'];
const POLL_MS = 100;
const args = [join(ROOT, 'config/setup/start.js'), '--config', 'web.stop-timeout=0', ...process.argv.slice(2)];

let isStopping = false;
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => (isStopping = true));

while (!isStopping) {
  const version = lastChangeIn(WATCHED);
  const server = spawn(process.execPath, args, { stdio: 'inherit' });
  // After an error, such as a syntax error, the server has exited already. It is started again at the next edit.
  const exited = once(server, 'exit');
  while (!isStopping && lastChangeIn(WATCHED) === version) await sleep(POLL_MS);
  server.kill();
  await exited;
}
