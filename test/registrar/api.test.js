import { join } from 'node:path';
import t from 'tap';
import { makeRepo, tempFolder, tryHg } from '../support/hg.js';
import { application, configFile, hgweb, serve, until } from '../support/servers.js';
import { extension, setUpBy } from '../support/stand-ins.js';

const repository = makeRepo([{ files: { a: 'a' } }], { hgrc: '[web]\nallow-archive = zip' });
const webConf = configFile(`[paths]\nr = ${repository}`);
const using = (...config) => application({ webConf, config });

t.test('a guard sees pages, cache hits, 304s, clones, routes and the index', async (t) => {
  const guard = setUpBy(`r.guard((web) => web.request.headers['x-member'] === 'yes');
    r.webroute({ method: 'GET', path: 'mine', permission: 'read' }, () => ({ status: 200, headers: {}, body: 'mine' }));`);
  const { get, url } = await serve(t, webConf, [guard]);
  const member = { headers: { 'x-member': 'yes' } };
  for (const path of ['/r/log', '/r/raw-file/0/a', '/r/?cmd=heads', '/r/mine']) {
    const { status, headers } = await get(path, member);
    t.match([status, headers['cache-control']], [200, /^private/], path);
    t.same(
      [(await get(path)).status, (await get(path, { headers: { 'if-none-match': headers.etag } })).status],
      [403, 403],
    );
  }
  t.match(await tryHg('.', 'clone', `${url}r`, join(tempFolder(), 'c')), { output: /403/ });
  t.same([(await get('/?style=raw')).text.trim(), (await get('/?style=raw', member)).text.trim()], ['', '/r/']);
});

t.test('a guard with a mistake in it refuses', async (t) => {
  const mistakes = {
    "web.demand('write')": /"write" is not a permission/,
    "{ throw web.error('notfound', 'no'); }": /"notfound" is not an error code/,
    "web.error('forbidden', 'not thrown')": /a guard returned/,
    'null.x': /Cannot read/,
  };
  for (const [body, message] of Object.entries(mistakes)) {
    const get = await using(setUpBy(`r.guard((web) => ${body});`));
    t.equal((await get('/r/log')).status, 500);
    t.match(get.logs, [{ message }]);
  }
  t.equal(
    (await (await using(setUpBy('r.guard(() => new Promise(() => {}));'), 'web.deadline=1'))('/r/log')).status,
    503,
  );
});

t.test('a listener hears of finished requests, cache hits and refusals too', async (t) => {
  const listener =
    setUpBy(`r.afterrequest(({ log, repository, command, status, cached, complete }) => log('info', ['heard', repository, command, status, cached, complete].join(' ')));
    r.afterrequest(() => { throw new Error('careless'); });`);
  const server = await serve(t, webConf, [listener]);
  for (const path of ['/r/raw/0/a', '/r/raw/0/a', '/r/?cmd=unbundle', '/']) await server.get(path);
  const heard = await until(
    () => server.stderr.match(/heard[^"]*/g)?.length === 4 && server.stderr.match(/heard[^"]*/g),
  );
  t.same(heard, [
    'heard r rawfile 200 false true',
    'heard r rawfile 200 true true',
    'heard r unbundle 405 false true',
    'heard  index 200 false true',
  ]);
});

t.test('the site takes commands, additions and a wrapper of its index', async (t) => {
  const get = await using(
    setUpBy(`r.webcommand('count', async (web) => ({ view: 'count', data: (await web.repositories()).length }), { site: true });
      r.addtopage('before', (view) => 'On the ' + view.view, { site: true });
      r.addtopage('before', (view, web) => 'In ' + web.name);
      r.wrapwebcommand('index', async (orig, web) => { const result = await orig(web); result.extra = { mine: true }; return result; });`),
  );
  t.same(
    [(await get('/json-count')).json, (await get('/?style=json')).json.mine, (await get('/r/count')).status],
    [1, true, 400],
  );
  t.match([(await get('/')).text, (await get('/r/log')).text], [/^(?!.*In r).*On the index/s, /^(?!.*On the).*In r/s]);
});

