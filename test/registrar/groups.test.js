import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { makeRepo } from '../support/hg.js';
import { application, configFile, hgweb, serve } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

const repository = makeRepo([{}], { hgrc: '[web]\nallow_read = @staff\nallow_push = @devs\npush_ssl = no' });

t.test('extensions say together, and in their own time, which groups a user is in', async (t) => {
  const hooks = setUpBy(`r.usergroups(async (web) => web.request.headers['x-groups']?.split(',') ?? []);
    r.usergroups((web) => (web.user === 'ann' ? ['staff'] : []));
    r.webcommand('manage', (web) => (web.demand('push'), { view: 'x', data: {} }));`);
  const { get } = await serve(t, repository, [hooks, 'web.user-header=x-user', 'web.trusted-proxies=127.0.0.1']);
  const status = async (path, user, groups) =>
    (await get(path, { headers: { 'x-user': user, 'x-groups': groups } })).status;
  t.same(
    [await status('/log', 'ann'), await status('/log', 'bob'), await status('/log', 'bob', 'staff')],
    [200, 401, 200],
  );
  t.equal(await status('/log', undefined, 'staff'), 401, 'nobody is in a group without a login');
  t.equal(await status('/log', '@staff'), 401, 'nor by being called after it');
  t.same(
    [await status('/json-manage', 'ann', 'devs'), await status('/json-manage', 'ann')],
    [200, 401],
    'what was kept for a member is not given out afterwards',
  );
});

t.test('a mistake in one refuses the repositories that name a group, and no others', async (t) => {
  const webConf = configFile(`[paths]\nr = ${repository}\nplain = ${makeRepo()}\n[web]\ndeadline = 1`);
  const mistakes = { "'staff'": 500, undefined: 500, 'null.x': 500, 'new Promise(() => {})': 503 };
  for (const [result, expected] of Object.entries(mistakes)) {
    const get = await application({ webConf, config: [setUpBy(`r.usergroups(() => ${result});`)] });
    t.same([(await get('/r/log', { user: 'ann' })).status, (await get('/plain/log')).status], [expected, 200], result);
  }
});

t.test('why a repository is refused is told to nobody where groups decide who reads', async (t) => {
  const answers = [];
  for (const rule of ['deny_read = @outsiders', 'allow-push = @devs']) {
    const repository = makeRepo([], { hgrc: `[web]\n${rule}` });
    appendFileSync(join(repository, '.hg/requires'), 'secret-format\n');
    const webConf = configFile(`[paths]\nr = ${repository}`);
    const get = await application({ webConf, config: [setUpBy("r.usergroups(() => ['outsiders']);")] });
    const { status, text } = await get('/r/log', { user: 'ann' });
    answers.push([status, text.includes('secret-format')]);
    t.match(get.logs, [{ message: /secret-format/ }]);
  }
  t.same(answers, [
    [403, false],
    [500, true],
  ]);
});

t.test("without one, @name is a user's name as in hgweb, and check says so", async (t) => {
  const get = await application(repository);
  t.equal((await get('/log', { user: '@staff' })).status, 200);
  t.equal((await get('/log', { user: 'ann', groups: ['staff'] })).status, 401);
  const { stdout } = await hgweb(['check', '-R', repository]);
  t.match(
    stdout,
    /warning: .*hgrc:2: web.allow_read takes @staff for a user's name.*\n.*hgrc:3: web.allow-push takes @devs/,
  );
});
