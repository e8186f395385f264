import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import t from 'tap';
import { cloneOf } from '../support/fixtures.js';
import { addHistory, commit, flags, hg, makeRepo, nodesOf, tempFolder, tryHg } from '../support/hg.js';
import { randomSource } from '../support/random.js';
import { basic, configFile, passwordFile, serve, until, withLogin } from '../support/servers.js';

const passwords = await passwordFile('ann', 'bob');

async function setUp(t, more = '', options = {}) {
  const repo = makeRepo([{ files: { a: 'a\n' } }]);
  hg(repo, 'phase', '--public', '0');
  const server = await serve(
    t,
    configFile(`[paths]\nr = ${repo}\n[web]\npush_ssl = no\nallow-push = ann\nhtpasswd = ${passwords}\n${more}`),
    [],
    options,
  );
  const url = `${server.url}r`;
  const takesNextPush = async () => {
    const clone = cloneOf(repo);
    const node = commit(clone, { next: 'next' });
    t.has(await tryHg(clone, 'push', '-f', withLogin(url, 'ann')), { code: 0 });
    t.equal((await server.get('/r/json-rev/tip')).json.node, node);
    t.has(await tryHg(repo, 'verify', '-q'), { code: 0, output: '' });
  };
  return { repo, server, url, clone: cloneOf(repo), takesNextPush };
}

t.test('a push lands with its bookmarks and phases, and hooks see the user', async (t) => {
  const { server, url, clone, repo } = await setUp(
    t,
    '[phases]\npublish = no\n[hooks]\nchangegroup = echo "from $HG_URL proxy=[$HTTP_PROXY]"',
    { env: { HTTP_PROXY: undefined } },
  );
  t.equal((await server.get('/r/json-log')).json.changesets.length, 1);
  for (const [i, legacy] of [[], flags(['devel.legacy.exchange=bundle1'])].entries()) {
    const node = commit(clone, { a: `${i}\n` });
    hg(clone, 'bookmark', `mark${i}`);
    t.match(await tryHg(clone, 'push', '-B', `mark${i}`, ...legacy, withLogin(url, 'ann')), {
      code: 0,
      output: 'remote: from remote:http:127.0.0.1:ann proxy=[]',
    });
    t.has((await server.get('/r/json-log')).json.changesets[0], {
      node,
      phase: 'draft',
      bookmarks: ['mark0', 'mark1'].slice(0, i + 1),
    });
    hg(clone, 'phase', '--public', node);
    await tryHg(clone, 'push', ...legacy, withLogin(url, 'ann'));
    t.equal((await server.get('/r/json-log')).json.changesets[0].phase, 'public');
  }
  const bundle = join(tempFolder(), 'bundle');
  commit(clone, { a: 'by hand' });
  hg(clone, 'bundle', '-t', 'none-v1', bundle, repo);
  const { text } = await server.get('/r?cmd=unbundle&heads=666f726365', {
    method: 'POST',
    body: readFileSync(bundle),
    headers: { ...basic('ann'), proxy: 'http://127.0.0.1:9' },
  });
  t.match(text, 'proxy=[]', 'a Proxy header does not become HTTP_PROXY');
});

t.test('a refused push says why, and changes nothing', async (t) => {
  const { repo, url, clone, takesNextPush } = await setUp(
    t,
    '[hooks]\npretxnchangegroup = ! hg log -r tip -T "{files}" | grep forbidden',
  );
  commit(clone, { forbidden: randomSource(1).bytes(3e6) });
  t.match(await tryHg(clone, 'push', url), { code: 255, output: 'http authorization required' });
  t.match(await tryHg(clone, 'push', withLogin(url, 'bob')), { code: 255, output: 'authorization failed' });
  t.match(await tryHg(clone, 'push', withLogin(url, 'ann')), {
    code: 255,
    output: /remote: forbidden.*pretxnchangegroup hook exited/s,
  });
  t.match(await tryHg(clone, 'push', (await serve(t, repo)).url), { code: 255, output: 'ssl required' });
  t.match(
    await tryHg(clone, 'push', (await serve(t, repo, ['web.push_ssl=no'])).url),
    { code: 255, output: 'authorization failed' },
    'push is off by default',
  );
  const open = ['web.push_ssl=no', 'web.allow-push=*'];
  t.match(await tryHg(clone, 'push', (await serve(t, repo, open, { env: { PATH: '/nonexistent' } })).url), {
    output: 'needs Mercurial on the server',
  });
  t.equal(nodesOf(repo, 'all()').length, 1);
  await takesNextPush();
});

t.test('of two pushes at once, each lands or is told to try again', async (t) => {
  const { repo, url, clone, takesNextPush } = await setUp(t, '[hooks]\npretxnchangegroup = sleep 0.5');
  const clones = [clone, cloneOf(repo)];
  const nodes = clones.map((each, i) => commit(each, { a: `${i}` }));
  const results = await Promise.all(clones.map((each) => tryHg(each, 'push', withLogin(url, 'ann'))));
  t.same(results.map(({ code }) => code).sort(), [0, 255]);
  t.same(
    nodesOf(repo, 'head()'),
    nodes.filter((_, i) => results[i].code === 0),
  );
  await takesNextPush();
});

t.test('a client that dies half-way leaves nothing behind', async (t) => {
  const started = join(tempFolder(), 'started');
  const { repo, url, clone, takesNextPush } = await setUp(t, `[hooks]\npretxnopen = touch ${started}`);
  const bundle = join(tempFolder(), 'bundle');
  hg(
    addHistory(clone, [{ files: { big: randomSource(2).bytes(1e6).toString('hex') } }]),
    'bundle',
    '-t',
    'none-v2',
    bundle,
    repo,
  );
  const bytes = readFileSync(bundle);
  const socket = connect(new URL(url).port, '127.0.0.1');
  socket.write(
    `POST /r?cmd=unbundle&heads=666f726365 HTTP/1.1\r\nHost: x\r\nAuthorization: ${basic('ann').authorization}\r\nContent-Length: ${bytes.length}\r\n\r\n`,
  );
  socket.write(bytes.subarray(0, 1.5e6), () => setTimeout(() => socket.destroy(), 1000));
  await once(socket, 'close');
  await until(() => existsSync(started));
  await takesNextPush();
  t.equal(nodesOf(repo, 'all()').length, 2);
});
