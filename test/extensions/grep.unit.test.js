import t from 'tap';
import { awkwardRepo } from '../support/fixtures.js';
import { makeRepo, tryHg } from '../support/hg.js';
import { randomHistory, randomSource } from '../support/random.js';
import { application } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

const small = makeRepo([
  {
    files: {
      'a.py': 'One <b> one\ntwo\r\nlast one',
      'src/b.c': 'one\n',
      binary: 'one\0',
      long: `${'x'.repeat(5000)}one\n`,
    },
  },
]);
const places = ({ matches }) => matches.map(({ path, line }) => `${path}:${line}`);

t.test('it finds the lines that hg grep finds', async (t) => {
  const repo = makeRepo(randomHistory(randomSource(16), 120));
  const get = await application(repo);
  const { node } = (await get('/json-rev/tip')).json;
  for (const [pattern, ...flags] of [['e'], ['^\\}$'], ['[0-9]+'], ['E', '-i'], ['\\w +\\w'], ['nowhere']]) {
    const { stdout } = await tryHg(
      repo,
      'grep',
      '--all-files',
      '-n',
      '-r',
      node,
      ...flags,
      '-T',
      '{path}:{lineno}\n',
      pattern,
    );
    const { json } = await get(`/json-grep/tip?re=1&i=${flags.length}&q=${encodeURIComponent(pattern)}`);
    t.same(places(json), stdout.split('\n').slice(0, -1), pattern);
    t.equal(json.matches.length > 0, pattern !== 'nowhere');
  }
});

t.test('text, case, folder and pattern narrow it, and binary files are left out', async (t) => {
  const get = await application(small);
  const found = async (url) => places((await get(`/json-grep/0${url}`)).json);
  t.same(await found('?q=one'), ['a.py:1', 'a.py:3', 'long:1', 'src/b.c:1']);
  t.same(
    [await found('/src?q=one'), await found('?q=one&files=*.c'), await found('?q=o.e')],
    [['src/b.c:1'], ['src/b.c:1'], []],
  );
  const { matches } = (await get('/json-grep/0?q=ONE&i=1')).json;
  t.has(matches, [
    {
      text: 'One <b> one',
      ranges: [
        [0, 3],
        [8, 11],
      ],
    },
    { line: 3 },
    { offset: 4920, ranges: [[80, 83]] },
  ]);
  t.match(
    (await get('/grep/0?q=%3Cb')).text,
    '<a href="/file/0/a.py#l1">1</a><code>One <mark>&lt;b</mark>&gt; one</code>',
  );
  t.same([(await get('/grep/0/nothing?q=a')).status, (await get('/grep/0?re=1&q=(')).status], [404, 400]);
});

t.test('it is bounded, linear and costly', async (t) => {
  const using = async (setting, query = 'q=one') =>
    (await application({ repository: small, config: [setting] }))(`/json-grep/0?${query}`);
  t.match((await using('grep.max-matches=2')).json, { truncated: true, matches: { length: 2 } });
  t.match((await using('grep.max-matches=4')).json, { truncated: false, matches: { length: 4 } });
  t.match((await using('grep.max-total-size=10')).json, { truncated: true, matches: { length: 2 } });
  t.match((await using('grep.max-file-size=1k')).json, { skipped: 1, matches: { length: 3 } });
  t.same((await using('web.deadline=20', `re=1&q=${encodeURIComponent('(x+x+)+y')}`)).json.matches, []);
  t.equal((await using('web.login-for-costly=yes')).status, 401);
});

t.test('it goes through the view and through wrapfiles', async (t) => {
  const get = await application(awkwardRepo());
  t.same(
    [(await get('/json-grep/tip?q=CONCEALED')).json.matches, (await get('/grep/19?q=CONCEALED')).status],
    [[], 404],
  );
  const hiding = setUpBy(
    `r.wrapfiles((tree) => ({ ...tree, list: (folder) => ({ ...tree.list(folder), folders: [] }) }));`,
  );
  const narrowed = await application({ repository: small, config: [hiding] });
  t.same(places((await narrowed('/json-grep/0?q=one')).json), ['a.py:1', 'a.py:3', 'long:1']);
});

t.test("an extension's own command of that name keeps it", async (t) => {
  const own = setUpBy(`r.webcommand('grep', () => ({ status: 200, headers: {}, body: 'mine' }));`);
  t.equal((await (await application({ repository: small, config: [own] }))('/grep')).text, 'mine');
});

t.test('an untrusted hgrc cannot raise the limits of a search or a README', async (t) => {
  const hgrc = '[grep]\nmax-matches = 9\nmax-file-size = 9MB\nmax-total-size = 9GB\n[readme]\nmax-size = 9MB';
  const repository = makeRepo([{}], { hgrc });
  const names = ['grep.max-matches', 'grep.max-file-size', 'grep.max-total-size', 'readme.max-size'];
  const limits = setUpBy(
    `r.webcommand('limits', (web) => ({ view: 'x', data: ${JSON.stringify(names)}.map((name) => web.setting(name)) }));`,
  );
  const inForce = async () => (await (await application({ repository, config: [limits] }))('/json-limits')).json;
  t.same(await inForce(), [9, 9 * 2 ** 20, 9 * 2 ** 30, 9 * 2 ** 20]);
  const owner = process.getuid();
  t.capture(process, 'getuid', () => owner + 1);
  t.same(await inForce(), [1000, 2 * 2 ** 20, 256 * 2 ** 20, 512 * 2 ** 10]);
});
