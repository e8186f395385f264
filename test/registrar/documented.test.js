import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { example, EXAMPLES as folder } from '../support/examples.js';
import { cloneOf } from '../support/fixtures.js';
import { commit, hg, makeRepo, nodeOf, ROOT, run, tryHg } from '../support/hg.js';
import { application, configFile, hgweb, passwordFile, serve, until, withLogin } from '../support/servers.js';

const history = [
  { files: { a: 'a', 'a.bak': 'old' }, user: '<Ann> <ann@example.org>' },
  { message: 'Two\n\nReviewed-by: Bob' },
];
const repo = makeRepo(history);
const using = (name, ...more) =>
  application({ repository: repo, config: [`extensions.example=${join(folder, name)}`, ...more] });

t.test('hello adds a command with a page, JSON, a setting, a tab and help', async (t) => {
  const get = await using('hello.mjs', 'hello.greeting=Hej');
  t.match((await get('/hello/0')).text, '<h1>Hej, &lt;Ann&gt; &lt;ann@example.org&gt;</h1>');
  t.same((await (await using('hello.mjs'))('/json-hello')).json, {
    greeting: 'Hello',
    author: 'Test <test@example.org>',
  });
  t.match((await get('/log')).text, '<a href="/hello">Hello</a>');
  t.match((await get('/help')).text, /\/hello\[\/\{revision\}\].*Greets the author/s);
  const { stdout } = await hgweb(['extensions', '-R', repo, '--config', `extensions.hello=${folder}/hello.mjs`]);
  t.equal(stdout.match(/wraps annotate/g).length, 1, 'highlight wraps it twice, which is said once');
  t.match(stdout, /readme \S+\n.*wraps file.*hello 1.0.0, tested with 0.3\n.*adds the command hello/s);
});

t.test("a wrapper's change shows in every style", async (t) => {
  const get = await using('no-addresses.mjs');
  for (const path of [
    '/json-log',
    '/raw-log',
    '/rss-log',
    '/?style=json',
    '/?cmd=changelog;style=json',
    '/json-log?rev=Two',
  ])
    t.match((await get(path)).text, /^(?!.*test@example).*Test/s, path);
});

const node = (...args) => run(process.execPath, args, { cwd: folder, env: { ...process.env, REPOSITORY: repo } });

// The next five tests load what this one compiles.
t.test('the TypeScript examples compile against the package', async (t) => {
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/hgweb-ts'));
  symlinkSync(join(ROOT, 'node_modules/@types'), join(folder, 'node_modules/@types'));
  t.has(await node(join(ROOT, 'node_modules/typescript/bin/tsc')), { code: 0, output: '' });
});

t.test("the README's extension adds a command and wraps another", async (t) => {
  const get = await application({ repository: repo, config: [example('house-rules')] });
  t.same((await get('/json-newest')).json, { node: nodeOf(repo, 'tip') });
  t.same([(await get('/annotate/0/a')).status, (await get('/annotate/0/a', { user: 'ann' })).status], [401, 200]);
});

t.test("the tutorial's command has a page, JSON, a tab and help, and passes its own test", async (t) => {
  const get = await application({
    repository: makeRepo([{ user: 'Ann <ann@example.org>' }, {}, {}]),
    config: [example('authors')],
  });
  t.match((await get('/authors')).text, /<p>Test: 2<\/p>\s*<p>Ann: 1<\/p>/);
  t.same((await get('/json-authors')).json.authors, [
    { name: 'Test', changesets: 2 },
    { name: 'Ann', changesets: 1 },
  ]);
  t.match((await get('/log')).text, '<a href="/authors">Authors</a>');
  t.match((await get('/help')).text, 'Counts the changesets of each author.');
  t.match(await node('--test', 'authors.test.mjs'), { code: 0, stdout: /pass 1/ });
});

t.test("the tutorial's wrapper hides nightly tags in every style", async (t) => {
  const tagged = makeRepo([{}, {}]);
  hg(tagged, 'tag', '--local', '--rev', '0', 'nightly-1');
  hg(tagged, 'tag', '--local', '--rev', '1', 'release-1');
  const get = await application({ repository: tagged, config: [example('hide-nightlies')] });
  for (const path of ['/tags', '/json-tags', '/raw-tags', '/atom-tags']) {
    const { text } = await get(path);
    t.match(text, 'release-1', path);
    t.notMatch(text, 'nightly-1', path);
  }
});

t.test("the reference's registrar call and its decorator add the same command", async (t) => {
  for (const name of ['with-registrar.mjs', 'with-decorator.mjs']) {
    const get = await using(name, 'web.name=project');
    t.same((await get('/json-name')).json, { name: 'project' }, name);
  }
});

