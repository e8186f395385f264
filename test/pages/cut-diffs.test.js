import t from 'tap';
import { inspect, launchChromium, openPage } from '../support/chromium.js';
import { addHistory, hg, makeRepo, tempFolder, writeFiles } from '../support/hg.js';
import { editText, randomSource } from '../support/random.js';
import { application, serve, until } from '../support/servers.js';
import { linkIn, textIn } from './links.js';

const numbered = (count, word = '') =>
  Array.from({ length: count }, (_, i) => `let ${word}${i} = "<${i}>";\n`).join('');
const filesOf = (count, make) =>
  Object.fromEntries(Array.from({ length: count }, (_, i) => [`f${100 + i}.js`, make(i)]));
const rowsIn = (text) => text.match(/<div id="l\d+\.\d+" class.*?<\/code>/gs) ?? [];
const listIn = (text) =>
  /<ul class="changed">(.*?)<\/ul>/s
    .exec(text)[1]
    .replace(/<[^>]*>/g, ' ')
    .replace(/ +/g, ' ');
const restsIn = (text) => Array.from(text.matchAll(/class="rest[^>]*href="([^"#]*)[^>]*data-part="([^"]*)"/g));
const isCut = ({ text }) => restsIn(text).length > 0;

const random = randomSource(5);
const before = filesOf(120, (i) => numbered(i % 30 === 0 ? 400 : 30, 'a'));
const after = filesOf(150, (i) => {
  const old = before[`f${100 + i}.js`];
  if (i % 30 === 0 || !old) return numbered(i % 30 === 0 ? 300 : 20, 'b');
  return i % 13 === 0 ? null : editText(random, old);
});
const repository = makeRepo([{ files: before }, { files: after }]);
const get = await application(repository);

t.test('a long diff has every name and count, its first screens, and the rest in parts or at once', async (t) => {
  const [, count, added, removed] = /(\d+) files changed, (\d+) insertions\S+ (\d+) deletions/.exec(
    hg(repository, 'diff', '--stat', '-c', '1'),
  );
  t.match((await get('/rev/1')).text, new RegExp(`<h2>${count} files changed.*\\+${added}<.*&minus;${removed}<`));
  for (const [path, query] of [
    ['/rev/1', ''],
    ['/rev/1', 'context=0&ignorews=1'],
    ['/compare/0/1', ''],
  ]) {
    const [cut, whole] = await Promise.all([query, `${query}&full=1`].map((given) => get(`${path}?${given}`)));
    const all = rowsIn(whole.text);
    t.ok(isCut(cut) && !isCut(whole) && cut.text.length < whole.text.length / 5);
    t.equal(listIn(cut.text), listIn(whole.text));
    const first = rowsIn(cut.text).map((row) => row.replace(/<\/?(mark|ins|del)>/g, ''));
    const plain = new Set(all.map((row) => row.replace(/<\/?(mark|ins|del)>/g, '')));
    t.ok(first.length > 100 && first.every((row) => plain.has(row)));

    const gathered = new Map();
    const gather = async ({ text }) => {
      for (const row of rowsIn(text)) gathered.set(/id="(.*?)"/.exec(row)[1], row);
      for (const [, , part] of restsIn(text)) await gather(await get(`${path}?${query}&part=${part}`));
    };
    await gather(cut);
    t.same([...gathered.values()].sort(), all.toSorted());
    const [, href] = restsIn(cut.text).at(-1);
    t.same(rowsIn((await get(path + href.replaceAll('&amp;', '&'))).text), all, 'one click, with no script');
  }
});

t.test("a listed file's cached counts follow the options, and end when it is censored", async (t) => {
  const spaced = { 'zz.js': ' a\n', 'zzz.js': 'secret\n' };
  const repo = makeRepo([
    { files: { ...before, 'zz.js': 'a\n', 'zzz.js': '' } },
    { files: { ...after, ...spaced } },
    { files: { 'zzz.js': 'gone\n' } },
  ]);
  const get = await application(repo);
  const lastTwo = async (query) =>
    listIn((await get(`/rev/1?${query}`)).text)
      .replace(/.* zz\.js/s, '')
      .replace(/\s+/g, ' ');
  const usual = ' +1 &minus;1 modified zzz.js +1 ';
  t.same(
    [await lastTwo(''), await lastTwo('again'), await lastTwo('ignorews=1')],
    [usual, usual, ' modified zzz.js +1 '],
  );
  hg(repo, '--config', 'extensions.censor=', 'censor', '-r', '1', 'zzz.js');
  t.equal(await lastTwo(''), ' +1 &minus;1 modified zzz.js not counted ');
});

t.test('an ordinary changeset stays whole, and one long file shows its start', async (t) => {
  const repo = makeRepo([
    { files: filesOf(40, () => numbered(40)) },
    { files: { long: numbered(2000) } },
    { files: { longer: numbered(8000) } },
    { files: { minified: 'x'.repeat(500_000), z: 'last\n' } },
  ]);
  const ask = await application(repo);
  const pages = await Promise.all([0, 1, 2, 3].map((rev) => ask(`/rev/${rev}`)));
  t.same(pages.map(isCut), [false, false, true, true]);
  t.same(
    pages.slice(0, 2).map(({ text }) => rowsIn(text).length),
    [1600, 2000],
  );
  t.match(pages[2].text, /\+8000<.*let 99 =/s);
  t.ok(pages[3].text.length < 20_000 && pages[3].text.includes('last'));
  t.equal(rowsIn((await ask('/rev/2?part=1-1')).text).length, 8000);
});

t.test("nothing is cut from data, from one file's diff, or from an operator's templates", async (t) => {
  const uncut = await application({ repository, config: ['web.cut-diff-size=0'] });
  const templates = writeFiles(tempFolder(), { 'holders.eta': '' });
  const own = await application({ repository, config: [`web.templates=${templates}`] });
  for (const ask of [uncut, own]) t.notOk(isCut(await ask('/rev/1')));
  for (const path of ['/json-rev/1', '/raw-rev/1', '/diff/1/f100.js'])
    t.equal((await get(path)).text, (await uncut(path)).text);
});

t.test('small changes to large files are all shown and counted', async (t) => {
  const text = numbered(30_000).replaceAll('let', 'let'.repeat(20));
  const repo = makeRepo(['a', 'b'].map((last) => ({ files: filesOf(5, () => text + last) })));
  const answer = await (await application(repo))('/rev/1');
  t.notOk(isCut(answer));
  t.match(answer.text, /<h2>5 files changed <.*\+5</);
});

t.test('"all of it" is all of an ordinary change of 400 files and 4,000 lines', async (t) => {
  const source = (word) => numbered(100, 'ordinaryName').replace(/^let(?= ordinaryName\d*5 )/gm, word);
  const repo = makeRepo(['let', 'var'].map((word) => ({ files: filesOf(400, () => source(word)) })));
  const ask = await application(repo);
  for (const path of ['/rev/1', '/compare/0/1']) {
    const { text } = await ask(path + linkIn((await ask(path)).text, 'Show all of it'));
    t.same([text.match(/class="add"/g).length, /Next page/.test(text)], [4000, false]);
  }
});

t.test('a huge diff is paged, its link says so, and its pages have every line once', async (t) => {
  const ask = await application({ repository, config: ['web.max-page-text=100KB', 'web.cut-diff-size=50KB'] });
  const pages = [(await ask(`/rev/1${linkIn((await ask('/rev/1')).text, 'Show all of it, page by page')}`)).text];
  for (let next; (next = /class="next-page[^>]*href="([^"#]*)/.exec(pages.at(-1)));)
    pages.push((await ask(`/rev/1${next[1].replaceAll('&amp;', '&')}`)).text);
  t.match(textIn(pages[0]), /This diff takes several pages. This one has the first \d+ files/);
  t.match(textIn(pages.at(-1)), /Files \d+ to 147 of 147/);
  t.same(pages.flatMap(rowsIn), rowsIn((await get('/rev/1?full=1')).text));
});

t.test('a part that makes no sense is refused', async (t) => {
  const statuses = ['0-3', '4-2', 'x', '', '151-160', '140-999'].map(
    async (part) => (await get(`/rev/1?part=${part}`)).status,
  );
  t.same(await Promise.all(statuses), [400, 400, 400, 400, 404, 200]);
});

const browser = await launchChromium(t);

t.test('in a browser', async (t) => {
  const live = makeRepo([{ files: before }, { files: after }]);
  const { url } = await serve(t, live);
  const { page, troubles } = await openPage(t, browser);
  const rows = () => page.$$eval('.hunk-lines > div', (found) => found.map(({ id, textContent }) => id + textContent));
  const isInView = (selector) =>
    page.waitForFunction((wanted) => {
      const top = globalThis.document.querySelector(wanted)?.getBoundingClientRect().top;
      return top >= 0 && top < globalThis.innerHeight;
    }, selector);
  await page.goto(`${url}rev/1?full=1`);
  const whole = await rows();

  await page.goto(`${url}rev/tip`);
  t.same(await inspect(page), []);
  addHistory(live, [{ files: { later: 'the tip has moved\n' } }]);
  while (await page.$('a.rest')) {
    const link = await page.$('a.rest');
    await link.evaluate((found) => found.scrollIntoView());
    await page.waitForFunction((found) => !found.isConnected, link);
  }
  t.same(await rows(), whole, 'scrolling brings all of it, of the same changeset');
  await page.waitForSelector('[id="l146.1"] code.painted');
  t.equal(await page.locator('[id="l146.1"]').count(), 1);

  for (const [hash, count] of [
    ['l145.10', 1],
    ['l1.500-l1.504', 5],
  ]) {
    await page.goto('about:blank');
    await page.goto(`${url}rev/1#${hash}`);
    await isInView('.chosen');
    t.equal(await page.locator('.chosen').count(), count, hash);
  }
  const id = await page.getAttribute('.changed li:has(:text("f220.js"))', 'id');
  await page.click('.changed a:text("f220.js")');
  await isInView(`details[id="${id}"]`);
  await page.locator('.added-files a.gap').last().click();
  await page.waitForSelector('.filled');
  t.equal(new URL(page.url()).pathname, '/rev/1');

  for (const query of ['compare?from=0&to=1', 'rev?node=1']) {
    await page.goto(`${url}${query}#l100.2`);
    await page.locator('.added-files a.gap').last().click();
    await page.waitForSelector('.filled');
    t.match(page.url(), query, 'the gaps of a part are of the diff that the query names');
  }
  t.same(troubles, []);
});

t.test('a reader of a long diff', async (t) => {
  const { url } = await serve(t, repository);
  const { page } = await openPage(t, browser);
  const topOf = (id) => page.locator(`[id="${id}"]`).evaluate((row) => Math.round(row.getBoundingClientRect().top));
  const isAt = (id, top) =>
    page.waitForFunction(
      ([wanted, at]) => Math.abs(globalThis.document.getElementById(wanted)?.getBoundingClientRect().top - at) < 3,
      [id, top],
    );

  await page.goto(`${url}rev/1`);
  t.ok(await page.locator('details a.rest').count());
  await page.keyboard.press('End');
  await page.locator('details a.rest').waitFor({ state: 'detached' });
  t.pass('finds no hole above after a jump to the end');

  await page.goto('about:blank');
  await page.goto(`${url}rev/1#l100.1`);
  await page.waitForSelector('details[id="l100.1"]');
  await page.locator('a.rest').evaluateAll((links) => links.forEach((link) => link.click()));
  await page.locator('[id="l140.9"]').evaluate((row) => row.scrollIntoView({ block: 'center' }));
  const top = await topOf('l140.9');
  await page.reload();
  await isAt('l140.9', top);
  t.pass('is at the same line after a reload');
  await page.goto(`${url}tags`);
  await page.goBack();
  await isAt('l140.9', top);
  t.pass('and after Back');

  let answer;
  await page.route(/part=/, (route) => (answer = route));
  await page.goto(`${url}rev/0:1#l145.10`);
  t.match(await page.getByRole('status').textContent(), /Loading the diff: \d+ of 147 files/);
  await (await until(() => answer)).fulfill({ status: 503 });
  await page.getByText('could not be loaded').waitFor();
  t.same(await inspect(page), []);
  await page.unrouteAll();
  await page.getByRole('button', { name: 'Try again' }).click();
  await page.waitForSelector('.chosen');
  await page.getByRole('status').locator('p').waitFor({ state: 'detached' });
  t.ok((await topOf('l145.10')) < 720, 'gets to the line after a failure');
});
