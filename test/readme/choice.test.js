import t from 'tap';
import { makeRepo } from '../support/hg.js';
import { application } from '../support/servers.js';
import { bare } from './pages.js';

const link = (data) => ({ data, flags: 'l' });
const sectionOf = ({ text }) => /<section class="box readme".*<\/section>/s.exec(text)?.[0];

/** The README's box for each set of files. The first set is in the folder `d0`. */
async function sections(folders, ...config) {
  const entries = folders.flatMap((files, i) => Object.entries(files).map(([path, file]) => [`d${i}/${path}`, file]));
  const get = await application({ repository: makeRepo([{ files: Object.fromEntries(entries) }]), config });
  const found = [];
  for (const i of folders.keys()) found.push(sectionOf(await get(`/file/0/d${i}`)));
  return found;
}

const pathIn = (section) => section && /href="\/file\/0\/d\d+\/(.*?)"/.exec(section)[1];

t.test('of several READMEs, the best is shown', async (t) => {
  const names = ['Readme.MD', 'README', 'README.pod', 'README.en.rst', 'README.de.md', 'README.a.txt', 'README.Debian'];
  const folders = names.map((_, i) => Object.fromEntries(names.slice(i).map((name) => [name, 'Words'])));
  t.strictSame((await sections(folders)).map(pathIn), names);
});

t.test('one that cannot be shown gives way, and one that is too large is linked', async (t) => {
  const large = 'x'.repeat(2000);
  const [other, onlyLarge, ...none] = await sections(
    [
      { 'README.md': large, 'README.rst': '\n', README: '\0', 'README.org': 'Words' },
      { 'README.md': large },
      { 'README.png': large },
      { 'README.bin': '\0' },
      { READMEFIRST: 'Words' },
    ],
    'readme.max-size=1kb',
  );
  t.equal(pathIn(other), 'README.org');
  t.match(onlyLarge, /too large.*<a href="\/file\/0\/d1\/README.md">/);
  t.strictSame(none, [undefined, undefined, undefined]);
});

t.test('UTF-16 is text', async (t) => {
  const data = `\udcff\udcfe${[...'# Hi'].map((letter) => `${letter}\0`).join('')}`;
  t.match(await sections([{ 'README.md': data }]), ['Hi</h1>']);
});

t.test('a link is followed as a checkout would, but only within the tree', async (t) => {
  const doc = { 'doc/real/intro': '*Words*', 'README.txt': 'Other' };
  const followed = [
    { 'README.md': link('doc/real/intro') },
    { 'README.md': link('./doc//next'), 'doc/next': link('real/intro') },
    { 'README.md': link('short/intro'), short: link('doc/real/') },
    { 'README.md': link('short/../real/intro'), short: link('doc/real') },
    { 'README.md': link('../d0/doc/real/intro') },
    { 'README.md': link('\udcff/é'), '\udcff/é': link('../doc/real/intro') },
  ];
  const refused = [
    { 'README.md': link('/d0/doc/real/intro') },
    { 'README.md': link('../../d0/doc/real/intro') },
    { 'README.md': link('README.md') },
    { 'README.md': link('a/x'), a: link('b'), b: link('a') },
    { 'README.md': link('gone') },
    { 'README.md': link('gone/../doc/real/intro') },
    { 'README.md': link('doc/real') },
    { 'README.md': link('doc/real/intro/') },
  ];
  const found = await sections([...followed, ...refused].map((files) => ({ ...doc, ...files })));
  t.strictSame(found.map(pathIn), [...followed.map(() => 'doc/real/intro'), ...refused.map(() => 'README.txt')]);
  t.match(found[0], '>README.md</a></h2><div class="prose"><p><em>Words</em>');
});

t.test('behind a link, the kind and the relative addresses are those of the real file', async (t) => {
  const files = { README: link('doc/index.rst'), 'doc/index.rst': '`Next <next.rst>`_' };
  const get = await application(makeRepo([{ files }]));
  t.match(sectionOf(await get('/')), '<a href="/file/default/doc/next.rst"');
});

t.test('in plain text, addresses are links and the rest stays text', async (t) => {
  const to = (href, text = href) => `<a href="${href}">${text}</a>`;
  const cases = [
    ['See https://example.org/a?b=1.', `See ${to('https://example.org/a?b=1')}.`],
    ['(http://example.org/a_(b))', `(${to('http://example.org/a_(b)')})`],
    ['L<https://example.org/ü>', `L&lt;${to('https://example.org/ü')}&gt;`],
    ['[[ftp://example.org][text]]', `[[${to('ftp://example.org')}][text]]`],
    ['https://example.org/a[The guide]', `${to('https://example.org/a')}[The guide]`],
    ['见https://example.org。好', `见${to('https://example.org')}。好`],
    ['www.example.org, a.b@example.org.', `${to('http://www.example.org', 'www.example.org')}, `],
    ['a.b@example.org.', `${to('mailto:a.b@example.org', 'a.b@example.org')}.`],
    ['"http://a.example/"onclick="x', `&#34;${to('http://a.example/')}&#34;onclick=&#34;x`],
    ['javascript://x <b> git@example.org:a/b http://', '\njavascript://x &lt;b&gt; git@example.org:a/b http://</pre>'],
  ];
  const found = await sections(cases.map(([text]) => ({ 'README.adoc': text })));
  for (const [i, [text, html]] of cases.entries()) t.match(bare(found[i]), html, text);
});
