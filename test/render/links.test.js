import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import t from 'tap';
import { awkwardRepo, MARKUP } from '../support/fixtures.js';
import { configure, hg, makeRepo, ROOT, writeFiles, nodeOf } from '../support/hg.js';
import { application, configFile } from '../support/servers.js';

const repo = configure(
  awkwardRepo(),
  `[web]\nname = ${MARKUP}\ndescription = ${MARKUP}\ncontact = ${MARKUP}\nlabels = <img>`,
);
writeFiles(repo, { '.hg/localtags': `${nodeOf(repo, 3)} ${MARKUP}\n` });
const get = await application({
  webConf: configFile(`[paths]\nin/a b = ${repo}\nempty = ${makeRepo()}\n[web]\nallow-archive = zip`),
});
const unescape = (text) => text.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code)).replaceAll('&amp;', '&');

/** The path in `/in/a%20b/COMMAND/REVISION/PATH`, written as in a query. */
const pathIn = (url) => url.split('?')[0].split('/').slice(5).join('%2F');
const isOtherRevisionOf = (from, url) =>
  from.includes('?for=') || (/(^|:)tip$/.test(url.split('/')[4]) && pathIn(url) === pathIn(from));

t.test('every link on every page leads to a 200, and markup is text on all of them', async (t) => {
  const query = encodeURIComponent(MARKUP);
  const found = new Map(
    [
      '/',
      `/in/a%20b/log?rev=${query}`,
      `/in/a%20b/log?rev=x(${query})`,
      `/in/a%20b/files?q=${query}`,
      '/in/a%20b/compare/0/tip',
    ].map((url) => [url, 'the start']),
  );
  const [broken, unsafe, lacking] = [[], [], []];
  const shapes = new Map();
  for (const [url, from] of found) {
    const { status, headers, text } = await get(url);
    if (status === 404 && isOtherRevisionOf(from, url)) lacking.push({ url, text });
    else if (status !== 200) broken.push(`${status} ${url} from ${from}`);
    if (!headers['content-type'].includes('html')) continue;
    if (/<img src=x|<img>|<script>|<style|\sstyle=|\bundefined\b|\[object/.test(text)) unsafe.push(url);
    for (const [, written] of text.matchAll(/<[^<>]*\s(?:href|src|action)="([^"#][^"]*)"/g)) {
      const { origin, pathname, search } = new URL(unescape(written), `http://hg.test${url}`);
      // Each page of each file comes up under many names of its revision; a few of them will do.
      const shape = pathname.replace(/^(\/in\/a%20b\/[^/]+)\/[^/]+(?=\/)/, '$1') + search;
      if (origin !== 'http://hg.test' || found.has(pathname + search) || shapes.get(shape) > 12) continue;
      shapes.set(shape, (shapes.get(shape) ?? 0) + 1);
      found.set(pathname + search, url);
    }
  }
  t.ok(found.size > 3000, `${found.size} addresses`);
  t.same(broken.slice(0, 10), []);
  t.same(unsafe.slice(0, 10), []);

  const filesAt = new Map();
  const wrong = lacking.filter(({ url, text }) => {
    const node = /is not in revision (\w+).*>Browse .* there</s.exec(text)?.[1];
    if (!node) return true;
    if (!filesAt.has(node)) filesAt.set(node, hg(repo, 'manifest', '-r', node).split('\n'));
    return filesAt.get(node).some((file) => `${encodeURIComponent(file)}%2F`.startsWith(`${pathIn(url)}%2F`));
  });
  t.ok(lacking.length > 0);
  t.same(
    wrong.map(({ url }) => url).slice(0, 10),
    [],
    'where another revision lacks the path, the page says so and leads on',
  );
});

t.test('an error page says what was not found, as text, and offers a way on', async (t) => {
  for (const path of ['rev', 'file/tip', 'help', 'compare']) {
    t.match(await get(`/in/a%20b/${path}/${encodeURIComponent('<b>x')}`), {
      status: 404,
      text: /&lt;b&gt;x.*Read the log/s,
    });
  }
  t.match((await get('/<b>x')).text, /repository &lt;b&gt;x not found.*front page/s);
  t.match((await get('/empty/')).text, 'hg push http://hg.test/empty/');
});

t.test('a symbolic revision stays in the links', async (t) => {
  const { text } = await get('/in/a%20b/file/release%252F2.x/src');
  for (const link of ['file/release%252F2.x/src/app.py', 'shortlog/release%252F2.x', 'archive/release%252F2.x.zip/src'])
    t.match(text, `/${link}"`);
});

t.test('web.csp replaces our policy, with a new nonce each time', async (t) => {
  const ask = await application({ repository: repo, config: ["web.csp=script-src 'nonce-%nonce%'"] });
  const nonces = new Set();
  for (const { headers, text } of [await ask('/file/0/src/app.py'), await ask('/file/0/src/app.py')]) {
    const [, nonce] = /^script-src 'nonce-([\w-]{22})'$/.exec(headers['content-security-policy']);
    t.same([text.match(/<script/g).length, text.split(`nonce="${nonce}"`).length - 1, headers.etag], [2, 2, undefined]);
    nonces.add(nonce);
  }
  t.equal(nonces.size, 2);
});

t.test('all CSS and script before a language is under 50 KB compressed', async (t) => {
  const folders = ['dist/static', 'dist/server/extensions/highlight/browser'];
  const files = [
    ...folders.flatMap((folder) => readdirSync(join(ROOT, folder)).map((name) => join(folder, name))),
    'node_modules/@highlightjs/cdn-assets/es/core.min.js',
  ];
  const size = files.reduce((sum, file) => sum + gzipSync(readFileSync(join(ROOT, file))).length, 0);
  t.ok(size < 50_000, `${size} bytes`);
});
