/* global document, innerHeight, window */
import { readdirSync, readFileSync } from 'node:fs';
import t from 'tap';
import { inspect, launchChromium, openPage } from '../support/chromium.js';
import { makeRepo } from '../support/hg.js';
import { serve } from '../support/servers.js';

const FOLDER = new URL('documents/', import.meta.url);

const FILLER = 'Words.\n\n'.repeat(60);
const TITLES = ['Usage', 'Usage', '使い方', 'Search', 'Main', 'A.b', 'CSS', 'L10n', 'L2'];
const sections = (heading) => FILLER + TITLES.map((title) => `${heading(title)}\n\n${FILLER}`).join('');
const ALERTS = ['NOTE', 'TIP', 'IMPORTANT', 'WARNING', 'CAUTION'].map((kind) => `> [!${kind}]\n> A [link](a).\n\n`);
const SAMPLES = {
  'forge/README.md': `- [x] Done[^a]\n- [ ] Not yet\n\n${ALERTS.join('')}[^a]: A note.`,
  'plain/README': 'See https://example.org/ for more.',
  ...Object.fromEntries(
    readdirSync(FOLDER).map((name) => [`${name}/README.rst`, readFileSync(new URL(name, FOLDER), 'utf8')]),
  ),
};
const files = {
  'README.md': sections((title) => `## ${title}`),
  'rst/README.rst': sections((title) => `${title}\n========`),
  'back/README.md': `${FILLER}[Hash](#) [Top](#top) [Readme](#readme)`,
  ...SAMPLES,
};
const { url } = await serve(t, makeRepo([{ files }]));
const browser = await launchChromium(t);

/** The ids of the headings that are in the window. */
function headingsInView(page) {
  return page.evaluate(() =>
    [...document.querySelectorAll('.prose :is(h1, h2)')]
      .filter(
        (heading) => heading.getBoundingClientRect().top >= 0 && heading.getBoundingClientRect().top < innerHeight,
      )
      .map(({ id }) => id),
  );
}

t.test('a link to a heading lands on it, without scripts', async (t) => {
  const { page } = await openPage(t, browser, { javaScriptEnabled: false });
  for (const [address, id] of [
    ['#usage', 'md-usage'],
    ['file/tip/README.md#usage-1', 'md-usage-1'],
    ['file/tip#使い方', 'md-使い方'],
    ['file/tip/README.md#md-search', 'md-search'],
    ['file/tip/rst#a-b', 'md-a-b'],
    ['file/tip/rst/README.rst#ab', 'md-a-b'],
    ['file/tip/rst#md-使い方', 'md-section-1'],
  ]) {
    await page.goto(url + address);
    t.strictSame(await headingsInView(page), [id], address);
  }
});

t.test('with scripts, so does one that the page has an id for, or that is in another case', async (t) => {
  const { page } = await openPage(t, browser);
  for (const [address, id] of [
    ['#search', 'md-search'],
    ['file/tip/README.md#main', 'md-main'],
    ['file/tip/README.md#l10n', 'md-l10n'],
    ['file/tip/README.md#l2', 'md-l2'],
    ['file/tip/README.md#Usage', 'md-usage'],
  ]) {
    await page.goto(url + address);
    await page.waitForSelector(`#${id}:target, :target + #${id}, #${id} :target`, { state: 'attached' });
    t.strictSame(await headingsInView(page), [id], address);
  }
  t.strictSame(await page.evaluate(() => [typeof window.usage, document.getElementById('search').tagName]), [
    'undefined',
    'INPUT',
  ]);
  await page.locator('.skip').press('Enter');
  await page.waitForSelector('main:target');
  t.strictSame(await headingsInView(page), [], 'the link that skips to the content still does');
});

t.test('a link back to the top goes there', async (t) => {
  const { page } = await openPage(t, browser, { javaScriptEnabled: false });
  for (const name of ['Hash', 'Top', 'Readme']) {
    await page.goto(`${url}file/tip/back`);
    await page.locator('.prose').getByRole('link', { name }).click();
    t.same([await page.evaluate(() => window.scrollY), page.url()], [0, `${url}file/tip/back#top`], name);
  }
});

t.test("a footnote's text is beside its label", async (t) => {
  const { page } = await openPage(t, browser);
  await page.goto(`${url}file/tip/links.rst`);
  const parts = page.locator('#md-footnote-1 > div');
  const [label, text] = [await parts.first().boundingBox(), await parts.last().boundingBox()];
  t.equal(text.y, label.y);
});

for (const colorScheme of ['light', 'dark'])
  t.test(`documents are accessible, and fit a phone, in ${colorScheme} colours`, async (t) => {
    const { page } = await openPage(t, browser, { colorScheme, viewport: { width: 360, height: 640 } });
    for (const path of Object.keys(SAMPLES)) {
      await page.goto(`${url}file/tip/${path.split('/')[0]}`);
      t.strictSame(await inspect(page), [], path);
    }
  });
