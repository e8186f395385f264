import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import t from 'tap';
import { cloneOf } from '../support/fixtures.js';
import { commit, configure, makeRepo, tempFolder, tryHg } from '../support/hg.js';
import { randomSource } from '../support/random.js';
import { basic, passwordFile, serve, until, withLogin } from '../support/servers.js';

const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');
const client = () => ['extensions.lfs=', `lfs.usercache=${tempFolder()}`];

t.test('an LFS repository survives clone, commit, push and a second clone', async (t) => {
  const repo = makeRepo([{ files: { small: 'small' } }], { hgrc: '[extensions]\nlfs =' });
  const { url, get } = await serve(t, repo, [
    'web.push_ssl=no',
    'web.allow-push=ann',
    `web.htpasswd=${await passwordFile('ann')}`,
  ]);
  for (const seed of [1, 2]) {
    const blob = randomSource(seed).bytes(2e6);
    const clone = configure(
      cloneOf(url, client()),
      `[extensions]\nlfs =\n[lfs]\ntrack = size(">1k")\nusercache = ${tempFolder()}`,
    );
    commit(clone, { blob });
    t.match(await tryHg(clone, 'push', url), { code: 255, output: /authorization/ });
    t.has(await tryHg(clone, 'push', withLogin(url, 'ann')), { code: 0 });
    t.ok((await get('/raw-file/tip/blob')).bytes.equals(blob));
    t.ok(readFileSync(join(cloneOf(url, client()), 'blob')).equals(blob));
  }
  t.has(await tryHg(repo, 'verify', '-q'), { code: 0 });
});

t.test('the batch call and uploads follow the specification', async (t) => {
  const repo = makeRepo([{}], { hgrc: '[extensions]\nlfs =' });
  const { url, get } = await serve(t, repo, ['web.push_ssl=no', 'web.allow-push=*', 'web.max-body-size=1k']);
  const post = (body) =>
    get('/.git/info/lfs/objects/batch', {
      method: 'POST',
      headers: { 'content-type': 'application/vnd.git-lfs+json' },
      body,
    });
  const batch = async (operation, ...objects) => (await post(JSON.stringify({ operation, objects }))).json.objects;
  const put = async (name, body) => (await get(`/.hg/lfs/objects/${name}`, { method: 'PUT', body })).status;
  const store = () => readdirSync(join(repo, '.hg/store'), { recursive: true }).sort();
  const before = store();
  const [oid, size] = [sha256('content'), 7];

  t.match(await batch('download', { oid, size }, { oid: '../x', size }, null), [
    { oid, error: { code: 404 } },
    { error: { code: 422 } },
    { error: { code: 422 } },
  ]);
  t.match(await batch('upload', { oid, size }), [{ actions: { upload: { href: `${url}.hg/lfs/objects/${oid}` } } }]);
  t.same([(await post('{')).status, (await post('{"operation":"delete"}')).status], [400, 422]);
  t.same([await put(oid, 'CONTENT'), await put(`${oid}?size=8`, 'content')], [400, 400]);
  t.equal(await put(oid, Buffer.alloc(2000)), 413);

  const socket = connect(new URL(url).port, '127.0.0.1');
  socket.write(`PUT /.hg/lfs/objects/${oid} HTTP/1.1\r\nHost: x\r\nContent-Length: 7\r\n\r\ncon`);
  await until(() => store().length > before.length);
  await once(socket.destroy(), 'close');
  await until(() => store().length === before.length);
  t.same(store(), before, 'a short or corrupt upload leaves nothing');

  t.same([await put(oid, 'content'), await put(oid, 'content')], [201, 200]);
  t.strictSame(await batch('upload', { oid, size }), [{ oid, size }]);
  t.equal((await get(`/.hg/lfs/objects/${oid}`)).text, 'content');
});

t.test('a batch that is refused, for whatever reason, gets its error as JSON', async (t) => {
  const repo = makeRepo([{}], { hgrc: '[extensions]\nlfs =\n[web]\nallow_read = ann, bob\nallow-push = bob' });
  const { get } = await serve(t, repo, [`web.htpasswd=${await passwordFile('ann', 'bob')}`, 'web.max-body-size=1k']);
  const TYPE = 'application/vnd.git-lfs+json';
  const upload = JSON.stringify({ operation: 'upload', objects: [] });
  for (const [login, body, status, message] of [
    [{}, upload, 401, /read not authorized/],
    [basic('ann', 'wrong'), upload, 401, /wrong user name or password/],
    [basic('bob'), upload, 403, /ssl required/],
    [basic('bob'), ' '.repeat(2000), 413, /web.max-body-size/],
  ]) {
    const headers = { ...login, accept: TYPE, 'content-type': TYPE };
    const answer = await get('/.git/info/lfs/objects/batch', { method: 'POST', headers, body });
    t.match([answer.status, answer.headers['content-type'], answer.json.message], [status, TYPE, message]);
    t.equal('www-authenticate' in answer.headers, status === 401);
  }
});