t.test('the reviews recipe adds a predicate and a page, wraps archives, and passes its own test', async (t) => {
  t.match(await node('--test', 'reviews.test.mjs'), { code: 0, stdout: /pass 1/ });
  const get = await using('reviews.mjs', 'web.allow-archive=zip');
  t.match((await get('/archive/1.zip', { user: 'ann' })).headers['content-disposition'], 'release-1.zip');
  t.match((await get('/json-log?rev=reviewer(Bob)')).json, { mode: 'revset', entries: { length: 1, 0: { rev: 1 } } });
  t.same((await get('/json-unreviewed')).json, { count: 1 });
  t.same([(await get('/archive/0.zip')).status, (await get('/archive/0.zip', { user: 'ann' })).status], [401, 200]);
});

t.test('a route streams its body under its permission, and reposetup holds for one repository', async (t) => {
  const tidy = makeRepo(history, { hgrc: '[web]\nlabels = tidy\nallow-push = *' });
  const { get } = await serve(
    t,
    configFile(
      `[paths]\ntidy = ${tidy}\nplain = ${repo}\n[extensions]\nextras = ${folder}/extras.mjs\n[web]\npush_ssl = no`,
    ),
  );
  const post = { method: 'POST', body: Buffer.alloc(3e6) };
  t.equal((await get('/tidy/measure/it', post)).text, 'it: 3000000 bytes');
  t.same([(await get('/plain/measure/it', post)).status, (await get('/tidy/measure/it')).status], [401, 405]);
  t.same([(await get('/tidy/raw-file/tip/a.bak')).status, (await get('/plain/raw-file/tip/a.bak')).status], [404, 200]);
});

t.test('the guard keeps others out, and its listener counts downloads from the cache too', async (t) => {
  const server = await serve(t, repo, [`extensions.members=${folder}/members.mjs`, 'web.allow-archive=zip']);
  for (let round = 0; round < 2; round++) await server.get('/archive/0.zip', { headers: { 'x-member': 'yes' } });
  t.same([(await server.get('/archive/0.zip')).status, (await server.get('/?cmd=heads')).status], [403, 403]);
  const counted = () => server.stderr.split('\n').filter((line) => line.includes('"download"'));
  await until(() => counted().length === 2);
  t.match(
    counted().map((line) => JSON.parse(line)),
    [{ file: '0.zip', cached: false }, { cached: true }],
  );
});

t.test('the site gets a command, a link and a wrapper of its index', async (t) => {
  const retired = makeRepo([], { hgrc: '[web]\nlabels = retired' });
  const webConf = configFile(
    `[paths]\nold = ${retired}\nnew = ${repo}\n[extensions]\noverview = ${folder}/overview.mjs`,
  );
  const get = await application({ webConf });
  t.match((await get('/overview')).text, '<h1>2 repositories</h1>');
  t.match((await get('/')).text, '<a href="/overview">Overview</a>');
  t.same(
    (await get('/?style=json')).json.entries.map(({ name }) => name),
    ['new'],
  );
});

t.test('the push log shows who pushed each changeset, on its row', async (t) => {
  const pushedTo = makeRepo([{}], { hgrc: '[web]\nallow-push = *\npush_ssl = no\ndeny_push = nobody' });
  const { url, get } = await serve(t, pushedTo, [
    example('pushlog'),
    `web.htpasswd=${await passwordFile('ann', 'bob')}`,
  ]);
  const remarks = async () =>
    Array.from(
      (await get('/shortlog')).text.matchAll(/<li><span class="subject">.*?<\/li>/gs),
      ([row]) => /pushed by (\w+)/.exec(row)?.[1],
    );
  t.same(await remarks(), [undefined]);
  const clone = cloneOf(pushedTo);
  for (const [user, files] of Object.entries({ ann: ['a', 'b'], bob: ['c'] })) {
    for (const file of files) commit(clone, { [file]: file });
    t.has(await tryHg(clone, 'push', withLogin(url, user)), { code: 0 });
  }
  t.same(await remarks(), ['bob', 'ann', 'ann', undefined]);
});

t.test("the wire command answers the manual's call, and its wrapper logs a clone", async (t) => {
  const server = await serve(t, repo, [example('wire')]);
  t.equal((await server.get('/?cmd=author&key=0')).text, history[0].user);
  cloneOf(server.url);
  t.ok(await until(() => /"heads":"[0-9a-f]{40}".*"msg":"pull"/.test(server.stderr)));
});

t.test('teams come from a header', async (t) => {
  const get = await using('teams.mjs', 'web.allow_read=@b');
  const status = async (teams) => (await get('/log', { user: 'ann', headers: { 'x-teams': teams } })).status;
  t.same([await status('a,b'), await status('a'), await status(undefined)], [200, 401, 401]);
});
