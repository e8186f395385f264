import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { assertSameAnswers } from '../support/compare.js';
import { makeRepo, tempFolder } from '../support/hg.js';
import { application, configFile, hgServe } from '../support/servers.js';

const [top, elsewhere] = [tempFolder(), tempFolder()];
const HGRC = {
  a: 'description = zebra\nlabels = x, y',
  'a/inner': '',
  'a/.hg/patches': '',
  'deep/er/c': 'contact = Ann',
  'deep/b': 'name = Bee\ndescription = Ant',
  quiet: 'hidden = yes',
  private: 'allow_read = ann',
};
for (const [name, lines] of Object.entries(HGRC))
  makeRepo([{ files: { name } }], { at: join(top, name), hgrc: `[web]\n${lines}` });
makeRepo([], { at: join(elsewhere, 'linked') });
symlinkSync(elsewhere, join(top, '0link'));
symlinkSync(top, join(top, 'deep/loop'));

const SITES = {
  '* and exact entries': `[paths]\n/ = ${top}/*\nother/name = ${top}/a/inner`,
  '**': `[paths]\nall = ${top}/**`,
  collapse: `[paths]\n/ = ${top}/**\n[web]\ncollapse = yes`,
  'no descent': `[paths]\n/ = ${top}/*\n[web]\ndescend = no`,
  '[collections]': `[collections]\n${top} = ${top}`,
};
const PATHS = ['/', '/deep/', '/deep/er', '/deep/index', '/all/', '/all/deep/', '/other/', '/nothing'].map(
  (path) => `${path}?style=raw`,
);
const SORTS = ['', 'name', '-name', 'description', '-contact', 'lastchange', 'nonsense'].map(
  (column) => `/?style=json&sort=${column}`,
);
const FILES = ['a', 'a/inner', 'all/a/inner', 'a/.hg/patches', 'quiet', 'private', 'other/name', 'deep/loop/a'].map(
  (name) => `/${name}/raw-file/tip/name`,
);

for (const [name, text] of Object.entries(SITES)) {
  t.test(`${name} publishes and lists what hgweb does`, async (t) => {
    const webConf = configFile(text);
    await assertSameAnswers(t, await application({ webConf }), (await hgServe(t, webConf)).get, [
      ...PATHS,
      ...SORTS,
      ...FILES,
    ]);
  });
}

t.test('nothing outside a published repository can be reached', async (t) => {
  const get = await application({ webConf: configFile(`[paths]\npub = ${top}/deep/*`) });
  const paths = [
    '/pub/../a/log',
    '/pub/%2e%2e/a/log',
    '/pub/b/../../../a/log',
    '/pub/b/.hg/hgrc',
    '/pub/b/raw-file/tip/../../a/name',
    '/pub/b/log/tip/x/../../../../a/.hg/store/data/name',
    '/pub/loop/a/log',
  ];
  for (const path of [
    ...paths,
    '/static/../../package.json',
    '/static/%2e%2e/%2e%2e/package.json',
    '/pub/b/static//etc/passwd',
    '/?static=../../package.json',
    '/pub/b/static/highlight.js/../../package.json',
  ]) {
    t.match(`${(await get(path)).status}`, /^40[034]$/, path);
  }
});

t.test('the index shows a repository only to those who may read it', async (t) => {
  const get = await application({ webConf: configFile(`[paths]\nin/private = ${top}/private\n[web]\ncollapse = yes`) });
  t.same(
    [(await get('/?style=raw')).text.trim(), (await get('/?style=raw', { user: 'ann' })).text.trim()],
    ['', '/in/'],
  );
});
