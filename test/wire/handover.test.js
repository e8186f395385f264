import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { inflateSync } from 'node:zlib';
import t from 'tap';
import { cloneOf } from '../support/fixtures.js';
import { commit, configure, flags, hg, makeRepo, nodeOf, tempFolder, tryHg, writeFiles } from '../support/hg.js';
import { application, serve } from '../support/servers.js';

const REMOTEFILELOG = { hgrc: '[extensions]\nremotefilelog =\n[remotefilelog]\nserver = yes' };
const HANDED_OVER = ['web.handover=yes', 'web.push_ssl=no', 'web.allow-push=*'];

t.test('a repository whose extensions change the protocol is served by Mercurial', async (t) => {
  const repo = makeRepo([{ files: { a: 'old\n' } }, { files: { a: 'new\n' } }], REMOTEFILELOG);
  const { url, get } = await serve(t, repo);
  const shallow = join(tempFolder(), 'shallow');
  t.has(
    await tryHg(
      '.',
      'clone',
      '--shallow',
      ...flags(['extensions.remotefilelog=', `remotefilelog.cachepath=${tempFolder()}`]),
      url,
      shallow,
    ),
    { code: 0 },
  );
  t.same([readFileSync(join(shallow, 'a'), 'utf8'), existsSync(join(shallow, '.hg/store/data/a.i'))], ['new\n', false]);
  t.same([(await get('/?cmd=nothing')).status, (await get('/log')).status], [400, 200]);

  const large = makeRepo([], { hgrc: '[extensions]\nlargefiles =' });
  const client = flags(['extensions.largefiles=', `largefiles.usercache=${tempFolder()}`]);
  const served = await serve(t, large, ['web.allow-push=*', 'web.push_ssl=no']);
  const clone = configure(cloneOf(large), '[extensions]\nlargefiles =');
  commit(clone, { small: 'small' });
  hg(writeFiles(clone, { big: 'big' }), 'add', '--large', 'big');
  hg(clone, 'commit', '-m', 'Large', ...client);
  t.has(await tryHg(clone, 'push', ...client, served.url), { code: 0 });
  t.equal((await served.get('/raw-file/tip/big')).text, 'big');

  const plain = makeRepo([{}]);
  t.match((await (await serve(t, plain, ['web.handover=yes'])).get('/?cmd=capabilities')).text, 'hgtagsfnodes');
  t.equal(nodeOf(cloneOf((await serve(t, plain, ['web.handover=yes'])).url), 'tip'), nodeOf(plain, 'tip'));
});

t.test('a shallow client gets no file revision that only a secret changeset holds', async (t) => {
  const repo = makeRepo(
    [
      { files: { a: 'open' } },
      { files: { a: 'twice' } },
      { files: { a: 'secret' } },
      { parents: [0], files: { a: 'twice', b: '' } },
    ],
    REMOTEFILELOG,
  );
  hg(repo, 'phase', '--secret', '--force', '1');
  const [open, twice, secret] = ['0', '1', '2'].map((rev) => hg(repo, 'manifest', '--debug', '-r', rev).slice(0, 40));
  const get = await application(repo);
  const content = async (node) => {
    const { bytes, text } = await get(`/?cmd=x_rfl_getfile&file=a&node=${node}`);
    return text.startsWith('0') ? inflateSync(bytes.subarray(2)).toString() : text;
  };
  t.equal((await get('/?cmd=x_rfl_getflogheads&path=a')).text, twice);
  t.match([await content(open), await content(twice), await content(secret)], ['open', 'twice', 'no such revision']);
});

t.test('a batch cannot carry a write past the access rules', async (t) => {
  const repo = makeRepo([{}]);
  const cmds = encodeURIComponent(`pushkey namespace=bookmarks,key=x,old=,new=${nodeOf(repo, 0)}`);
  const attempt = async (denied) => {
    const get = await application({ repository: repo, config: [...HANDED_OVER, `web.deny_push=${denied}`] });
    const { status } = await get(`/?cmd=batch&cmds=${cmds}`, { method: 'POST', user: 'ann' });
    return [status, hg(repo, 'bookmarks', '-q')];
  };
  t.same(await attempt('bob, *'), [401, '']);
  t.same(await attempt('bob'), [200, 'x\n']);
});

t.test('a request that never ends holds no process, a long header is no trouble, and no file is left', async (t) => {
  const repo = makeRepo([{}]);
  const TMPDIR = tempFolder();
  const { url, get } = await serve(t, repo, [...HANDED_OVER, 'web.max-handovers=1', 'web.workers=1'], {
    env: { TMPDIR },
  });
  const idle = connect(new URL(url).port, '127.0.0.1').on('error', () => {});
  t.teardown(() => idle.destroy());
  idle.write('POST /?cmd=known HTTP/1.1\r\nHost: x\r\nX-HgArgs-Post: 9\r\nContent-Length: 9\r\n\r\n');
  const clone = cloneOf(repo);
  commit(clone, { a: 'a' });
  t.has(await tryHg(clone, 'push', url), { code: 0 });
  t.has(await get('/?cmd=heads', { headers: { 'x-hgarg-1': 'x'.repeat(140_000) } }), {
    status: 200,
    text: `${nodeOf(clone, 'tip')}\n`,
  });
  t.same(readdirSync(TMPDIR), []);
});

t.test('a missing or malformed argument is the fault of the client', async (t) => {
  const get = await application({ repository: makeRepo([{}]), config: HANDED_OVER });
  for (const query of ['lookup', 'between&pairs=zz', 'getbundle&heads=zz', 'batch&cmds=lookup+'])
    t.match(await get(`/?cmd=${query}`), { status: 400, text: 'missing or malformed' }, query);
  t.same(get.logs, []);
});
