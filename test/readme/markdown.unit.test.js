import t from 'tap';
import { bare, rendered } from './pages.js';

const render = async (...sources) =>
  (await rendered('README.md', sources)).map((html) => bare(html).replaceAll('\n', ''));

const DONE = '<input type="checkbox" disabled checked aria-label="Done">';
const TO_DO = '<input type="checkbox" disabled aria-label="To do">';

t.test('an item that starts with a box is a task', async (t) => {
  const [tight, loose, none] = await render(
    '- [x] Parse\n  1. [ ] *Print*',
    '- [X] a\n\n- b\n\n[x]: https://example.org/',
    '[x] a\n- [x](a) b\n- \\[ ] c\n- [y] d\n- `[ ]` e\n\n<input type="checkbox" checked>',
  );
  t.match(tight, `<li class="md-task md-done">${DONE}Parse<ol><li class="md-task">${TO_DO}<em>Print</em></li>`);
  t.match(loose, `<p>${DONE}a</p></li><li><p>b</p>`);
  t.notMatch(none, /<input|md-task/);
});

t.test('a quotation that starts with its kind is an alert', async (t) => {
  const kinds = ['Note', 'Tip', 'Important', 'Warning', 'Caution'];
  const opening = (kind) => `<div class="md-alert md-${kind.toLowerCase()}"><p class="md-title">${kind}</p>`;
  t.strictSame(
    await render(...kinds.map((kind) => `> [!${kind.toUpperCase()}]\n> Mind *this*.`)),
    kinds.map((kind) => `${opening(kind)}<p>Mind <em>this</em>.</p></div>`),
  );
  t.strictSame(await render('> [!note]\n>\n> > a\n>\n> b', '> [!OTHER]\n> a', '> - [!NOTE]'), [
    `${opening('Note')}<blockquote><p>a</p></blockquote><p>b</p></div>`,
    '<blockquote><p>[!OTHER]a</p></blockquote>',
    '<blockquote><ul><li>[!NOTE]</li></ul></blockquote>',
  ]);
});

t.test('a footnote and its references link to each other', async (t) => {
  const [html] = await render('One[^a], two[^a], none[^b] and x^[y].\n\n[^a]: The *note*.');
  t.match(
    html,
    'One<sup><a href="#md-fn:1" id="md-fnref:1">[1]</a></sup>, two<sup><a href="#md-fn:1" id="md-fnref:1:1">',
  );
  t.match(html, 'none[^b] and x^[y].');
  t.match(html, /<li id="md-fn:1"><p>The <em>note<\/em>. <a href="#md-fnref:1">.*<a href="#md-fnref:1:1">/);
});

t.test('addresses are links, and fenced code names its language', async (t) => {
  const [html] = await render('See www.example.org/a, a@example.org, setup.py or www.\n\n```js title\nx\n```');
  t.equal(
    html,
    '<p>See <a href="http://www.example.org/a">www.example.org/a</a>, <a href="mailto:a@example.org">a@example.org</a>, ' +
      'setup.py or www.</p><pre><code class="language-js">x</code></pre>',
  );
});

t.test("an author cannot use the page's classes", async (t) => {
  const tags = ['div', 'p', 'span', 'li', 'dl', 'code', 'a'];
  const [html] = await render(tags.map((tag) => `<${tag} class="box button note badge">x</${tag}>`).join(''));
  t.equal(html, tags.map((tag) => `<${tag}>x</${tag}>`).join(''));
});

t.test('a heading has the slug that forges give it, with and without the prefix', async (t) => {
  const titles = ['Usage', 'Usage', 'Usage 1', 'What’s `new`?', 'Über_uns & Co.', '🚀 Start', '使い方', 'हिन्दी'];
  const slugs = ['usage', 'usage-1', 'usage-1-1', 'whats-new', 'über_uns--co', '-start', '使い方', 'हिन्दी'];
  const links = '[a](#Usage) [b](#md-usage) [c](#user-content-usage) [d](#%E4%BD%BF%E3%81%84%E6%96%B9) [e](#gone)';
  const [html] = await rendered('README.md', [titles.map((title) => `## ${title}\n`).join('') + links]);
  for (const slug of slugs) t.match(html, `<h2 id="md-${slug}"><a name="${slug}"></a>`);
  t.match(html, '<a name="md-हनद">', 'as it was without its marks');
  t.strictSame(
    Array.from(html.matchAll(/href="#md-(.*?)"/g), ([, name]) => name),
    ['usage', 'usage', 'usage', '使い方', 'gone'],
  );
});

t.test("a link may name a version control system's protocol, but none that runs anything", async (t) => {
  const [html] = await render('[a](svn+ssh://h/r) [b](git+https://h/r) [c](git+javascript:x) hg+https://h/r');
  t.strictSame(
    Array.from(html.matchAll(/href="(.*?)"/g), ([, href]) => href),
    ['svn+ssh://h/r', 'git+https://h/r'],
  );
});
