import { rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { addHistory, hg, makeRepo, run } from '../support/hg.js';
import { application, configFile } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

/** The text of each element of one name, as a strict XML parser reads it. */
async function textsOf(xml, name) {
  const script = `import json, sys, xml.dom.minidom as dom
print(json.dumps([node.firstChild.data for node in dom.parse(sys.stdin).getElementsByTagName(sys.argv[1])]))`;
  return JSON.parse((await run('python3', ['-c', script, name], { input: xml })).stdout);
}

t.test('[websub] applies to the description in each feed, and all else stays text', async (t) => {
  const hgrc = '[websub]\nticket = s|#(\\d+)|<a href="https://bugs.test/\\1">#\\1</a>|';
  const repo = makeRepo([{ files: { '#1 <i>': '' }, message: "It's <b> for #47" }], { hgrc });
  const get = await application(repo);
  for (const page of ['log', 'log/tip/%231%20%3Ci%3E', 'branches', 'log?rev=for']) {
    for (const [style, element] of Object.entries({ atom: 'content', rss: 'description' })) {
      const html = (await textsOf((await get(`/${style}-${page}`)).text, element)).at(-1);
      t.match(html, 'It&apos;s &lt;b&gt; for <a href="https://bugs.test/47">#47</a>\n', `${style}-${page}`);
      t.match(html, '\n#1 &lt;i&gt;</pre>');
    }
  }
});

const at = (time, message, more) => ({ files: { a: message }, message, date: [1_500_000_000 + time, 0], ...more });
const repos = {
  open: makeRepo([at(1, 'one'), at(5, 'five'), at(9, 'SECRET', { secret: true })]),
  'deep/down/inner': makeRepo([at(2, 'two'), at(6, 'six')]),
  private: makeRepo([at(3, 'three')], { hgrc: '[web]\nallow_read = ann' }),
  unlisted: makeRepo([at(4, 'four')], { hgrc: '[web]\nhidden = yes' }),
  empty: makeRepo(),
};
const siteOf = (paths, ...config) => {
  const lines = Object.entries(paths).map((pair) => pair.join(' = '));
  return application({ webConf: configFile(`[paths]\n${lines.join('\n')}`), config });
};
const titlesIn = async ({ text }) =>
  (await textsOf(text, 'title')).slice(1).map((title) => title.replace('[default] ', ''));
const PUBLIC = ['deep/down/inner: six', 'open: five', 'deep/down/inner: two', 'open: one'];

t.test("the index's feed has the newest changes that its reader may see", async (t) => {
  for (const config of [[], ['web.collapse=yes']]) {
    const get = await siteOf(repos, ...config);
    t.match((await get('/')).text, /<link rel="alternate"[^>]*href="\?style=atom".*href="\?style=atom">Feed/s);
    t.same(await titlesIn(await get('/?style=atom')), PUBLIC);
    t.same(await titlesIn(await get('/?style=rss', { user: 'ann' })), PUBLIC.toSpliced(2, 0, 'private: three'));
    t.same(await titlesIn(await get('/deep/?style=atom')), ['down/inner: six', 'down/inner: two']);
    t.match((await get('/?style=atom')).text, '<link rel="self" href="http://hg.test/?style=atom"/>');
    t.notMatch((await get('/?style=atom', { user: 'ann' })).headers['cache-control'], 'public');
  }
});

t.test('guards and wrappers hold in it', async (t) => {
  for (const rule of [
    "r.guard((web) => web.name !== 'open')",
    "r.guard((web, { command }) => web.name !== 'open' || command !== 'changelog')",
    "r.wrapwebcommand('log', (orig, web) => (web.name === 'open' ? { status: 403, body: '' } : orig(web)))",
    "r.wrapwebcommand('index', async (orig, web) => { const view = await orig(web); view.data.entries = view.data.entries.filter(({ name }) => name !== 'open'); return view; })",
  ]) {
    const get = await siteOf(repos, setUpBy(rule));
    t.same(await titlesIn(await get('/?style=atom')), [PUBLIC[0], PUBLIC[2]], rule);
  }
  t.equal((await (await siteOf(repos, 'web.login-for-costly=yes'))('/?style=atom')).status, 401);
});

t.test('it follows a push, passes over a damaged store, and opens no quiet one', async (t) => {
  const [busy, quiet, damaged] = [[at(10, 'ten')], [at(0, 'zero')], [at(7, 'seven')]].map((log) => makeRepo(log));
  const changelog = (repo) => join(repo, '.hg/store/00changelog.i');
  utimesSync(changelog(quiet), 1_500_000_000, 1_500_000_000);
  rmSync(changelog(damaged));
  writeFileSync(changelog(damaged), 'x'.repeat(200));
  const noting = setUpBy("r.wrapwebcommand('log', (orig, web) => (web.log('warn', `opened ${web.name}`), orig(web)))");
  const get = await siteOf({ busy, quiet, damaged }, 'web.maxshortchanges=2', noting);
  t.same(await titlesIn(await get('/?style=atom')), ['busy: ten', 'quiet: zero']);
  t.ok(get.logs.splice(0).some(({ message }) => message.startsWith("/damaged/ is left out of the site's feed")));
  addHistory(busy, [at(11, 'eleven')]);
  t.same(await titlesIn(await get('/?style=atom')), ['busy: eleven', 'busy: ten']);
  t.notOk(get.logs.some(({ message }) => message === 'opened quiet'));
});

t.test("a page's feed is of its branch, bookmark or search", async (t) => {
  const repo = makeRepo([
    at(1, 'root'),
    at(2, 'main'),
    at(3, 'side', { parents: [0], branch: 'x/y' }),
    at(4, 'top', { parents: [1] }),
  ]);
  hg(repo, 'bookmark', '--rev', '1', 'mark');
  const get = await application(repo);
  const expected = {
    '/': 'top side main root',
    '/shortlog/1': 'top side main root',
    '/shortlog/x%252Fy': 'side root',
    '/graph/mark': 'main root',
    '/file/default': 'top main root',
    '/file/x%252Fy/a': 'side root',
    '/annotate/mark/a': 'main root',
    '/compare/default/x%252Fy': 'side root',
    '/log/default/a': 'top main root',
    '/log/x%252Fy?branch=x%2Fy': 'side',
    '/log?rev=i': 'side main',
    '/log?rev=1&forcekw=1': '',
  };
  for (const [page, titles] of Object.entries(expected)) {
    const url = /<link rel="alternate"[^>]*href="([^"]*)"/.exec((await get(page)).text)[1].replaceAll('&amp;', '&');
    const { text } = await get(url);
    t.equal(
      (await textsOf(text, 'title'))
        .slice(1)
        .join(' ')
        .replace(/\[\S+\] /g, ''),
      titles,
      page,
    );
    t.match(text, `rel="self" href="http://hg.test${url.replaceAll('&', '&amp;')}"`);
  }
});
