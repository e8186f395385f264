import t from 'tap';
import { inspect, launchChromium, openPage } from '../support/chromium.js';
import { awkwardRepo, MARKUP, PROGRAM } from '../support/fixtures.js';
import { makeRepo, nodeOf } from '../support/hg.js';
import { configFile, serve } from '../support/servers.js';

const browser = await launchChromium(t);

const repo = awkwardRepo();
const site = configFile(
  `[paths]\nawkward = ${repo}\ngroup/other = ${makeRepo()}\n[web]\nallow-archive = zip\ndescription = Some words`,
);
const [atRoot, prefixed] = [await serve(t, site), await serve(t, site, ['web.prefix=/some/where'])];

/** Goes from the index to an annotation by links alone. */
async function walk(page, url, visit = () => {}) {
  await page.goto(url);
  await visit();
  for (const name of ['awkward', 'Log', 'Rename and copy', 'Browse files', 'src', 'main.py', 'Annotate']) {
    await Promise.all([page.waitForEvent('load'), page.getByRole('link', { name, exact: true }).first().click()]);
    await visit(name);
  }
}

const OTHER_PAGES = [
  'graph',
  'log',
  'rev/10?view=split',
  'rev/4',
  'comparison/9/src/app.py',
  'log/10/src/app.py?patch',
  'file/tip/README.md',
  'branches',
  'compare/5/12',
  'help',
  'log?rev=x(1)',
  'files',
  'grep/tip?q=return',
  'grep/tip/src?q=x&re=1',
  'file/tip/dir',
];

for (const colorScheme of ['light', 'dark']) {
  for (const width of [360, 1280]) {
    t.test(`the pages are sound in ${colorScheme} at ${width} px`, async (t) => {
      const { page, troubles } = await openPage(t, browser, { colorScheme, viewport: { width, height: 800 } });
      const visit = async (name) => {
        if (['Rename and copy', 'main.py', 'Annotate'].includes(name)) await page.waitForSelector('.painted');
        troubles.push(...(await inspect(page)));
      };
      // Each half is inspected in both schemes and at both widths. A prefix changes only addresses.
      const half = Number((colorScheme === 'light') === (width === 360));
      await walk(page, [atRoot, prefixed][half].url, visit);
      for (const path of OTHER_PAGES.filter((_, i) => i % 2 === half))
        await page.goto(`${atRoot.url}awkward/${path}`).then(visit);
      t.same(troubles, []);
      const [red] = (await page.evaluate(() => getComputedStyle(document.body).backgroundColor)).match(/\d+/);
      t.equal(red > 128, colorScheme === 'light');
    });
  }
}

t.test('on a phone, every tab and the rows of a wide graph are in view', async (t) => {
  const wide = makeRepo(Array.from({ length: 30 }, (_, i) => ({ files: { a: `${i}` }, parents: i ? [0] : [] })));
  const { url } = await serve(t, configFile(`[paths]\ngroup/wide = ${wide}`));
  const { page } = await openPage(t, browser, { viewport: { width: 360, height: 800 } });
  await page.goto(`${url}group/wide/graph`);
  const edges = await page
    .locator('.tabs a, .graph li')
    .evaluateAll((all) => all.map((each) => each.getBoundingClientRect().right));
  t.equal(edges.filter((right) => right <= 360).length, 8 + 30);
  t.same(await page.locator('.trail a').allTextContents(), ['Repositories', 'group', 'wide']);
});

t.test('the pages work with JavaScript off', async (t) => {
  const { page } = await openPage(t, browser, { javaScriptEnabled: false });
  await walk(page, prefixed.url);
  await page.getByTitle('Annotate before this change').last().click();
  t.match(page.url(), `/annotate/${nodeOf(repo, 10).slice(0, 12)}/src/app.py#l`);
  await page.getByRole('link', { name: 'Files', exact: true }).click();
  await page.getByRole('link', { name: 'Go to file' }).click();
  await page.getByLabel('Part of a path').fill('leaf');
  await page.getByRole('button', { name: 'Find' }).click();
  t.equal(await page.getByRole('link', { name: 'one/two/three/leaf' }).count(), 1);
});

