import { METHODS } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import Fastify from 'fastify';
import t from 'tap';
import { hgwebPlugin } from '../../dist/server/index.js';
import { makeRepo } from '../support/hg.js';
import { configFile, serve } from '../support/servers.js';

const [open, closed] = [makeRepo([{}]), makeRepo([{}], { hgrc: '[web]\nallow_read = ann' })];
const webConf = configFile(
  `[paths]\nr = ${open}\nclosed = ${closed}\n[web]\nmetrics-allow = 127.0.0.1\n[extensions]\nlfs =`,
);
const OTHERS = METHODS.filter((method) => !['GET', 'HEAD', 'POST'].includes(method));
const PATHS = ['', '/', '/r/log', '/r?cmd=heads', '/r?cmd=unbundle', '/closed/', '/none', '/static/hgweb.css'].concat([
  '/.hg/health',
  '/.hg/metrics',
  '/robots.txt',
  '/r/.git/info/lfs/objects/batch',
]);

/** Those of the requests that get neither a 501 nor a 405 that says what is allowed (RFC 9110, 9.1 and 15.5.6). */
async function misanswered(url, methods, targets) {
  const wrong = [];
  for (const line of methods.flatMap((method) => targets.map((target) => `${method} ${target}`))) {
    const socket = connect(new URL(url).port, '127.0.0.1');
    socket.write(`${line} HTTP/1.1\r\nHost: hg.test\r\nConnection: close\r\n\r\n`);
    const answer = await text(socket);
    if (!/^HTTP\/1.1 (501 |405 [^]*\r\nallow: \w)/.test(answer)) wrong.push(`${line}: ${answer.slice(0, 12)}`);
  }
  return wrong;
}

t.test('any other method gets 405 or 501 on every path', async (t) => {
  const { url } = await serve(t, webConf, ['web.prefix=hg']);
  const targets = [...PATHS.map((path) => `/hg${path}`), '/robots.txt', '/outside'];
  t.same(await misanswered(url, [...OTHERS, 'BREW', 'get'], targets), []);
  t.same(await misanswered(url, ['OPTIONS'], ['*']), []);
  t.same(await misanswered(url, ['POST'], ['/robots.txt', '/hg/.hg/health', '/hg/.hg/metrics', '/hg/r/log']), []);
});

t.test("under the plugin too, and its program's own 404 stays", async (t) => {
  const fastify = Fastify();
  await fastify.register(hgwebPlugin, { prefix: '/hg', webConf });
  fastify.setNotFoundHandler((_request, reply) => reply.code(404).send('theirs'));
  const url = await fastify.listen({ port: 0, host: '127.0.0.1' });
  t.teardown(() => fastify.close());
  const methods = OTHERS.filter((method) => method !== 'CONNECT');
  t.same(
    await misanswered(
      url,
      methods,
      PATHS.map((path) => `/hg${path}`),
    ),
    [],
  );
  t.equal((await fastify.inject({ method: 'PROPFIND', url: '/other' })).body, 'theirs');
});
