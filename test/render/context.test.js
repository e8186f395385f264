import t from 'tap';
import { inspect, launchChromium, openPage } from '../support/chromium.js';
import { makeRepo, nodeOf, writeFiles } from '../support/hg.js';
import { configFile, serve } from '../support/servers.js';

/* A control changes one thing, and keeps the revision, folder, line, query and options. */

const program = (change = (line) => line) =>
  Array.from({ length: 300 }, (_, i) => change(`x${i + 1} = 0\n`, i + 1)).join('');
const BIG5_NAME = '\udcbb\udca1\udca9\udcfa.txt';
const repo = makeRepo(
  [
    {
      files: { 'src/a.py': program(), 'src/notes.md': '# Notes\n'.repeat(40), [BIG5_NAME]: 'legacy\n', top: 'x1 =\n' },
    },
    { files: { 'src/a.py': `new\n${program((line, n) => (n > 200 && n < 210 ? `y${line}` : line))}` } },
  ],
  { hgrc: '[web]\nencoding = big5' },
);
const tags = ['old', ...Array.from({ length: 12 }, (_, i) => `v1.${i}`)];
writeFiles(repo, { '.hg/localtags': tags.map((tag) => `${nodeOf(repo, 0)} ${tag}\n`).join('') });
const { url } = await serve(t, configFile(`[paths]\nr = ${repo}\nother = ${makeRepo()}`));
const home = `${url}r/`;
const browser = await launchChromium(t);

const follow = (within, name, role = 'link') =>
  Promise.all([
    (within.page?.() ?? within).waitForEvent('load'),
    within.getByRole(role, { name, exact: true }).first().click(),
  ]);
const chosenIn = (page) => page.locator('.chosen > a').allTextContents();
const isInView = async (locator) => {
  const { y } = await locator.boundingBox();
  return y >= 0 && y < 720;
};

t.test('a range of lines', async (t) => {
  const { page, troubles } = await openPage(t, browser);
  const { page: plain } = await openPage(t, browser, { javaScriptEnabled: false });
  for (const [anchor, lines] of Object.entries({ 'L220-L222': 3, 'L220-222': 3, 'L220C4-L221C1': 2, L220: 1 })) {
    await page.goto('about:blank');
    await page.goto(`${home}file/0/src/a.py#${anchor}`);
    t.same([(await chosenIn(page)).length, await isInView(page.locator('#l220'))], [lines, true], anchor);
  }
  await page.goto(`${home}file/0/src/notes.md#L20-L21`);
  await page.waitForSelector('.chosen');
  t.same(await chosenIn(page), ['20', '21'], 'of a rendered document is of its source');

  for (const [path, first, last] of [
    ['file/0/src/a.py', 'l250', 'l252'],
    ['rev/0?view=split', 'l1.250', 'l1.252'],
  ]) {
    await page.goto(home + path);
    await page.locator(`[id="${first}"] a`).click();
    await page.locator(`[id="${last}"] a`).press('Shift+Enter');
    await plain.goto(page.url());
    t.ok(await isInView(plain.locator(`[id="${first}"]`)), `${path} is found without JavaScript`);
    await page.reload();
    t.equal((await chosenIn(page)).length, 3);
  }
  await page.keyboard.press('?');
  t.match(await page.getByRole('dialog').textContent(), 'Shift+click');
  t.same(troubles, []);
});

t.test('the line and the options are kept', async (t) => {
  const { page } = await openPage(t, browser);
  await page.goto(`${home}annotate/1/src/a.py?ignorews=1#l206`);
  await Promise.all([page.waitForEvent('load'), page.locator('.group:has(.chosen) .before').click()]);
  t.match(page.url(), /\/annotate\/\w{12}\/src\/a.py\?ignorews=1#l205$/, 'by "before this change"');
  await page.getByText('Options').click();
  await page.getByLabel('Ignore blank lines').check();
  await follow(page, 'Apply', 'button');
  t.same(await chosenIn(page), ['205'], 'by the options');
  await page.locator('[data-switch] summary').click();
  await follow(page, 'tip');
  t.match(page.url(), /\/annotate\/tip\/src\/a.py\?ignorews=1&ignoreblanklines=1#l205$/, 'by the menu of names');
  const history = await page.getByText('History of these lines').getAttribute('href');
  t.match(history, '?ignorews=1&ignoreblanklines=1&patch=1&linerange=205:205');
  await follow(page, 'Diff');
  t.match(page.url(), 'ignorews=1', 'by the tabs');

  await page.goto(`${home}rev/1?context=5#l1.14`);
  const [line] = await page.locator('.chosen code').allTextContents();
  for (const name of ['Side by side', 'Unified']) {
    await follow(page, name);
    t.same([await page.locator('.chosen code').allTextContents(), page.url().includes('context=5')], [[line], true]);
  }
});

for (const javaScriptEnabled of [true, false]) {
  t.test(`with JavaScript ${javaScriptEnabled ? 'on' : 'off'}`, async (t) => {
    const { page, troubles } = await openPage(t, browser, { javaScriptEnabled, viewport: { width: 360, height: 700 } });
    const shown = () => page.locator('main a.name:visible').allTextContents();
    const filter = async (text) => {
      await page.fill('#filter', text);
      if (!javaScriptEnabled) await follow(page, 'Filter', 'button');
    };
    await page.goto(`${home}tags`);
    await filter('v1.1');
    await follow(page, 'Version');
    await follow(page, 'v1.10');
    await page.goBack();
    t.same([await page.inputValue('#filter'), await shown()], ['v1.1', ['v1.11', 'v1.10', 'v1.1']], 'a filter stays');
    await filter('ol');
    await page.getByRole('link', { name: 'old', exact: true }).waitFor();
    t.same([await shown(), page.url().includes('sort=version')], [['old'], true], 'and can be changed');
    if (javaScriptEnabled) troubles.push(...(await inspect(page)));

    await page.goto(url);
    await filter('oth');
    await follow(page, 'Last change');
    t.same(await shown(), ['other']);

    await page.goto(`${home}file/old/src/a.py`);
    await page.fill('#search', 'x1 =');
    await Promise.all([page.waitForEvent('load'), page.keyboard.press('Enter')]);
    await follow(page, 'Search in files');
    await page.getByLabel('Ignore case').check();
    await follow(page, 'Search', 'button');
    t.same(await page.locator('a.path').evaluateAll((links) => links.map((link) => link.pathname)), [
      '/r/file/old/src/a.py',
    ]);
    if (javaScriptEnabled) return t.same([...troubles, ...(await inspect(page))], []);
    await page.locator('[data-switch] summary').click();
    await follow(page, 'All branches');
    await follow(page, 'default');
    t.same(
      [await page.getByLabel('Text to find').inputValue(), await page.getByLabel('Folder').inputValue()],
      ['x1 =', 'src'],
    );
  });
}

t.test('"Go to file" recovers from a failed load, and finds a name as it is shown', async (t) => {
  const { page } = await openPage(t, browser);
  await page.goto(`${home}file/tip`);
  await page.route(/style=json/, (route) => route.fulfill({ status: 503 }), { times: 1 });
  await page.keyboard.press('t');
  await page.getByRole('button', { name: 'Try again' }).click();
  await page.getByRole('textbox', { name: 'Go to file' }).fill('說明');
  await follow(page.getByRole('dialog'), '說明.txt');
  t.match(await page.locator('.code').textContent(), 'legacy');
});
