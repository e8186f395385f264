import t from 'tap';
import { inspect, launchChromium, openPage } from '../support/chromium.js';
import { addHistory, makeRepo, nodeOf } from '../support/hg.js';
import { configFile, serve } from '../support/servers.js';

const browser = await launchChromium(t);

const SUBJECT = 'Explain at such length what this change is for that no row has room for all of its words, '
  .repeat(2)
  .trim();
const PERSON = 'Someone With A Name That Is Longer Than Its Column';
const PATH = 'src/a/folder/that/lies/rather/deep/in/the/tree/program.py';
const program = (change = (line) => line) =>
  Array.from({ length: 300 }, (_, i) => change(`x${i + 1} = 0\n`, i + 1)).join('');
const README =
  '# Gadget\n\n```python\ndef f(): return "text"  # comment\n```\n\n```yml\nkey: 1\n```\n\n```nosuch\nif\n```\n';
const repo = makeRepo([
  { files: { [PATH]: program(), 'README.md': README } },
  {
    files: { [PATH]: program((line, n) => (n % 2 ? line : line.replace('0\n', '1\n'))) },
    message: SUBJECT,
    user: PERSON,
  },
  { files: { [PATH]: program((line, n) => (n === 9 ? line.replace(' ', '  ') : line)) }, parents: [0], branch: 'side' },
]);
addHistory(repo, [{ files: { '.hgtags': `${nodeOf(repo, 1)} 1.0\n` }, parents: [1] }]);
const settings = '[web]\nallow-archive = gz zip\ncontact = The Keeper\nmaxshortchanges = 3\n[diff]\nignorewseol = yes';
const { url } = await serve(t, configFile(`[paths]\nr = ${repo}\n${settings}`));
const home = `${url}r/`;
const follow = (page, name, role = 'link') =>
  Promise.all([page.waitForEvent('load'), page.getByRole(role, { name, exact: true }).first().click()]);

/** Each piece of text that is hidden or cut short. */
const lostText = (page) =>
  page.locator('main :is(.rows, .tree, .index, .group > p, .facts) :is(a, span, td, time)').evaluateAll((all) =>
    all
      .filter((each) => each.textContent.trim() && !each.closest('details:not([open])'))
      .filter((each) => !each.checkVisibility() || (each.clientWidth > 0 && each.scrollWidth > each.clientWidth))
      .map((each) => ({ text: each.textContent, title: each.title, isHash: each.matches('.hash') })),
  );

const PAGES = ['../', '', 'tags', 'branches', 'shortlog/1.0', `log/1.0/${PATH}`, `annotate/1/${PATH}`, 'file/1/src'];

for (const [width, colorScheme] of [
  [360, 'light'],
  [1280, 'dark'],
]) {
  t.test(`at ${width} px, all text can be read, and open menus are sound`, async (t) => {
    const { page, troubles } = await openPage(t, browser, { colorScheme, viewport: { width, height: 700 } });
    for (const path of PAGES) {
      await page.goto(home + path);
      // A phone has no pointer to read a title with.
      const isLost = ({ text, title, isHash }) => !isHash && (width === 360 || !title.includes(text));
      t.same((await lostText(page)).filter(isLost), [], path);
      if (/^(tags|log|$)/.test(path)) troubles.push(...(await inspect(page)));
    }
    for (const [path, menu] of [
      ['compare/default/side', 'Options'],
      [`diff/0:2/${PATH}`, 'Options'],
      ['rev/2', 'Compare with…'],
    ]) {
      await page.goto(home + path);
      await page.getByText(menu, { exact: true }).click();
      const { x, width: across } = await page.locator('.menu[open] .popup').boundingBox();
      t.ok(x >= 0 && x + across <= width, `${menu} on ${path} is within the window`);
      await page.locator('.menu[open] button').click({ trial: true });
      troubles.push(...(await inspect(page)));
    }
    t.same(troubles, []);
  });

  t.test(`at ${width} px, a file's header stays over its diff, and over no chosen line`, async (t) => {
    const { page } = await openPage(t, browser, { viewport: { width, height: 700 } });
    await page.goto(`${home}rev/1#l1.201`);
    const box = (selector) => page.locator(selector).boundingBox();
    const [header, link, line] = await Promise.all(['.diff > summary', '.diff > p > a', '[id="l1.201"]'].map(box));
    t.same([header.y, link.y >= 0 && link.y < header.height, line.y >= header.height], [0, true, true]);
    await follow(page, 'View file');
    t.equal(await page.locator('.chosen').count(), 1);
  });
}

t.test("a README's code has colours, on each page that shows it", async (t) => {
  const { page, troubles } = await openPage(t, browser);
  for (const path of ['', 'file/default', 'file/default/README.md']) {
    await page.goto(home + path);
    await page.waitForSelector('.language-yml .hljs-attr');
    t.equal(await page.locator('.language-python .hljs-string').textContent(), '"text"');
  }
  t.same([...troubles, ...(await inspect(page))], []);
});

