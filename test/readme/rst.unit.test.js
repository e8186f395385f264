import { join } from 'node:path';
import t from 'tap';
import { tempFolder, writeFiles } from '../support/hg.js';
import { outline } from './docutils.js';
import { bare, rendered } from './pages.js';

const render = async (sources) => (await rendered('README.rst', sources)).map(bare);
const wordsOf = (text) => text.split(/\s+/).filter(Boolean);

t.test('what cannot be rendered, or would read something, is shown as written', async (t) => {
  const secret = join(writeFiles(tempFolder(), { secret: 'a,SECRET\n' }), 'secret');
  const sources = [
    `.. include:: ${secret}`,
    `.. raw:: html\n   :file: ${secret}`,
    `.. csv-table:: Title\n   :file: ${secret}`,
    `.. csv-table::\n   :url: file://${secret}`,
    '.. raw:: latex\n\n   \\newpage',
    '.. raw:: html\n\n   <script>words()</script>',
    '.. raw:: html\n\n   <textarea>\n\nAfter it.',
    '.. raw:: html\n\n   <!-- open\n\nAfter it.',
    '.. raw:: html\n\n   <a href="open>\n\nAfter it.',
    '.. toctree::\n   :maxdepth: 2\n\n   install',
    '.. py:function:: go(far)\n\n   Goes.',
    '.. class:: Gadget(size)\n\n   A gadget.',
    '.. class:: Gadget\n\n   A gadget.',
    '.. constructor:: x',
    '.. image:: a.png\n\n   Words under it.',
    '.. code:: two words',
    '.. csv-table::\n\n   "open, quote',
    '.. |x| unknown:: words',
    '.. |x| unicode:: U+110000',
    'See :ref:`the guide <guide>`, :py:class:`~a.B`, `x`:odd:, :pep:`none` and :sub:`a`:sup:.',
    'No `such target`_, word_, anonymous__, [9]_, [#]_ or |name|.',
    '+---+---+\n| a | wrong |\n+---+---+',
    '===  ===\ntoo wide  b\n===  ===',
    '===  ===\nno   end',
    '======\nNo underline',
  ];
  for (const [i, html] of (await render(sources)).entries())
    t.strictSame(outline(html).words, wordsOf(sources[i]), sources[i]);
});

t.test('a table is read however its author measured its characters', async (t) => {
  const grid = (cell) => `+------+---+\n| ${cell} | x |\n+------+---+`;
  // As on a terminal, with marks as columns, and with wide characters as one.
  const cells = ['กันดีมี', 'abe\u0301', '日本語版'];
  const tables = (await render(cells.map(grid))).map((html) => outline(html).tables);
  t.strictSame(
    tables,
    cells.map((cell) => [[[`td 1x1 ${cell}`, 'td 1x1 x']]]),
  );
});

t.test('words stay apart even without the markup between them', async (t) => {
  const [html] = await render([':a: b\n\n- c\n- d\n\n| e\n| f\n\n= =\ng h\n= =\n\n.. [1] i']);
  t.equal(wordsOf(html.replace(/<.*?>/g, '')).join(' '), 'a b c d e f g h [1] i');
});

t.test('a target has its slug, besides the id that docutils gives it', async (t) => {
  const [html] = await rendered('README.rst', ['.. _My_label:\n\nText']);
  for (const part of ['id="md-my-label"', 'name="my-label"', 'name="md-my_label"']) t.match(html, part);
});

t.test('each construct has its own markup', async (t) => {
  const cases = [
    ['.. code-block:: c++\n   :caption: Main\n\n   a < b', 'Main</p><pre><code class="language-c++">a &lt; b</code>'],
    ['>>> 1', '<pre><code class="language-pycon">'],
    [':math:`\\alpha^2`', '<code>\\alpha^2</code>'],
    ['.. math:: a^2\n\n   b_1', '<code class="language-latex">a^2\n\nb_1</code>'],
    ['.. image:: a.png\n   :width: 10em\n   :scale: 50 %\n   :align: center', /<p class="center"><img .*width="80"/],
    ['|d|\n\n.. |d| date::', /<p>\d{4}-\d\d-\d\d<\/p>/],
    ['|a|\n\n.. |a| replace:: b |a|', '<p>b |a|</p>'],
    ['(c) third', '<ol type="a" start="3" class="md-lower-alpha">'],
    ['שלום\n\nHello', '<p dir="auto">שלום</p><p>Hello</p>'],
    ['.. seealso:: That.', 'See also</p><p>That.</p>'],
    ['.. highlight:: c\n\nTitle\n=====\n\n.. contents::\n\nA\n-', '<ul><li><a href="#md-a">A</a></li></ul>'],
    ['.. list-table:: Title\n\n   No list.', '<p class="md-title">Title</p><p>No list.</p>'],
    ['- Within\n  ======', '<li><p class="md-title">Within</p></li>'],
    ['`a <javascript:x()>`_', '<p><a>a</a></p>'],
  ];
  const pages = await render(cases.map(([source]) => source));
  for (const [i, [source, markup]] of cases.entries()) t.match(pages[i].replace(/(?<=>)\n/g, ''), markup, source);
});
