import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { newSecret } from '../extensions/webhook-receiver.js';
import { examplesIn } from '../support/examples.js';
import { cloneOf } from '../support/fixtures.js';
import { commit, flags, makeRepo, run, tempFolder, tryHg, writeFiles } from '../support/hg.js';
import { OPEN } from '../support/mercurials.js';
import { replaced } from '../support/proxies.js';
import { configFile, freePort, hgweb, isRefused, serve, start, until } from '../support/servers.js';

t.test("with the manual's recipe, a push starts a build of its changeset in Buildbot", async (t) => {
  const [master, worker] = [examplesIn('docs/webhooks.md'), tempFolder()];
  const [hookPort, workerPort] = [await freePort(), await freePort()];
  const secretFile = join(writeFiles(tempFolder(), { secret: `${newSecret()}\n` }), 'secret');
  const repo = makeRepo([{}]);
  const webConf = configFile(`[paths]\nteam/app = ${repo}\n[extensions]\nwebhooks =
[webhooks]\nci.url = http://127.0.0.1:${hookPort}/\nci.secret-file = ${secretFile}`);
  const [{ url }, ...created] = await Promise.all([
    serve(t, webConf, OPEN),
    run('buildbot', ['create-master', master]),
    run('buildbot-worker', ['create-worker', worker, `127.0.0.1:${workerPort}`, 'worker', 'WORKER-PASSWORD']),
  ]);
  t.has(created, [{ code: 0 }, { code: 0 }]);

  const built = join(tempFolder(), 'built');
  const edits = {
    'https://hg.example.org/': url,
    '/etc/hgweb/ci.secret': secretFile,
    'tcp:8011': `tcp:${hookPort}`,
    'tcp:9989': `tcp:${workerPort}`,
    "['make', 'test']": `'hg log -r . -T {node} > ${built}.new && mv ${built}.new ${built}'`,
  };
  writeFiles(master, { 'master.cfg': replaced(readFileSync(join(master, 'master.cfg'), 'utf8'), edits) });
  const running = start(t, 'buildbot', ['start', '--nodaemon', master]);
  await until(async () => running.child.exitCode !== null || !(await isRefused(hookPort, '127.0.0.1')));
  start(t, 'buildbot-worker', ['start', '--nodaemon', worker]);

  const sample = (...settings) => hgweb(['webhooks', 'test', '--web-conf', webConf, ...flags(settings)]);
  t.has(await sample(), { code: 0 });
  t.match(await sample('webhooks.ci.secret-file=', `webhooks.ci.secret=${newSecret()}`), {
    code: 1,
    stdout: 'status 401',
  });

  const clone = cloneOf(repo);
  const node = commit(clone, { a: 'a' });
  t.has(await tryHg(clone, 'push', `${url}team/app`), { code: 0 });
  await until(() => existsSync(built));
  t.equal(readFileSync(built, 'utf8'), node);
});
