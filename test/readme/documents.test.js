import t from 'tap';
import { inspect, launchChromium, openPage } from '../support/chromium.js';
import { makeRepo } from '../support/hg.js';
import { application, serve } from '../support/servers.js';

const link = (data) => ({ data, flags: 'l' });
const SVG = '<svg xmlns="http://www.w3.org/2000/svg" width="800" height="400"/>';
const filler = 'Words.\n\n'.repeat(60);
const LINKS = [
  'guide.md#Second-Part',
  'guide.md#user-content-second-part',
  'guide.md#md-second-part',
  'guide.md#Own_Name',
];
LINKS.push(
  'guide.md#%C3%9Cber',
  'alias.md#second-part',
  '../manual/guide.md#second-part',
  'other.rst#second-part',
  '../README.md#L3-L4',
);
const repo = makeRepo([
  {
    files: {
      'README.md': [
        '<img src="art/light.svg" width="800" height="400" alt="Both"> <img src="art/light.svg" height="400" alt="High">',
        '<picture><source media="(prefers-color-scheme: dark)" srcset="https://outside.test/a.png 3x, pictures/dark.svg 1x">\n<img src="pictures/light.svg" alt="Logo"></picture>',
        '![Day](art/light.svg#gh-light-mode-only) ![Night](art/dark.svg#gh-dark-mode-only)',
      ].join('\n\n'),
      'art/light.svg': SVG,
      'art/dark.svg': SVG,
      pictures: link('art'),
      manual: link('docs'),
      'docs/alias.md': link('guide.md'),
      'docs/out.md': link('../../etc/passwd'),
      'docs/links.md': [...LINKS, 'out.md', '../manual'].map((url, i) => `[link ${i}](${url})`).join('\n'),
      'docs/guide.md': `${filler}# Second part\n\n<a name="OWN_name"></a>\n\n## Über\n\n${filler}`,
      'docs/other.rst': `${filler}Second part\n===========\n\n${filler}`,
    },
  },
]);
const { url } = await serve(t, repo);
const browser = await launchChromium(t);

t.test('pictures keep their shape on a phone, and suit the colour scheme', async (t) => {
  for (const [colorScheme, shown] of [
    ['light', 'Day'],
    ['dark', 'Night'],
  ]) {
    const { page, troubles } = await openPage(t, browser, { colorScheme, viewport: { width: 360, height: 700 } });
    await page.goto(url);
    const images = await page
      .locator('.prose img:visible')
      .evaluateAll((all) =>
        all.map(({ alt, width, height, currentSrc, naturalWidth }) => [
          alt,
          Math.round(width / height),
          naturalWidth,
          /\w+\/\w+(?=\.svg)/.exec(currentSrc)[0],
        ]),
      );
    const expected = [
      ['Both', 'light'],
      ['High', 'light'],
      ['Logo', colorScheme],
      [shown, colorScheme],
    ];
    t.same(
      images,
      expected.map(([alt, name]) => [alt, 2, 800, `art/${name}`]),
    );
    t.same([...troubles, ...(await inspect(page))], []);
  }
});

t.test('links lead to a heading in another file, and through symbolic links, with no script', async (t) => {
  const { page } = await openPage(t, browser, { javaScriptEnabled: false });
  for (const [i, written] of LINKS.entries()) {
    await page.goto(`${url}file/tip/docs/links.md`);
    await Promise.all([page.waitForEvent('load'), page.getByText(`link ${i}`, { exact: true }).click()]);
    t.equal(await page.locator(':is(.prose, .code) :target').count(), 1, written);
  }
  await page.goto(`${url}file/tip/docs/links.md`);
  const hrefs = await page.locator('.prose a').evaluateAll((all) => all.slice(-2).map((one) => one.pathname));
  t.same(hrefs, ['/file/tip/docs/out.md', '/file/tip/docs']);
});

t.test('front matter is shown as settings, and a rule before a heading is not taken for it', async (t) => {
  const documents = {
    '---\nlayout: wide\n~~~: <b>\n---\n\n# Usage\n': /^<pre[^>]*><code class="language-yaml">layout: wide\n~~~: &lt;b/,
    '---\r\n# A comment\r\ntags:\r\n  - a\r\n...\r\n# Usage': /^<pre[^>]*><code class="language-yaml"># A comment/,
    '+++\ntitle = "a"\n+++\n# Usage': /^<pre[^>]*><code class="language-toml">title/,
    '---\nA title\n---\n# Usage': /^<hr>\s*<h2 id="md-a-title"/,
    '---\n---\n# Usage': /^<hr>\s*<hr>/,
  };
  const files = Object.fromEntries(Object.keys(documents).map((text, i) => [`${i}.md`, text]));
  const get = await application(makeRepo([{ files }]));
  for (const [i, start] of Object.values(documents).entries()) {
    const [, prose] = /<div class="prose">(.*)/s.exec((await get(`/file/0/${i}.md`)).text);
    t.same([start.test(prose), prose.includes('<h1 id="md-usage"')], [true, true], files[`${i}.md`]);
  }
});
