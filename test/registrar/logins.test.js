import { once } from 'node:events';
import { mkdirSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose';
import t from 'tap';
import { example, EXAMPLES } from '../support/examples.js';
import { configure, makeRepo, ROOT, run, tempFolder, tryHg, writeFiles } from '../support/hg.js';
import { ahead, linesOf } from '../support/mercurials.js';
import { application, basic, configFile, hgweb, lineOf, passwordFile, serve } from '../support/servers.js';
import { extension, setUpBy } from '../support/stand-ins.js';

const repo = makeRepo([{ files: { a: 'a' } }]);
const BY_HEADER = setUpBy(`r.authenticate(async ({ headers }) => headers['x-name']);
  r.webcommand('whoami', (web) => ({ view: 'whoami', data: web.user ?? null }));`);
const named = (name, more) => ({ headers: { 'x-name': name, ...more } });

t.test('the name counts in the rules, the caches and the log', async (t) => {
  const server = await serve(t, repo, [BY_HEADER, 'web.allow_read=ann, bob']);
  for (const name of ['ann', 'bob', 'ann'])
    t.match(await server.get('/json-whoami', named(name)), { json: name, headers: { 'cache-control': 'private' } });
  const { etag } = (await server.get('/log', named('ann'))).headers;
  t.equal((await server.get('/log', named('eve', { 'if-none-match': etag }))).status, 401);
  t.match(await server.get('/log'), { status: 401, headers: { 'www-authenticate': /^Basic/ } });
  t.has(await lineOf(server, '/log', ({ status }) => status === 200), { user: 'ann', lane: 'user' });
  const args = ['-R', repo, '--config', BY_HEADER, '--config', 'web.allow_read=ann', '--config', 'web.port=0'];
  t.match((await hgweb(['check', '-q', ...args])).stdout, '0 errors, 0 warnings');
});

t.test("it comes before a proxy's header and the password file, which both still work", async (t) => {
  const others = [
    `web.htpasswd=${await passwordFile('ann')}`,
    'web.user-header=X-User',
    'web.trusted-proxies=127.0.0.1',
  ];
  const second = setUpBy(
    `r.authenticate(({ user, headers }) => headers['x-name'] ? 'too late' : user?.toUpperCase())`,
    'second',
  );
  const { get } = await serve(t, repo, [BY_HEADER, second, ...others]);
  const who = async (headers) => (await get('/json-whoami', { headers })).text;
  t.equal(await who({ 'x-name': 'bob', 'x-user': 'cy', ...basic('ann', 'wrong') }), '"bob"');
  t.equal(await who({ 'x-user': 'cy' }), '"CY"');
  t.equal(await who(basic('ann')), '"ann"');
  t.match(await who(basic('ann', 'wrong')), 'wrong user name or password');
  t.equal(await who({}), 'null');
});

t.test('a function that fails, hangs or returns no name refuses the request, even a cached one', async (t) => {
  const faulty = extension(
    'faulty',
    `import { HgwebError } from 'hgweb-ts';
    const faults = {
      refuses() { throw new HgwebError('unauthorized', 'the token is old'); },
      throws() { throw new Error('a detail'); },
      rejects: () => Promise.reject('a detail'),
      hangs: () => new Promise(() => {}),
      true: () => true, false: () => false, object: () => ({ name: 'ann' }), empty: () => '', lines: () => 'a\\nb',
    };
    export const extsetup = (r) => r.authenticate(({ headers }) => faults[headers['x-name']]?.());`,
  );
  const site = configFile(`[paths]\nr = ${repo}\n[redirects]\nold = r`);
  const server = await serve(t, site, [faulty, 'web.deadline=1']);
  const paths = ['/r/log', '/r?cmd=capabilities', '/', '/old'];
  for (const path of paths) t.ok((await server.get(path)).status < 400);
  for (const fault of ['throws', 'rejects', 'true', 'false', 'object', 'empty', 'lines', 'refuses'])
    for (const path of paths) {
      const { status, text } = await server.get(path, named(fault));
      t.same([status, text.includes('a detail')], [fault === 'refuses' ? 401 : 500, false], `${fault} ${path}`);
    }
  t.equal((await server.get('/r/log', named('hangs'))).status, 503);
  t.equal((await server.get('/.hg/health', named('throws'))).status, 200);
  t.has(await lineOf(server, '/r/log', ({ status }) => status === 401), { reason: 'extension:faulty' });
  t.match(server.stderr, /"extension":"faulty".*"msg":"a detail"/);
});

t.test('it works in the application function, and only for the whole site', async (t) => {
  const get = await application({ repository: repo, config: [BY_HEADER] });
  t.equal((await get('/json-whoami', named('ann'))).json, 'ann');
  t.equal((await get('/json-whoami', { user: 'bob' })).json, 'bob');

  const [, file] = setUpBy(`r.authenticate(() => 'ann')`).split('=');
  const own = makeRepo([], { hgrc: `[extensions]\nown = ${file}` });
  const late = extension('late', `export const reposetup = (r) => r.authenticate(() => 'ann');`);
  const site = await application({ webConf: configFile(`[paths]\nr = ${own}`), config: [late, 'web.allow_read=ann'] });
  t.equal((await site('/r/log')).status, 401);
  t.match(site.logs, [{ message: 'own: authenticate is ignored' }, { message: 'late: authenticate is ignored' }]);
});

t.test("with the manual's tokens hg clones and pushes, and a hook gets the name", async (t) => {
  const folder = writeFiles(tempFolder(), { key: `${'k'.repeat(64)}\n` });
  const mint = async (user, seconds) =>
    (await run('sh', [join(EXAMPLES, 'new-token.sh'), join(folder, 'key'), user, seconds])).stdout.trim();
  const pushedTo = configure(makeRepo([{}]), `[hooks]\nchangegroup = echo "$REMOTE_USER $HG_URL" > ${folder}/who`);
  const { url, get } = await serve(t, pushedTo, [
    ...[example('tokens'), `tokens.key-file=${folder}/key`, `web.htpasswd=${await passwordFile('ann')}`],
    ...['web.allow_read=builder, ann', 'web.allow-push=builder', 'web.push_ssl=no'],
  ]);
  const token = await mint('builder', '600');
  const withToken = url.replace('://', `://builder:${token}@`);
  t.has(await tryHg(folder, 'clone', withToken, 'clone'), { code: 0 });
  t.has(await tryHg(ahead(pushedTo), 'push', withToken), { code: 0 });
  t.same(linesOf(`${folder}/who`), ['builder remote:http:127.0.0.1:builder']);

  const ask = (...login) => get('/raw-tags', { headers: basic(...login) });
  t.match(await ask('builder', await mint('builder', '-1')), { status: 401, text: 'has expired' });
  t.match(await ask('ann', token), { status: 401, text: 'wrong token' });
  t.match(await ask('builder', token.replace('token-', 'token-9')), { status: 401, text: 'wrong token' });
  t.equal((await ask('ann')).status, 200);
});

t.test("the manual's JWT recipe accepts only the provider's current tokens for this site", async (t) => {
  mkdirSync(join(EXAMPLES, 'node_modules'));
  symlinkSync(join(ROOT, 'node_modules/jose'), join(EXAMPLES, 'node_modules/jose'));
  const [real, forged] = await Promise.all([0, 1].map(() => generateKeyPair('ES256')));
  const keys = JSON.stringify({ keys: [await exportJWK(real.publicKey)] });
  let status = 503;
  const provider = createServer((_, response) => response.writeHead(status).end(keys)).listen(0, '127.0.0.1');
  await once(provider, 'listening');
  t.teardown(() => provider.close().closeAllConnections());
  const { get } = await serve(t, repo, [
    ...[
      example('jwt'),
      `jwt.keys-url=http://127.0.0.1:${provider.address().port}/`,
      'jwt.issuer=id',
      'jwt.audience=hg',
    ],
    'web.allow_read=builder',
  ]);
  const claims = { sub: 'builder', iss: 'id', aud: 'hg', exp: Date.now() / 1000 + 600 };
  const signed = (changes, { privateKey } = real) =>
    new SignJWT({ ...claims, ...changes }).setProtectedHeader({ alg: 'ES256' }).sign(privateKey);
  const statusOf = async (token) =>
    (await get('/json-log', { headers: { authorization: `Bearer ${await token}` } })).status;
  t.equal(await statusOf(signed()), 500, 'while the provider is down');
  status = 200;
  t.equal(await statusOf(signed()), 200);
  for (const changes of [{ sub: 'eve' }, { iss: 'other' }, { aud: 'other' }, { exp: 1 }, { exp: undefined }])
    t.equal(await statusOf(signed(changes)), 401, Object.entries(changes).join());
  for (const token of [signed({}, forged), new UnsecuredJWT(claims).encode(), 'nonsense'])
    t.equal(await statusOf(token), 401);
});
