import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { addHistory, commit, hg, makeRepo, nodeOf } from '../support/hg.js';
import { application, serve } from '../support/servers.js';

const INCOMPLETE = 'this page is incomplete';
const DAMAGES = {
  lost: (file) => rmSync(file),
  'cut short': (file) => writeFileSync(file, readFileSync(file).subarray(0, 70)),
  garbled: (file) => writeFileSync(file, readFileSync(file).fill(0xff, 0, 4)),
};

/** Runs some checks while a file of the store is damaged, and then repairs it. */
async function whileDamaged(repo, name, damage, check) {
  const file = join(repo, '.hg/store', name);
  const whole = readFileSync(file);
  damage(file);
  await check();
  writeFileSync(file, whole);
}

const repo = makeRepo([
  { files: { 'README.md': '# Welcome', kept: 'one\n', hurt: 'one\n', '.hgsub': 'sub = sub\n' } },
  { files: { kept: 'sound line\n', hurt: 'two\n', added: 'new\n', '.hgsubstate': `${'1'.repeat(40)} sub\n` } },
]);
addHistory(repo, [{ files: { '.hgtags': `${nodeOf(repo, 0)} v1\n` }, message: 'The last change' }]);
const FILES = { hurt: 'hurt', added: 'added', 'README.md': '_r_e_a_d_m_e.md', '.hgsubstate': '~2ehgsubstate' };
const PAGES = {
  '/': 'The last change',
  '/file/tip': '>kept<',
  '/rev/1': 'sound line',
  '/rev/0:1': 'sound line',
  '/grep/tip?q=sound': 'kept',
  '/shortlog': 'The last change',
};

for (const [how, damage] of Object.entries(DAMAGES)) {
  t.test(`a filelog that is ${how} costs no page anything but that file`, async (t) => {
    for (const name of [...Object.values(FILES), '~2ehgsub', '~2ehgtags']) {
      await whileDamaged(repo, `data/${name}.i`, damage, async () => {
        const get = await application(repo);
        for (const [path, text] of Object.entries(PAGES))
          t.match(await get(path), { status: 200, text }, `${name}: ${path}`);
      });
    }
  });
}

t.test('a listing and a changeset mark the file, are not cached, and are whole after the repair', async (t) => {
  const server = await serve(t, repo);
  const { get } = server;
  await whileDamaged(repo, 'data/hurt.i', DAMAGES.lost, async () => {
    for (const path of ['/raw-rev/1', '/json-rev/1', '/raw-file/tip/'])
      t.match(await get(path), { status: 500, text: /lacks revision \w+ of hurt/ }, `${path} has no way to mark it`);
    for (let i = 0; i < 3; i++) {
      for (const [path, mark] of [
        ['/', /hurt<\/a><span class="badge warning">damaged/],
        ['/rev/1', /This file is damaged/],
      ]) {
        const { text, headers } = await get(path);
        t.same([mark.test(text), text.includes(INCOMPLETE)], [true, true], path);
        t.has(headers, { 'cache-control': 'private, no-store', etag: undefined });
      }
    }
    const { files } = (await get('/json-file/tip')).json;
    t.has(
      files.filter(({ damaged }) => damaged),
      [{ basename: 'hurt', size: null, lastchange: null }],
    );
  });
  t.match(server.stderr, /lacks revision \w+ of hurt/, 'the log names the file');
  for (const path of ['/', '/rev/1', '/json-file/tip']) t.notMatch((await get(path)).text, 'damaged', path);
});

t.test('without its tags a page says so, and what a script would get wrong fails', async (t) => {
  await whileDamaged(repo, 'data/~2ehgtags.i', DAMAGES['cut short'], async () => {
    const get = await application({ repository: repo, config: ['web.allow-archive=zip'] });
    t.match(await get('/tags'), { status: 200, text: INCOMPLETE });
    for (const path of ['/json-tags', '/json-log', '/rev/v1', '/archive/0.zip', '/raw-file/default/kept'])
      t.equal((await get(path)).status, 500, path);
    t.equal((await get('/raw-file/1/kept')).text, 'sound line\n');
  });
});

t.test('a damaged manifest leaves the changes on the front page', async (t) => {
  await whileDamaged(repo, '00manifest.i', DAMAGES['cut short'], async () => {
    t.match(await (await application(repo))('/'), { status: 200, text: /page is incomplete.*The last change/s });
  });
});

t.test('a repository with LFS lists its other files too', async (t) => {
  const lfs = makeRepo([], { hgrc: '[extensions]\nlfs =\n[lfs]\ntrack = path:large' });
  commit(lfs, { large: 'large\n', small: 'small\n' });
  t.match(hg(lfs, 'debugrequires'), 'lfs');
  await whileDamaged(lfs, 'data/large.i', DAMAGES.lost, async () => {
    const { files } = (await (await application(lfs))('/json-file/tip')).json;
    t.has(files, [{ damaged: true }, { basename: 'small', size: 6 }]);
  });
});