t.test('chosen lines are kept between a file, its annotation and its diff', async (t) => {
  const { page } = await openPage(t, browser);
  await page.goto(`${home}file/1/${PATH}`);
  await page.click('#l250 a');
  await page.click('#l252 a', { modifiers: ['Shift'] });
  for (const name of ['Annotate', 'Ignore white space', 'File']) {
    await follow(page, name);
    t.same(await page.locator('.chosen > a').allTextContents(), ['250', '251', '252'], name);
  }
  for (const view of ['', '?view=split']) {
    await page.goto(`${home}diff/1/${PATH}${view}`);
    await page.locator('.add > a', { hasText: /^40$/ }).click();
    await follow(page, 'Annotate');
    t.match(page.url(), /\/annotate\/.*#l40$/);
  }
});

t.test('the address that y makes keeps the base and the options', async (t) => {
  const { page } = await openPage(t, browser);
  await page.goto(`${home}?cmd=changeset&node=1.0:side&context=0`);
  await page.keyboard.press('y');
  t.equal(await page.evaluate(() => location.href), `${home}rev/${nodeOf(repo, 1)}:${nodeOf(repo, 2)}?context=0`);
});

t.test('on a phone with JavaScript off, each errand can be finished', async (t) => {
  const { page } = await openPage(t, browser, { javaScriptEnabled: false, viewport: { width: 360, height: 700 } });
  await page.goto(home);
  await follow(page, 'Tags');
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    page.locator('.names').getByText('zip').click(),
  ]);
  t.equal(download.suggestedFilename(), 'r-1.0.zip');

  await follow(page, 'Branches');
  await follow(page, 'compare');
  t.equal(await page.locator('.add').count(), 1);
  const apply = async (change) => {
    await page.getByText('Options').click();
    await change();
    await follow(page, 'Apply', 'button');
  };
  await apply(() => page.getByLabel('Context').selectOption('10'));
  t.equal(await page.locator('.same').count(), 8 + 10);
  await apply(() => page.getByLabel('Ignore the amount of white space').check());
  t.match(await page.getByRole('main').textContent(), /ignore the amount of white space.*Only white space changed/s);
  await apply(() => page.getByLabel('Ignore white space at line ends').uncheck());
  t.notMatch(await page.locator('.notice').last().textContent(), 'line ends', 'a setting can be switched off');

  await page.goto(`${home}rev/2`);
  await page.getByText('Compare with…').click();
  await page.getByLabel('Revision to compare with').fill('1.0');
  await follow(page, 'Compare', 'button');
  t.equal(await page.locator('.add').count(), 151);

  await page.goto(`${home}annotate/default/${PATH}`);
  await page.locator('[data-switch] summary').click();
  await follow(page, 'All branches');
  await follow(page, 'side');
  t.equal(page.url(), `${home}annotate/side/${PATH}`);

  await page.goto(`${home}shortlog/default?revcount=1`);
  await page.getByLabel('Date', { exact: true }).fill('2001-01-01');
  await follow(page, 'Go to date', 'button');
  t.same(await page.locator('.rows .hash').allTextContents(), [nodeOf(repo, 0).slice(0, 12)]);
});

t.test('the menu of names leads to a branch whose name a tag has too', async (t) => {
  const shadowed = makeRepo([{ files: { a: 'release' } }, { files: { a: 'hotfix' }, branch: '1.0' }]);
  addHistory(shadowed, [{ files: { '.hgtags': `${nodeOf(shadowed, 0)} 1.0\n` }, parents: [0] }]);
  const served = await serve(t, shadowed);
  const { page } = await openPage(t, browser);
  for (const [kind, text] of [
    ['branch', 'hotfix'],
    ['tag', 'release'],
  ]) {
    await page.goto(`${served.url}file/default/a`);
    await page.locator('[data-switch] summary').click();
    await follow(page, new RegExp(`^1\\.0 ?${kind}$`));
    t.match(await page.locator('.code code').textContent(), text);
  }
});

t.test('on a phone, both sides of a diff and the whole graph are within the window', async (t) => {
  const { page, troubles } = await openPage(t, browser, { viewport: { width: 360, height: 700 } });
  for (const path of [`comparison/2/${PATH}`, 'rev/1?view=split']) {
    await page.goto(home + path);
    for (const side of ['.del', '.add']) {
      const { x, width } = await page.locator(`${side} > code`).first().boundingBox();
      t.ok(x + width <= 360 && width > 250, `${side} on ${path}`);
    }
  }
  await page.goto(`${home}graph/tip`);
  const middlesOf = (selector) =>
    page
      .locator(selector)
      .evaluateAll((all) => all.map((one) => one.getBoundingClientRect()).map(({ y, height }) => y + height / 2));
  const [dots, rows] = await Promise.all(['.graph circle', '.graph li'].map(middlesOf));
  t.same(
    dots.map((y, i) => Math.abs(y - rows[i]) < 2),
    [true, true, true],
    'each dot is beside its row',
  );
  t.ok((await page.getByText(SUBJECT).boundingBox()).height > 30, 'a long subject has several lines');
  troubles.push(...(await inspect(page)));
  t.same(troubles, []);
});

t.test("the site's search, and the pages for a mistake, are sound", async (t) => {
  for (const [width, colorScheme] of [
    [360, 'dark'],
    [1280, 'light'],
  ]) {
    const { page } = await openPage(t, browser, { colorScheme, viewport: { width, height: 700 } });
    await page.goto(url);
    await page.fill('#search', 'gadget');
    await Promise.all([page.waitForEvent('load'), page.keyboard.press('Enter')]);
    t.same([await page.locator('mark').allTextContents(), await inspect(page)], [['Gadget'], []]);
    for (const path of ['compare/default/sied', 'file/default/readme.md', 'grep/default?q=(&re=1']) {
      await page.goto(home + path);
      t.same(await inspect(page), []);
    }
  }
});
