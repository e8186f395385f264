import { once } from 'node:events';
import { appendFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import t from 'tap';
import { flags, makeRepo, tempFolder, writeFiles } from '../support/hg.js';
import {
  clientOf,
  firstLine,
  inMountNamespace,
  isRefused,
  MAIN,
  makeCertificate,
  start,
  until,
} from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

/** Most machines give `localhost` two addresses. These two need no IPv6. */
const ADDRESSES = ['127.0.0.1', '127.0.0.2'];
const repo = makeRepo([{ files: { a: 'content' } }]);

/** Serves with `-a localhost`, in a mount namespace whose /etc/hosts gives that name the addresses. */
async function serveOnLocalhost(t, settings, addresses = ADDRESSES) {
  const folder = writeFiles(tempFolder(), { hosts: addresses.map((address) => `${address} localhost\n`).join('') });
  const script = `mount --bind ${folder}/hosts /etc/hosts; exec "$@"`;
  const command = [MAIN, 'serve', '-R', repo, '-a', 'localhost', '-p', '0', '--print-url', ...flags(settings)];
  const server = start(t, 'unshare', inMountNamespace(script, [process.execPath, ...command]));
  return Object.assign(server, { port: new URL(await firstLine(server)).port });
}

for (const address of ADDRESSES) {
  t.test(`a stop closes each address of localhost, and waits for a download from ${address}`, async (t) => {
    const [begun, release] = ['begun', 'release'].map((name) => join(tempFolder(), name));
    const slow = setUpBy(`r.webcommand('slow', async () => {
      const { existsSync, writeFileSync } = await import('node:fs');
      writeFileSync('${begun}', '');
      while (!existsSync('${release}')) await new Promise((resolve) => setTimeout(resolve, 20));
      return { status: 200, headers: {}, body: 'done' };
    });`);
    const server = await serveOnLocalhost(t, [slow]);
    const answer = clientOf(`http://${address}:${server.port}/`).get('/slow');
    await until(() => existsSync(begun));
    const stopped = server.stop('SIGTERM');
    for (const each of ADDRESSES) await until(() => isRefused(server.port, each), `it stops listening on ${each}`);
    writeFileSync(release, '');
    t.match(await answer, { status: 200, text: 'done' });
    t.equal(await stopped, 0);
  });
}

t.test('each address of localhost gets the 501 and the limit on connections', async (t) => {
  const { port } = await serveOnLocalhost(t, ['web.max-connections=1']);
  for (const address of ADDRESSES) {
    const first = connect(port, address);
    await once(first, 'connect');
    const second = connect(port, address).end('GET / HTTP/1.0\r\n\r\n');
    t.equal(await text(second).catch(() => ''), '', address);
    t.match(await text(first.end('BREW / HTTP/1.1\r\n\r\n')), /^HTTP\/1\.1 501 /, address);
  }
});

t.test('a reload renews the certificate on each address of localhost', async (t) => {
  const [old, renewed] = [await makeCertificate(), await makeCertificate()];
  appendFileSync(old.key, readFileSync(old.certificate));
  const server = await serveOnLocalhost(t, [`web.certificate=${old.key}`]);
  const ca = readFileSync(renewed.certificate);
  writeFileSync(old.key, Buffer.concat([readFileSync(renewed.key), ca]));
  server.child.kill('SIGHUP');
  await until(() => server.stderr.includes('was reloaded'));
  for (const address of ADDRESSES) {
    const { get } = clientOf(`https://${address}:${server.port}/`, { ca });
    t.equal((await get('/raw-file/tip/a', { headers: { host: 'localhost' } })).text, 'content', address);
  }
});

t.test('an address of localhost that this machine lacks is left out', async (t) => {
  const { port } = await serveOnLocalhost(t, [], ['127.0.0.1', '203.0.113.1']);
  t.equal((await clientOf(`http://127.0.0.1:${port}/`).get('/raw-file/tip/a')).text, 'content');
});
