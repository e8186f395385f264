import t from 'tap';
import { hg, makeRepo, tempFolder, writeFiles } from '../support/hg.js';
import { application, configFile, hgServe } from '../support/servers.js';

const STOCK = hg(tempFolder(), 'debuginstall', '-T', '{templatedirs}');
const files = {
  'a.py': 'def f(x):\r\n    """One <b>\r\n\r\n    & twö"""\r\n    return 1',
  'latin1.c': "char c = '\udce9'; /* d\udce9j\udce0 */\n",
  'src/big.js': { data: 'let a = 1;\n'.repeat(300), flags: 'x' },
  script: '#!/usr/bin/env python3\nimport os\n',
  'notes.txt': 'if <b>\n',
  'blob.c': 'int\0',
};
const repo = makeRepo([{ files }]);
const siteWith = (more, templates = STOCK) =>
  configFile(`[paths]\nr = ${repo}\n[web]\ntemplates = ${templates}\nencoding = UTF-8\n${more}`);
const ON = '[extensions]\nhighlight =';
const coloured = (more = '') => application({ webConf: siteWith(`${more}\n${ON}`) });
const hasColours = ({ text }) => /<span class="(k|kt|cp|c)">/.test(text);
const SHEET = '\n<link rel="stylesheet" href="/r/highlightcss" type="text/css" />';

t.test('in each stock theme, colours add nothing to a page but spans and a style sheet', async (t) => {
  const [get, without] = [await coloured(), await application({ webConf: siteWith('') })];
  const bare = ({ bytes }) =>
    bytes
      .toString('latin1')
      .replace(SHEET, '')
      .replace(/<\/?span[^>]*>|[\r\n]/g, '');
  for (const style of ['paper', 'coal', 'gitweb', 'monoblue', 'spartan']) {
    for (const page of Object.keys(files).flatMap((path) => [`file/0/${path}`, `annotate/0/${path}`])) {
      const [got, plain] = [await get(`/r/${page}?style=${style}`), await without(`/r/${page}?style=${style}`)];
      t.equal(bare(got), bare(plain), `${style} ${page}`);
      t.same(
        [hasColours(got), got.text.includes(SHEET), hasColours(plain), plain.text.includes(SHEET)],
        [!/notes|blob/.test(page), true, false, false],
      );
    }
  }
  const { text } = await get('/r/file/0/a.py');
  t.match(text, '<span id="l1"><span class="k">def</span> <span class="nf">f</span>(x):</span>');
  t.match(text, '<span id="l4"><span class="s">    &amp; twö&quot;&quot;&quot;</span></span>');
  t.notMatch((await get('/r/rev/0')).text, SHEET);
});

t.test("the style sheet is that of web.pygments_style, with hgweb's rules", async (t) => {
  const webConf = siteWith(`pygments_style = monokai\n${ON}`);
  const [, rules] = (await (await hgServe(t, webConf)).get('/r/highlightcss')).text.split('*/\n\n');
  t.match(rules, '.k {');
  t.match((await (await application({ webConf }))('/r/highlightcss')).text, rules);
  for (const style of ['nosuch', '--help']) {
    const get = await coloured(`pygments_style = ${style}`);
    t.match((await get('/r/highlightcss')).text, /^\.k \{ color/);
    t.match(get.logs, [{ level: 'warn', message: `no style ${style}` }]);
  }
});

t.test('web.highlightfiles chooses the files that Mercurial chooses', async (t) => {
  const sources = ['a.py', 'latin1.c', 'script', 'src/big.js'];
  for (const fileset of [
    "size('<1k')",
    'size("3k")',
    "size('30 - 60')",
    "size('>= 3300B')",
    '*.js + **.c',
    "'**.js' or (*.py and not exec())",
    "not 'path:src' - script",
    '! (exec() | a.py) & tracked()',
    "re:'^s' and not binary()",
  ]) {
    const get = await coloured(`highlightfiles = ${fileset}`);
    const chosen = [];
    for (const path of sources) if (hasColours(await get(`/r/file/0/${path}`))) chosen.push(path);
    const wanted = hg(repo, 'files', '-r', '0', `set:${fileset}`).split('\n');
    t.same(
      chosen,
      sources.filter((path) => wanted.includes(path)),
      fileset,
    );
  }
  for (const [fileset, cause] of Object.entries({
    'grep(x)': 'grep()',
    "size('x')": 'not a size',
    '(a': ')',
    'a b': 'b',
  })) {
    const get = await coloured(`highlightfiles = ${fileset}`);
    const page = await get('/r/file/0/a.py');
    t.same([page.status, hasColours(page)], [200, false]);
    t.match(get.logs, [{ message: cause }]);
  }
  t.notOk(hasColours(await (await coloured('highlightonlymatchfilename = yes'))('/r/file/0/script')));
});

t.test('a theme that makes no HTML gets no colours', async (t) => {
  const map = `mimetype = 'text/plain'\nheader = ''\nfileline = '{line|escape}'\nfilerevision = '{header}{text % fileline}'`;
  const get = await application({
    webConf: siteWith(`style = mine\n${ON}`, writeFiles(tempFolder(), { 'map-mine': map })),
  });
  t.equal((await get('/r/file/0/script')).text, files.script);
});