t.test('the controls and keys do what they say', async (t) => {
  const { page, troubles } = await openPage(t, browser, { permissions: ['clipboard-read', 'clipboard-write'] });
  const home = `${prefixed.url}awkward/`;
  const clipboard = () => page.evaluate(() => navigator.clipboard.readText());

  await page.goto(prefixed.url);
  await page.keyboard.type('/oth');
  t.same(await page.locator('.index .name:visible').allTextContents(), ['group/other']);

  await page.goto(home);
  await page.getByRole('main').getByRole('button', { name: 'Copy' }).click();
  t.equal(await clipboard(), `hg clone ${home.slice(0, -1)}`);
  t.match(await page.locator('.readme').textContent(), MARKUP);
  t.equal(await page.locator('.readme img').evaluate((image) => image.decode().then(() => image.naturalWidth)), 1);
  await page.keyboard.type('jjjk');
  t.equal(
    await page.locator(':focus').textContent(),
    await page.locator('.tree > li:nth-child(2) a').first().textContent(),
  );
  await page.keyboard.press('?');
  t.match(await page.getByRole('dialog').textContent(), 'Go to a file');
  await page.keyboard.press('Escape');

  await page.keyboard.type('tsrapy');
  await page.locator('.current', { hasText: 'src/app.py' }).waitFor();
  await page.locator('.current').click();
  await page.locator('[data-switch] summary').click();
  await page.getByLabel('Branch, bookmark or tag').fill('topic');
  await page.locator('.current', { hasText: 'topic/one' }).waitFor();
  await page.keyboard.press('Enter');
  await page.waitForURL(`${home}file/topic%252Fone/src/app.py`);

  const languages = [];
  page
    .context()
    .on(
      'request',
      (request) => request.url().includes('/languages/') && languages.push(request.url().split('/').pop()),
    );
  await page.goto(`${home}file/0/src/app.py#l4-l8`);
  await page.waitForSelector('.hljs-keyword');
  t.same(
    [
      await page.locator('.chosen').count(),
      await page.locator('.hljs-keyword').first().textContent(),
      [...new Set(languages)],
    ],
    [5, 'def', ['python.min.js']],
  );
  await page.locator('#l2 > a').click();
  await page.locator('#l3 > a').click({ modifiers: ['Shift'] });
  await page.keyboard.press('y');
  t.equal(await page.evaluate(() => location.href), `${home}file/${nodeOf(repo, 0)}/src/app.py?lines=l2-l3#l2-l3`);
  await page.evaluate(() => getSelection().selectAllChildren(document.querySelector('.lines')));
  await page.keyboard.press('Control+C');
  t.equal((await clipboard()).trim(), PROGRAM.trim(), 'copied code has no line numbers');
  await page.getByRole('button', { name: 'Wrap' }).click();
  t.equal(await page.locator('#l1 code').evaluate((code) => getComputedStyle(code).whiteSpace), 'pre-wrap');

  await page.goto(`${home}rev/9`);
  await page.waitForSelector('.add .hljs-keyword');
  t.same(await page.locator('.add mark').last().textContent(), '-', 'marks within a line survive the colouring');
  await page.locator('.diff > summary').click();
  t.equal(await page.locator('.diff .code').isVisible(), false);

  await page.goto(`${home}graph`);
  const middles = (selector) =>
    page
      .locator(selector)
      .evaluateAll((all) =>
        all.map((each) => each.getBoundingClientRect()).map(({ top, bottom }) => Math.round((top + bottom) / 2)),
      );
  t.same(await middles('.graph circle'), await middles('.graph li'));
  await page.goto(`${home}file/tip/README.md#l3`);
  await page.waitForSelector('#l3.chosen');
  t.same(troubles, []);
});

const LONG_NAME = 'release/a-name-that-goes-on-for-much-longer-than-any-badge-used-to-show';
const numbered = (change) => Array.from({ length: 50 }, (_, i) => `x = ${i === 25 ? change : i}\n`).join('');
const reviewed = await serve(
  t,
  makeRepo([
    {
      files: { 'a.py': numbered('old'), 'README.md': '<details><summary>More</summary>Inside <kbd>t</kbd></details>' },
    },
    { files: { 'a.py': numbered('new') }, branch: LONG_NAME, extra: { topic: 'polish' } },
  ]),
);

for (const javaScriptEnabled of [true, false]) {
  t.test(`on a phone, reviewing and searching work with JavaScript ${javaScriptEnabled ? 'on' : 'off'}`, async (t) => {
    const { page, troubles } = await openPage(t, browser, { javaScriptEnabled, viewport: { width: 360, height: 800 } });
    const look = async () => javaScriptEnabled && troubles.push(...(await inspect(page)));
    await page.goto(reviewed.url);
    await page.getByText('More', { exact: true }).click();
    t.ok(await page.locator('kbd').isVisible());
    await look();

    await page.goto(`${reviewed.url}file/tip`);
    await page.locator('#search').fill('new');
    await page.getByRole('button', { name: 'In files' }).click();
    t.equal(await page.locator('.code mark').textContent(), 'new');
    await page.getByRole('link', { name: '26', exact: true }).click();
    t.match(await page.locator('#l26:target').textContent(), 'x = new');

    for (const path of ['branches', 'shortlog', 'rev/1']) {
      await page.goto(reviewed.url + path);
      const name = page.getByRole('main').getByText(LONG_NAME).first();
      t.ok(
        await name.evaluate((element) => element.scrollWidth <= element.clientWidth),
        `the name is whole on ${path}`,
      );
    }
    t.ok(await page.getByTitle('Topic polish').isVisible());
    await page.getByRole('link', { name: 'Show 22 lines' }).click();
    await page
      .locator(javaScriptEnabled ? '.filled .painted' : '.filled')
      .first()
      .waitFor();
    t.equal(await page.locator('a.gap').count(), javaScriptEnabled ? 1 : 0);
    await look();

    await page.goto(`${reviewed.url}annotate/1/a.py`);
    await page.getByTitle('Annotate before this change').click();
    t.match(await page.locator('#l26:target').textContent(), 'x = old');
    t.same(troubles, []);
  });
}
