import t from 'tap';
import { Client } from 'undici';
import {
  compute,
  contextOf,
  lazyLibrary,
  loadSite,
  localRuntime,
  readSiteSpec,
  renderView,
  route,
  Slice,
  withTimeLimit,
  workWithin,
} from '../../dist/server/internals.js';
import { DOCUMENTS, TEXTS } from '../support/awkward-texts.js';
import { makeRepo, run } from '../support/hg.js';
import { application, serve } from '../support/servers.js';

/** Runs some work as the main thread does, and says why it was given up. */
async function within(slice, work) {
  workWithin(slice);
  try {
    await work();
  } catch (error) {
    if (error.code !== 'interrupted') throw error;
  } finally {
    workWithin(undefined);
  }
  return slice.outcome;
}

const endless = () => new Slice(Infinity);

t.test('a library runs in a slice only if its input is small, or if it can be stopped', async (t) => {
  const library = lazyLibrary('pako');
  const first = endless();
  t.equal(await within(first, () => library(10)), 'unprepared', 'loading it takes a turn of its own');
  first.prepare();
  t.equal(await within(endless(), () => library(10)), undefined);
  t.equal(await within(endless(), () => library(1e7)), 'long');
  t.equal(await within(endless(), () => library()), 'long');
  t.equal(await within(new Slice(performance.now() + 60_000), () => withTimeLimit(() => library())), undefined);
});

t.test('withTimeLimit work ends with its slice, though it never looks', async (t) => {
  const spin = () => {
    for (;;);
  };
  const backtrack = () => /^(a+)+$/.test(`${'a'.repeat(80)}!`);
  for (const work of [spin, backtrack])
    t.equal(await within(new Slice(performance.now() + 20), () => withTimeLimit(work)), 'late');
  await t.rejects(
    within(new Slice(performance.now() + 60_000), () => withTimeLimit(() => JSON.parse('{'))),
    SyntaxError,
  );
});

/** Its time is over once the clock has been looked at so often. No real clock is involved, so no machine is too slow. */
function overAfter(looks) {
  return Object.defineProperty(endless(), 'ends', { get: () => (looks-- > 0 ? performance.now() + 60_000 : 0) });
}

const many = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const repository = makeRepo([
  { files: { f: TEXTS['few distinct lines'](8000, 1), ...Object.fromEntries(many(150, (i) => [`d/${i}`, 'x'])) } },
  ...many(140, (i) => ({ files: { counter: `${i}` }, message: 'word '.repeat(100), branch: `b${i % 50}` })),
  { files: { f: TEXTS['few distinct lines'](8000, 2), 'README.md': '# Title' } },
]);
const newRuntime = async () => localRuntime(await loadSite(readSiteSpec({ repository }), () => {}), () => {});
const PATHS = [
  'summary',
  'log?revcount=140',
  'graph?revcount=140',
  'branches',
  'file/tip/d',
  'log?rev=absent',
  'rev/tip',
  'compare/0/tip',
]
  .concat(['annotate', 'diff', 'comparison'].map((command) => `${command}/tip/f`))
  .flatMap((page) => [`/${page}`, `/json-${page}`])
  .concat(['/atom-log?revcount=140', '/rss-log?revcount=140']);

t.test('work that is given up at any point leaves nothing wrong behind', async (t) => {
  const fresh = await application(repository);
  for (const url of PATHS) {
    const [path, query = ''] = url.split('?');
    const request = { method: 'GET', origin: 'http://hg.test', prefix: '', path, query, headers: {} };
    const right = await fresh(url);
    const runtime = await newRuntime();
    const outcomes = [];
    let body;
    // Each try gets further, with what the earlier ones have left in the caches.
    for (let looks = 0; outcomes.length === 0 || outcomes.at(-1) === 'late'; looks += 1 + (looks >> 2)) {
      const exchange = await route({ runtime, request });
      outcomes.push(await within(overAfter(looks), async () => ({ body } = await compute(exchange))));
    }
    t.same([outcomes.length > 2, outcomes.at(-1), `${Buffer.from(body)}` === right.text], [true, undefined, true], url);
  }
});

t.test('making a page, JSON or a feed from cached data is interrupted too', async (t) => {
  const runtime = await newRuntime();
  for (const style of ['html', 'json', 'atom', 'rss']) {
    const request = { method: 'GET', origin: '', prefix: '', path: '/tags', query: '', headers: {} };
    const web = contextOf(await route({ runtime, request }));
    const entries = many(5000, () => ({ title: 't', id: 'i', link: 'l', date: [0, 0], user: 'u', text: 'text' }));
    const view = {
      view: 'data',
      data: entries,
      styles: { html: () => ({ text: entries.map(({ text }) => text) }), feed: () => ({ entries }) },
    };
    t.equal(await within(overAfter(2), () => renderView(view, style, web.page, web, '')), 'late', style);
  }
});

t.test('a file that is escaped in steps has the same lines', async (t) => {
  // Three bytes a line, so that some step ends between a carriage return and its newline.
  const get = await application(makeRepo([{ files: { f: '<\r\n'.repeat(70_000) } }]));
  const lines = (await get('/file/tip/f')).text.match(/(?<=<code>)[^<]*\n(?=<\/code><\/div>)/g);
  t.same([lines.length, new Set(lines)], [70_000, new Set(['&lt;\n'])]);
});

t.test('a README that is asked for while no file descriptor is free gets a 503, and then its page', async (t) => {
  const { get, url, child } = await serve(t, makeRepo([{ files: { 'README.md': '# One', 'd/README.md': '# Two' } }]));
  t.equal((await get('/')).status, 200);
  const client = new Client(new URL(url).origin);
  t.teardown(() => client.destroy());
  const status = async (path) => {
    const { statusCode, body } = await client.request({ method: 'GET', path });
    await body.dump();
    return statusCode;
  };
  const limit = (count) => run('prlimit', ['--pid', `${child.pid}`, `--nofile=${count}:`]);
  // All that it needs of the store is in memory by now.
  for (const path of ['/json-file/tip/d', '/raw-file/tip/d/README.md']) await status(path);
  await limit(1);
  t.equal(await status('/file/tip/d'), 503);
  await limit(1024);
  t.equal(await status('/file/tip/d'), 200);
});

t.test('what the main thread gives up, a worker answers, and the same', async (t) => {
  const files = (seed) => ({
    f: TEXTS['few distinct lines'](40_000, seed),
    'README.md': DOCUMENTS['README.md']['tables that are filled up'](8000),
  });
  const awkward = makeRepo([{ files: files(1) }, { files: files(2) }, { files: { 'd/README.md': '*small*' } }]);
  const [{ get }, right] = [await serve(t, awkward, ['web.baseurl=http://hg.test']), await application(awkward)];
  for (const path of ['/', '/comparison/1/f', '/file/tip/d'])
    t.ok((await get(path)).text === (await right(path)).text, path);
});
