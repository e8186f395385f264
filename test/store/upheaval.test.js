import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { fragileRepo, wide } from '../support/fragile.js';
import { addHistory, tempFolder } from '../support/hg.js';
import { randomSource } from '../support/random.js';
import { configFile, serve, until } from '../support/servers.js';

const ROUNDS = 4 * Number(process.env.FUZZ_ROUNDS ?? 1);
const PROMISED_MS = 2000;
const NAMES = ['a', 'b'];
const FILES = [
  ...['00changelog', '00manifest', 'data/large', 'data/gone'].flatMap((name) => [
    `${name}.i`,
    `${name}.d`,
    `${name}.d`,
  ]),
  ...['small', 'moved', 'counter', 'lines', '~2ehgtags', '_r_e_a_d_m_e.md'].map((name) => `data/${name}.i`),
  'fncache',
];
const PATHS = NAMES.flatMap((name) =>
  [
    '',
    'json-log',
    'json-tags',
    'json-branches',
    'json-log?rev=findable',
    'json-files/tip',
    'file/tip',
    'file/0/small',
    'rev/1',
    'raw-rev/2',
    'raw-file/0/large',
    `raw-file/tip/${wide(50)}`,
    'json-annotate/tip/moved',
    'annotate/2/large',
    'json-annotate/tip/lines',
    'json-annotate/100/counter',
    'json-log/tip/moved?follow=1',
    'json-grep/0/small?q=PASS',
    'archive/0.zip',
    'archive/tip.zip',
    '?cmd=getbundle',
    '?cmd=stream_out',
  ].map((path) => `/${name}/${path}`),
);
const SETTINGS = ['', 'view = all', 'maxchanges = 3', 'name = other', '[censor]\npolicy = ignore', '[diff]\ngit = yes'];

/** An error page shows its request's id, so every request has the same one. */
const ask = ({ get }, path) =>
  get(path, { headers: { 'x-request-id': 'same' } }).catch(() => ({ status: 'cut', headers: {}, bytes: Buffer.of() }));

t.test('after damage, censors, reloads and restarts, each answer is that of a server with no cache', async (t) => {
  const random = randomSource(Number(process.env.FUZZ_SEED ?? 19));
  const site = tempFolder();
  const repos = NAMES.map((name) => fragileRepo(join(site, name)));
  for (const { root } of repos) addHistory(root, [{ files: { secret: 'x' }, secret: root.endsWith('a') }]);
  const usual = `[paths]\n/ = ${site}/*\n[web]\nallow-archive = zip\nbaseurl = http://hg.test\nrefreshinterval = 2\ntrusted-proxies = 127.0.0.1\n`;
  const file = configFile(usual);
  const folder = `web.disk-cache=${tempFolder()}`;
  let server = await serve(t, file, [folder]);
  let diary;

  const harm = (repo) => {
    const [how, name, where] = [random.pick(['flip', 'flip', 'truncate', 'remove']), random.pick(FILES), random.next()];
    diary.push(`${how} ${name} ${where}`);
    repo[how](name, where);
  };
  const reload = async () => {
    const count = () => server.stderr.split('was reloaded').length;
    const [before, more] = [count(), random.pick(SETTINGS)];
    diary.push(`reload ${more}`);
    writeFileSync(file, usual + more);
    server.child.kill('SIGHUP');
    await until(() => count() > before);
  };
  const restart = async () => {
    diary.push('restart');
    await server.stop(random.pick(['SIGTERM', 'SIGKILL']));
    server = await serve(t, file, [folder]);
  };
  /** Does something while every path is being asked for. */
  const amidRequests = async (act) => {
    const asking = Promise.all(PATHS.map((path) => ask(server, path)));
    await sleep(random.below(150));
    await act();
    return asking;
  };

  for (let round = 0; round < ROUNDS; round++) {
    diary = [];
    await amidRequests(() => repos.forEach(harm));
    for (const repo of repos) if (random.chance(0.5)) harm(repo);
    // Either drops what is in memory, so that it is read again from the harmed files.
    await amidRequests(random.pick([reload, reload, restart]));
    const held = await amidRequests(() => {});
    await amidRequests(() => {
      for (const repo of repos) {
        repo.mend(random.chance(0.5));
        if (random.chance(0.5)) repo.censor(random.chance(0.6), random.chance(0.5));
      }
    });
    if (random.chance(0.4)) addHistory(repos[1].root, [{ files: { counter: `round ${round}` } }]);
    await (random.chance(0.3) ? restart() : sleep(PROMISED_MS));

    const clean = await serve(t, file, ['web.disk-cache-size=0', 'web.response-cache-size=0']);
    const wrong = [];
    for (const [i, path] of PATHS.entries()) {
      const [right, given] = await Promise.all([ask(clean, path), ask(server, path)]);
      const isRight = ({ status, bytes }) => status === right.status && bytes.equals(right.bytes);
      if (!isRight(given) || given.headers.etag !== right.headers.etag) wrong.push(path);
      if (right.status === 500) wrong.push(`not mended: ${path}`);
      if (!isRight(held[i]) && held[i].headers.etag && held[i].headers.etag === right.headers.etag)
        wrong.push(`ETag of ${path}`);
    }
    await clean.stop();
    t.same(wrong, [], diary.join('; ').replaceAll('\n', ' '));
  }
});
