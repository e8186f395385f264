import { parseFragment } from 'parse5';
import t from 'tap';
import { bare, rendered } from '../readme/pages.js';
import { makeRepo } from '../support/hg.js';
import { randomSource } from '../support/random.js';
import { application } from '../support/servers.js';

t.test("a README's HTML is kept, with its addresses in the revision", async (t) => {
  const source = `<p align="center"><img src="art/logo.png" width="80" alt="Logo" onerror="x()"></p>
<details open><summary>More</summary>Press <kbd id="main">t</kbd> or <a href="../x.md#Top">go</a></details>
<img src="https://example.org/b.svg" alt="Badge"></div></main><form><input></form>`;
  const [html] = await rendered('README.md', [source]);
  t.match(html, '<p class="center"><img src="/raw-file/0/d0/art/logo.png?inline=1" width="80" alt="Logo"></p>');
  t.match(
    bare(html),
    '<details open><summary>More</summary>Press <kbd id="md-main">t</kbd> or <a href="/file/0/x.md#md-top"',
  );
  t.match(html, /<a href="https:\/\/example.org\/b.svg"[^>]+>Badge<\/a>\s*$/);
  t.match(await rendered('README.md', [source], 'web.outside-images=yes'), ['<img src="https://example.org/b.svg"']);
  const get = await application({ repository: makeRepo(), config: ['web.outside-images=yes'] });
  t.match((await get('/')).headers['content-security-policy'], "img-src 'self' data: https:;");
});

t.test('reStructuredText is rendered, and no directive reads a file or passes a script', async (t) => {
  const source = `=====
Title
=====

|badge| A *short* **list**, \`\`a<b\`\`, Python_ and \`the docs <docs/a.rst>\`_::

    literal *text*

Usage
-----

1. One
2. Two, see \`Usage\`_

   - nested

.. code-block:: python

    print(1)

.. note:: Mind this.

===  ===
A    B
===  ===
1    2
===  ===

+---+---+
| x | y |
+---+---+

term
    meaning

.. raw:: html

    <b onclick="x()">RAW</b>

.. include:: /etc/passwd
.. a comment
.. _Python: https://python.org/
.. |badge| image:: logo.png
   :alt: Logo
   :target: Python_
`;
  const [html] = await rendered('README.rst', [source]);
  const plain = bare(html).replace(/<\/?(p|thead)>|\n/g, '');
  for (const part of [
    '<h1 id="md-title">Title</h1><a href="https://python.org/"><img src="/raw-file/0/d0/logo.png?inline=1" alt="Logo"></a>',
    'A <em>short</em> <strong>list</strong>, <code>a&lt;b</code>, <a href="https://python.org/">Python</a> and',
    '<a href="/file/0/d0/docs/a.rst">the docs</a>:<pre><code>literal *text*</code></pre><h2 id="md-usage">',
    '<li>Two, see <a href="#md-usage">Usage</a><ul><li>nested</li></ul></li></ol><pre><code class="language-python">print(1)</code></pre>',
    '<div class="md-alert md-note"><p class="md-title">NoteMind this.</div>',
    '<tr><th>A</th><th>B</th></tr><tr><td>1</td><td>2</td></tr>',
    '<tr><td>x</td><td>y</td></tr></table><dl><dt>term</dt><dd>meaning</dd></dl>',
    '<b>RAW</b><pre><code>.. include:: /etc/passwd</code></pre>',
  ])
    t.match(plain, part);
  t.notMatch(html, /root:|comment/);
});

const ACTIVE = /^(script|style|form|input|button|iframe|object|embed|svg|math|link|meta|base|template|textarea|main)$/;

function* dangersIn({ tagName, attrs = [], childNodes = [] }) {
  if (ACTIVE.test(tagName ?? '')) yield tagName;
  for (const { name, value } of attrs) {
    const { protocol, host } = URL.parse(value, 'http://own/') ?? {};
    if (/^on|^(style|srcset|action|formaction)$/.test(name)) yield name;
    if (name === 'id' && !value.startsWith('md-')) yield `id=${value}`;
    // Of all elements with a name, only an `a` is no property of `window` or `document`.
    if (name === 'name' && tagName !== 'a') yield `name=${value}`;
    if (name === 'class' && !/^(left|right|center|outside|md-[a-z -]+|language-\S+)$/.test(value))
      yield `class=${value}`;
    if (name === 'href' && /^(javascript|data|vbscript):/.test(protocol)) yield `href=${value}`;
    if (name === 'src' && host !== 'own' && !value.startsWith('data:image/png')) yield `src=${value}`;
  }
  for (const child of childNodes) yield* dangersIn(child);
}

t.test('whatever a document holds, its page has nothing active, and stays within its box', async (t) => {
  const random = randomSource(16);
  const tags =
    'a img p div b table td details svg math script style form input iframe noscript textarea title main body'.split(
      ' ',
    );
  const values = [
    'javascript:x()',
    ' JaVa\tScript:x',
    'jav&#97;script:x',
    'data:text/html,x',
    '//far/x',
    '\\\\far/x',
    ' https://far/',
    'main',
    'a.png',
    'html\n\n   <img name=main src=a.png onerror=x()><a class=button>',
    '"><script>',
  ];
  const names = 'href src id name class style onclick srcset align xlink:href'.split(' ');
  const attribute = () =>
    ` ${random.pick(names)}=${random.pick(['"', "'", ''])}${random.pick(values)}${random.pick(['"', "'", ''])}`;
  const pieces = [
    () => `<${random.pick(tags)}${attribute()}${attribute()}${random.pick(['>', '>', '/>', ''])}`,
    () => `<${random.pick(['a', 'img'])} ${random.pick(names)}="${random.pick(values)}">`,
    () => `</${random.pick(tags)}>`,
    () =>
      random.pick([
        '\n',
        '\n\n',
        '\n   ',
        '<!--',
        '-->',
        '<![CDATA[',
        '`',
        '*',
        '|x|',
        '- ',
        '::',
        '=== ===',
        '+--+',
        '.. ',
      ]),
    () =>
      random.pick([`[a](${random.pick(values)})`, `![a](${random.pick(values)})`, ` \`a <${random.pick(values)}>\`_ `]),
    () =>
      `\n\n.. ${random.pick(['', '|x| '])}${random.pick(['image', 'raw', 'replace', 'note'])}:: ${random.pick(values)}\n   :target: ${random.pick(values)}\n`,
  ];
  const sources = Array.from(
    { length: 300 },
    () => `x\n\n${Array.from({ length: 14 }, () => random.pick(pieces)()).join('')}`,
  );
  for (const name of ['README.md', 'README.rst']) {
    const pages = await rendered(name, sources);
    const trees = pages.map((html) => parseFragment(`<section>${html}</section><hr>`));
    t.same(
      trees.flatMap((tree) => [...dangersIn(tree)]),
      [],
    );
    t.same(
      pages.filter((html, i) => html === undefined || trees[i].childNodes.length !== 2),
      [],
    );
    t.ok(pages.filter((html) => html.includes('<a')).length > 100);
  }
});

t.test('a document that would grow without bound is shown as its source', async (t) => {
  const open = Array.from({ length: 60 }, (_, i) => `<b id=${i}>`).join('');
  t.same(await rendered('README.md', ['<div>'.repeat(9000), `<p>${open}</p>${'<p>x</p>'.repeat(9000)}`]), [
    undefined,
    undefined,
  ]);
  t.same(await rendered('README.rst', [`${'|x| '.repeat(9000)}\n\n.. |x| replace:: ${'y'.repeat(9000)}`]), [undefined]);
});
