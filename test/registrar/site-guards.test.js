import { join } from 'node:path';
import t from 'tap';
import { makeRepo, nodeOf, tempFolder } from '../support/hg.js';
import { application, configFile } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

const folder = tempFolder();
const repo = makeRepo([{ files: { 'dir/a': 'a' } }], { at: join(folder, 'r') });
makeRepo([{}], { at: join(folder, 'closed'), hgrc: '[web]\nallow_read = ann' });
const siteWith = (body) => application({ webConf: configFile(`[paths]\n/ = ${folder}/*`), config: [setUpBy(body)] });

t.test('a site guard is asked once about each allowed request, and a guard as before', async (t) => {
  const get = await siteWith(
    `r.siteguard((web, { kind, command, costly, overloaded }) => web.log('warn', ['site guard', kind, command, costly, overloaded].join(' ')));
    r.guard((web, { kind, command }) => web.log('warn', ['guard', kind, command].join(' ').trim()));`,
  );
  const askedFor = async (path) => {
    await get(path);
    return get.logs.splice(0).map(({ message }) => message);
  };
  t.same(await askedFor('/'), ['site guard site index false false', 'guard mention']);
  t.same(
    (await askedFor('/?style=atom')).filter((line) => line.startsWith('site')),
    ['site guard site index true false'],
  );
  t.same(await askedFor('/r/log/tip/dir/a'), [
    'guard command log',
    'guard command filelog',
    'site guard command filelog true false',
  ]);
  t.same(await askedFor('/r/file/tip/dir'), [
    'guard command file',
    'site guard command file false false',
    'guard command manifest',
  ]);
  t.same(await askedFor('/r?cmd=batch&cmds=heads+'), [
    'guard wire batch',
    'site guard wire batch false false',
    'guard wire heads',
  ]);
  t.same([await askedFor('/closed/log'), await askedFor('/absent')], [[], []]);
});

t.test('a site guard refuses as a guard does, and leaves other responses public', async (t) => {
  const get = await siteWith(
    `r.siteguard(async (web) => {
      const how = web.request.headers.how;
      if (how === 'throw') throw web.error('too-many-requests', 'slow down');
      return { no: false, own: { status: 418, headers: {}, body: web.html\`<p>\${'<'}</p>\` }, odd: 'yes' }[how];
    });`,
  );
  for (const path of ['/', '/r/log']) {
    const answers = await Promise.all(
      [undefined, 'no', 'throw', 'own', 'odd'].map((how) => get(path, { headers: { how } })),
    );
    t.same(
      answers.map(({ status }) => status),
      [200, 403, 429, 418, 500],
      path,
    );
    t.same([answers[3].text, answers[3].headers['cache-control']], ['<p>&lt;</p>', 'private, no-store']);
  }
  t.match((await get(`/r/raw-file/${nodeOf(repo, 0)}/dir/a`)).headers['cache-control'], /^public, .*immutable/);
});
