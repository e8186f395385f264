import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { makeRepo } from '../support/hg.js';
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
