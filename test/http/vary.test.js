import t from 'tap';
import { makeRepo } from '../support/hg.js';
import { application, serve } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

const repo = makeRepo([{ files: { 'a.txt': 'text\n'.repeat(1000), tiny: 'x' } }, {}], {
  hgrc: '[web]\nguessmime = yes\nallow-archive = zip',
});
const image = setUpBy(
  `r.webcommand('image', () => ({ status: 200, headers: { 'content-type': 'image/png' }, body: 'x' }));`,
);
const { get } = await serve(t, repo, [image]);
const PATHS = [
  '/log',
  '/json-tags',
  '/atom-log',
  '/rev/0',
  '/rev/1',
  '/raw-rev/0',
  '/file/0/a.txt',
  '/raw-file/0/a.txt',
].concat(['/raw-file/0/tiny', '/archive/0.zip', '/image', '/static/hgweb.css', '/static/icon.svg']);
const HEADERS = { 'accept-encoding': 'gzip', 'user-agent': 'mercurial/proto-1.0', 'accept-language': 'fr' };

t.test('an ETag and a body vary only with what Vary names', async (t) => {
  for (const path of PATHS) {
    const plain = await get(path);
    const unnamed = [];
    for (const [name, value] of Object.entries(HEADERS)) {
      const other = await get(path, { headers: { [name]: value } });
      const [sameTag, sameBody] = [other.headers.etag === plain.headers.etag, other.bytes.equals(plain.bytes)];
      const isNamed = [plain, other].every(({ headers }) => headers.vary?.toLowerCase().includes(name));
      if (!(sameTag && sameBody) && !isNamed) unnamed.push(name);
      if (sameTag && !sameBody && !plain.headers.etag.startsWith('W/')) unnamed.push(`one strong ETag for ${name}`);
    }
    t.same([plain.status, unnamed], [200, []], path);
  }
});

t.test('a 304, a HEAD and a range have the Vary and the ETag of their 200', async (t) => {
  for (const path of PATHS) {
    for (const headers of [{}, HEADERS]) {
      const named = (answer) => [answer.headers.vary, answer.headers.etag];
      const whole = await get(path, { headers });
      const others = [
        await get(path, { headers: { ...headers, 'if-none-match': whole.headers.etag } }),
        await get(path, { headers, method: 'HEAD' }),
        await get(path, { headers: { ...headers, range: 'bytes=0-0' } }),
      ];
      t.same([others[0].status, ...others.map(named)], [304, ...others.map(() => named(whole))], path);
    }
  }
});

t.test('a raw file resumes under another Accept-Encoding', async (t) => {
  const { etag } = (await get('/raw-file/0/a.txt', { headers: HEADERS })).headers;
  t.has(await get('/raw-file/0/a.txt', { headers: { 'if-range': etag, range: 'bytes=-3' } }), {
    status: 206,
    text: 'xt\n',
  });
});

t.test('Accept-Encoding is negotiated as RFC 9110 says', async (t) => {
  const get = await application(makeRepo([{}]));
  for (const [header, encoding] of [
    ['gzip, deflate, br, zstd', 'gzip'],
    ['br;q=1.0, GZIP;q=0.5', 'gzip'],
    ['*', 'gzip'],
    ['br', undefined],
    ['gzip;q=0', undefined],
    ['*, gzip;q=0', undefined],
    ['identity, gzip;q=0.1', undefined],
  ])
    t.equal(
      (await get('/log', { headers: { 'accept-encoding': header } })).headers['content-encoding'],
      encoding,
      header,
    );
});
