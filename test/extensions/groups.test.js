import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { cloneOf } from '../support/fixtures.js';
import { commit, makeRepo, nodeOf, tempFolder, tryHg, writeFiles } from '../support/hg.js';
import { application, basic, configFile, hgweb, passwordFile, serve, withLogin } from '../support/servers.js';

const GROUPS = 'staff: ann bob cy dee\ndevs: ann cy\ngone: cy\nprobation: dee\ndevs: dee\n';
const RULES = 'allow_read = @staff, eve\ndeny_read = @gone\nallow-push = @devs\ndeny_push = @probation';
const plain = makeRepo([{}]);
const staffOnly = makeRepo([{}], { hgrc: '[web]\nallow_read = @staff' });

/** A site with the repositories `r` and `plain`, and the path of its group file. */
function siteOf(repo, groups) {
  const webConf = configFile(
    `[paths]\nr = ${repo}\nplain = ${plain}\n[web]\npush_ssl = no\n[extensions]\ngroups =\n[groups]\nfile = groups`,
  );
  return { webConf, file: join(writeFiles(dirname(webConf), { groups }), 'groups') };
}

const listed = async (answer) => (await answer).json.entries.map(({ name }) => name).join(' ');

t.test('groups hold in all four lists, for pages, the index, clones and pushes', async (t) => {
  const repo = makeRepo([{}], { hgrc: `[web]\n${RULES}` });
  const users = { ann: 'push', bob: 'read', cy: 'nothing', dee: 'read', eve: 'read', fay: 'nothing' };
  const logins = `web.htpasswd=${await passwordFile(...Object.keys(users))}`;
  // Mercurial answers the clones too, and checks the same lists.
  const { url, get } = await serve(t, siteOf(repo, GROUPS).webConf, [logins, 'web.handover=yes']);
  const clone = cloneOf(repo);
  for (const [user, may] of Object.entries(users)) {
    const headers = basic(user);
    const node = commit(clone, { [user]: user });
    const address = withLogin(`${url}r`, user);
    const pulled = await tryHg(clone, 'pull', address);
    await tryHg(clone, 'push', address);
    const reads = may !== 'nothing';
    t.same(
      [(await get('/r/log', { headers })).status, await listed(get('/?style=json', { headers })), pulled.code === 0],
      [reads ? 200 : 401, reads ? 'r plain' : 'plain', reads],
      user,
    );
    t.equal(nodeOf(repo, 'tip') === node, may === 'push');
  }
  t.equal((await get('/r/log')).status, 401);
});

t.test('a change to the file holds from the next request, though the page is cached', async (t) => {
  const { webConf, file } = siteOf(staffOnly, 'staff: ann\n');
  const { get } = await serve(t, webConf, [`web.htpasswd=${await passwordFile('ann')}`]);
  const headers = basic('ann');
  const seen = async () => [(await get('/r/log', { headers })).status, await listed(get('/?style=json', { headers }))];
  for (let round = 0; round < 2; round++) {
    t.same(await seen(), [200, 'r plain']);
    writeFileSync(file, 'staff: bob\n');
    t.same(await seen(), [401, 'plain']);
    writeFileSync(file, 'staff: ann\n');
  }
});

t.test('it reads what Apache does, as editors save it', async (t) => {
  const text = `# staff: nobody\n\n  Staff : ann "Zoë K" 'it\\'s' \\\n\tbob DOMAIN\\cy\nother:\nSTAFF:dee`;
  const wide = Buffer.from(`\ufeff${text}`, 'utf16le');
  const forms = [
    text,
    text.replaceAll('\n', '\r\n'),
    `\ufeff${text}`,
    wide,
    Buffer.from(wide).swap16(),
    Buffer.from(text, 'latin1'),
  ];
  const members = ['ann', 'Zoë K', "it's", 'bob', 'DOMAIN\\cy', 'dee'];
  for (const form of forms) {
    const get = await application({ webConf: siteOf(staffOnly, form).webConf });
    const admitted = [];
    for (const user of [...members, 'Ann', 'nobody', 'K', 'other:'])
      if ((await get('/r/log', { user })).status === 200) admitted.push(user);
    t.same(admitted, members);
  }
});

t.test('while the file cannot be read, a repository that names a group is refused, and the log says why', async (t) => {
  const { webConf, file } = siteOf(makeRepo([], { hgrc: '[web]\ndeny_push = @gone' }), 'gone:');
  const get = await application({ webConf });
  const faults = [
    [() => rmSync(file), /ENOENT/],
    [() => [rmSync(file), mkdirSync(file)], /not a file/],
    [() => writeFileSync(file, 'gone:\ncy dee'), /groups: line 2 is not "group: user user"/],
    [() => writeFileSync(file, 'gone: cy,dee'), /line 1 must part its users by spaces/],
    [() => writeFileSync(file, 'gone: cy # dee'), /line 1 has a comment/],
    [() => writeFileSync(file, 'gone: "cy'), /line 1 has a quote/],
    [() => writeFileSync(file, 'gone: cy', 'utf16le'), /not text/],
    [() => writeFileSync(file, ''), /lacks the group gone, which a rule denies/],
  ];
  for (const [spoil, message] of faults) {
    spoil();
    const refused = await get('/r/log');
    t.same([refused.status, refused.text.includes(file), await listed(get('/?style=json'))], [500, false, 'plain']);
    t.match(get.logs.splice(0), [{ message }]);
    rmSync(file, { recursive: true, force: true });
    writeFileSync(file, 'gone:');
    t.equal((await get('/r/log')).status, 200);
  }
});

t.test('check names a missing file, group or setting', async (t) => {
  const { webConf, file } = siteOf(staffOnly, 'stuff: ann');
  const PROXIED = ['--config=web.user-header=X-User', '--config=web.trusted-proxies=127.0.0.1'];
  const check = (...more) => hgweb(['check', '--web-conf', webConf, ...PROXIED, ...more]);
  t.match(await check(), { code: 0, stdout: /warning: .* lacks the group staff.*0 errors, 1 warning/s });
  rmSync(file);
  t.match(await check(), { code: 1, stdout: /error: it is refused: .*ENOENT/ });
  t.match(await check('--config', 'groups.file='), {
    code: 1,
    stdout: /plain is refused: .*set "file" under \[groups\]/,
  });
});

t.test("a site's own package of that name is still the one that loads", async (t) => {
  const folder = writeFiles(tempFolder(), {
    'hgweb.config': `[paths]\nr = ${staffOnly}\n[extensions]\ngroups =`,
    'node_modules/groups/index.mjs': "export const extsetup = (r) => r.usergroups(() => ['staff']);",
  });
  const get = await application({ webConf: join(folder, 'hgweb.config') });
  t.equal((await get('/r/log', { user: 'anyone' })).status, 200);
});
