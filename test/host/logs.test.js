import { existsSync, mkdirSync, readFileSync, renameSync, rmdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { makeRepo, tempFolder, writeFiles } from '../support/hg.js';
import { linesOf } from '../support/mercurials.js';
import { serve, until } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

const repo = makeRepo([{}]);

t.test('the last line comes, though the reader was behind when it was logged and nothing follows it', async (t) => {
  const loud = setUpBy(
    "r.webcommand('loud', () => { for (const text of ['x'.repeat(2e6), 'the last']) Promise.reject(text); return { view: 'n', data: 1 }; });",
  );
  const server = await serve(t, repo, [loud, 'web.log-level=error']);
  server.child.stderr.pause();
  await server.get('/json-loud');
  await sleep(500);
  server.child.stderr.resume();
  await until(() => server.stderr.includes('the last'));
  t.equal(server.stderr.trim().split('\n').length, 2);
});

t.test('every request has its line, in order, while the server runs and when it stops', async (t) => {
  const server = await serve(t, repo, ['web.accesslog=-']);
  const asked = Array.from({ length: 120 }, (_, n) => `${n}`);
  const logged = () => server.stdout.match(/(?<=GET \/robots.txt\?)\d+/g) ?? [];
  for (const n of asked.slice(0, -1)) await server.get(`/robots.txt?${n}`);
  await until(() => logged().length === asked.length - 1);
  await server.get(`/robots.txt?${asked.at(-1)}`);
  await server.stop('SIGTERM');
  t.same(logged(), asked);
});

t.test('a server whose log has lost its reader goes on, and stops in good order', async (t) => {
  const server = await serve(t, repo);
  server.child.stderr.destroy();
  await server.get('/log');
  await sleep(500);
  t.equal((await server.get('/log')).status, 200);
  t.equal(await server.stop('SIGTERM'), 0);
});

/** If the debugger opens after all, it takes a free port. */
const ANY_PORT = '--inspect-port=0';
const debuggerUrl = setUpBy(
  "r.guard(async () => ({ status: 200, headers: {}, body: `${(await import('node:inspector')).url()}` }));",
);

t.test('SIGUSR1 reopens the logs, and does nothing else', async (t) => {
  const [access, errors] = ['access', 'errors'].map((name) => join(tempFolder(), name));
  const settings = [`web.accesslog=${access}`, `web.errorlog=${errors}`, debuggerUrl];
  const server = await serve(t, repo, settings, { env: { NODE_OPTIONS: ANY_PORT } });
  const lands = async (name, file) => {
    t.equal((await server.get(`/?${name}`)).text, 'undefined', 'no debugger is open');
    await until(() => linesOf(file).at(-1)?.includes(name));
  };
  await lands('first', access);

  renameSync(access, `${access}.1`);
  mkdirSync(access);
  server.child.kill('SIGUSR1');
  await until(() => linesOf(errors).at(-1).includes('cannot be reopened'));
  await lands('second', `${access}.1`);

  rmdirSync(access);
  renameSync(errors, `${errors}.1`);
  server.child.kill('SIGUSR1');
  await until(() => [access, errors].every(existsSync));
  await lands('third', access);
  t.same([linesOf(access).length, readFileSync(errors, 'utf8')], [1, ''], 'and there was no reload');
});

t.test('a SIGUSR1 that comes before any of our code has run leaves no debugger open', async (t) => {
  const signal = `process.kill(process.pid, 'SIGUSR1');
    while (!(await import('node:inspector')).url()) await new Promise((resolve) => setTimeout(resolve, 5));`;
  const early = join(writeFiles(tempFolder(), { 'early.mjs': signal }), 'early.mjs');
  const server = await serve(t, repo, [debuggerUrl, 'web.workers=0'], {
    env: { NODE_OPTIONS: `${ANY_PORT} --import=${early}` },
  });
  t.match(server.stderr, 'Debugger listening');
  t.equal((await server.get('/')).text, 'undefined');

  const asked = await serve(t, repo, [debuggerUrl], { env: { NODE_OPTIONS: '--inspect=0' } });
  t.match((await asked.get('/')).text, /^ws:/, 'one that the operator asks for stays');
});