t.test('in a wrapper of archive, the changeset is that of the name without its format', async (t) => {
  const get = await using(
    setUpBy(
      "r.wrapwebcommand('archive', (orig, web) => ({ view: 'x', data: [web.changeset().rev, web.symbol(web.changeset())] }));",
    ),
  );
  t.same((await get('/r/json-archive/default.zip')).json, [0, 'default']);
});

t.test('each mistake gets a line in the log that says where it is or what was expected', async (t) => {
  const mistakes = [
    [extension('x', '\n\nexport {{'), /x\.mjs:3/],
    [extension('x', '\nnull.x;'), /x\.mjs:2/],
    [extension('x', 'export function extsetup() {\n  null.x;\n}'), /extsetup: .*x\.mjs:2/],
    [extension('x', 'export class X {\n  @webcommand("x") x() {}\n}'), /x\.mjs:2.*cannot run decorators/],
    [
      extension('x', 'export const extsetup: unknown = class { constructor(private x: number) {} };', 'ts'),
      /x\.ts is TypeScript; compile it/,
    ],
    [extension('x', 'export class X {\n  @webcommand("x") x(): void {}\n}', 'mts'), /x\.mts.*compile/],
    [setUpBy("r.template('mine', '<% if %>');"), /the template "mine" has an error/],
    [
      setUpBy("r.webroute({ method: 'GET', path: '/x', permission: 'read' }, () => {});"),
      /expected a path with no leading slash/,
    ],
    [setUpBy("r.webcommand('x', () => 'text');"), /the command "x" returned a string; expected a view/],
    [setUpBy("r.webcommand('x', () => ({ view: 'mine', data: {} }));"), /the view "mine" has no template/],
  ];
  for (const [setting, message] of mistakes) {
    const get = await using(setting);
    await get('/r/x');
    t.match(get.logs, [{ message }]);
  }
});

t.test('the list of extensions says which of their routes can never match', async (t) => {
  const setting = setUpBy("r.webroute({ method: 'GET', path: '/x', permission: 'read' }, () => {});");
  const { stdout } = await hgweb(['extensions', '-R', repository, '--config', setting]);
  t.match(stdout, /the route GET \/x never matches/);
});

t.test('an addition goes on each row of every list of changesets, as text unless it is markup', async (t) => {
  const get = await using(
    setUpBy(`r.addtorow((changeset, web) => '<' + changeset.rev + web.user);
      r.addtorow(() => undefined);
      r.addtorow((changeset, web) => web.html\`<b>\${changeset.branch}</b>\`);`),
  );
  for (const path of ['summary', 'shortlog', 'log', 'graph', 'log/tip/a', 'log?rev=0', 'compare/null/0']) {
    for (const user of ['ann', 'bob']) {
      const notes = `<span class="remark">&lt;0${user}</span><span class="remark"><b>default</b></span></span>`;
      t.match((await get(`/r/${path}`, { user })).text, notes, path);
    }
  }
});

t.test('web.render fills in a template, with its data as text', async (t) => {
  const get = await using(
    setUpBy(`r.template('part', '<i><%= it.word %></i>');
      r.addtopage('foot', (view, web) => web.render('part', { word: '<b>' }));`),
  );
  t.match((await get('/r/tags')).text, '<i>&lt;b&gt;</i>');
});

t.test('the list of extensions says why one is left out, and a stray argument is refused', async (t) => {
  const args = ['extensions', '-R', repository, '--config', setUpBy("throw new Error('no luck');", 'broken')];
  t.match((await hgweb(args)).stdout, /broken is left out: extsetup: no luck/);
  t.match(await hgweb([...args, 'stray']), { code: 2, stderr: "unexpected argument 'stray'" });
});
