import t from 'tap';
import { makeRepo } from '../support/hg.js';
import { application, configFile, serve } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

const repository = makeRepo([{ files: { a: 'a', 'd/b': 'b' } }]);
const using = (body) => application({ repository, config: [setUpBy(body)] });
const MINE = "r.webcommand('mine', (web) => web.with({ rev: 'x' }).run('search'));";
/** The commands that each URL runs. A costly one has a mark. */
const RUNS = {
  '/log': 'log changelog',
  '/log/tip/a': 'log$ filelog$',
  '/atom-log/tip/a': 'log$ filelog$',
  '/log?rev=a': 'log$ changelog$ search$',
  '/?rev=a': 'shortlog$ search$',
  '/?cl=0': 'changelog',
  '/file/tip/a': 'file',
  '/file/tip/d': 'file manifest',
  '/json-file': 'file manifest',
  '/raw-file/tip/a': 'file rawfile',
  '/raw-file/tip/d': 'file rawfile manifest',
  '/raw/tip/d': 'rawfile manifest',
  '/mine': 'mine search$',
};
const commandsOf = (path) => RUNS[path].replaceAll('$', '').split(' ');

t.test('a guard hears of each command that runs, of what runs it, and whether it is costly', async (t) => {
  const get = await using(`${MINE} r.guard((web, asked) => web.log('warn', 'heard', asked));`);
  for (const [path, expected] of Object.entries(RUNS)) {
    await get(path);
    const heard = get.logs.splice(0);
    t.equal(heard.map(({ command, costly }) => command + (costly ? '$' : '')).join(' '), expected, path);
    t.same(
      heard.map(({ via }) => via),
      [undefined, ...commandsOf(path).slice(0, -1)],
    );
  }
});

t.test('a guard against any of them refuses, though the answer is kept or the client holds it', async (t) => {
  // Its variable exists only where requests arrive.
  const guard = `${MINE} let against;
    r.guard((web, { command, via }) => { if (!via) against = web.request.headers.against; return command !== against; });`;
  const { get } = await serve(t, repository, [setUpBy(guard)]);
  for (const path of Object.keys(RUNS)) {
    const { status, headers } = await get(path);
    const held = { 'if-none-match': headers.etag };
    const statuses = [status, (await get(path, { headers: held })).status];
    for (const against of commandsOf(path))
      for (const more of [{}, held]) statuses.push((await get(path, { headers: { against, ...more } })).status);
    t.same(statuses, [200, 304, ...commandsOf(path).flatMap(() => [403, 403])], path);
  }
});

t.test('it hears of a command again under other parameters, and of one that fails', async (t) => {
  const get = await using(`r.guard((web, { command }) => command !== 'manifest' && web.path !== 'd/b');
    r.webcommand('both', async (web) => (await web.with({ file: 'a' }).run('rawfile'), web.with({ file: 'd/b' }).run('rawfile')));
    r.wrapwebcommand('rawfile', (orig, web) => (web.path === 'link' ? web.with({ file: 'd/b' }).run('rawfile') : orig(web)));`);
  const paths = ['/raw/tip/a', '/both', '/raw/tip/link', '/file/tip/none'];
  t.same(await Promise.all(paths.map(async (path) => (await get(path)).status)), [200, 403, 403, 403]);
});

t.test('a costly command that the URL leads to is refused before it runs', async (t) => {
  const get = await using(`r.guard((web, { command }) => command !== 'search');
    r.wrapwebcommand('search', (orig, web) => (web.log('warn', 'ran'), orig(web)));`);
  t.same([(await get('/log?rev=a')).status, get.logs], [403, []]);
});

t.test("a command that is run in another repository passes that one's guards", async (t) => {
  const guard = setUpBy("r.guard((web, { command }) => command !== 'tags');", 'guard').replace('extensions.', '');
  const other = makeRepo([{}], { hgrc: `[extensions]\n${guard}` });
  const get = await application({
    webConf: configFile(`[paths]\nr = ${repository}\nother = ${other}`),
    config: [setUpBy("r.webcommand('peek', async (web) => (await web.open('/other')).run(web.params.get('node')));")],
  });
  t.same([(await get('/r/json-peek/branches')).status, (await get('/r/json-peek/tags')).status], [200, 403]);
});

t.test("a guard's own answer is sent, protected and never kept, and hides the repository in the index", async (t) => {
  const guard = setUpBy(`r.guard((web) => web.params.has('go')
      ? { status: 302, headers: { Location: '/in', 'Cache-Control': 'public, max-age=99' } }
      : { status: 200, headers: {}, body: web.html\`<p>é \${web.params.get('q')}</p>\` });`);
  const { get } = await serve(t, configFile(`[paths]\nr = ${repository}`), [guard]);
  const headers = {
    'cache-control': 'private, no-store',
    'x-content-type-options': 'nosniff',
    'content-security-policy': /default-src 'none'/,
  };
  t.match(await get('/r/log?go'), { status: 302, headers: { ...headers, location: '/in' } });
  const page = await get('/r/raw-file/0/a?q=<b>');
  t.match([page.text, page.headers], [/^<p>é &lt;b&gt;<\/p>$/, { ...headers, 'content-type': 'text/html' }]);
  t.same((await get('/?style=json')).json.entries, []);
});

t.test('what only looks like a response refuses', async (t) => {
  for (const verdict of ["new Response('theirs')", "({ view: 'x', data: {}, status: 200 })", '({})', 'null', '0']) {
    const get = await using(`r.guard(async () => ${verdict});`);
    t.match([(await get('/log')).status, get.logs], [500, [{ message: /a guard returned/, extension: 'test' }]]);
  }
});
