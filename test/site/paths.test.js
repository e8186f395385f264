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

const indexes = (...paths) => paths.map((path) => `${path}?style=raw`);
const files = (...names) => names.map((name) => `/${name}/raw-file/tip/name`);

const INDEXES = indexes('/', '/deep/', '/deep/er', '/deep/index', '/all/', '/all/deep/', '/other/', '/nothing');
const SORTS = ['', 'name', '-name', 'description', '-contact', 'lastchange', 'nonsense'].map(
  (column) => `/?style=json&sort=${column}`,
);
const FILES = files('a', 'a/inner', 'all/a/inner', 'a/.hg/patches', 'quiet', 'private', 'other/name', 'deep/loop/a');

const NEVER_AT_THE_ROOT = [...indexes('/all/', '/all/deep/', '/nothing'), ...files('all/a/inner', 'deep/loop/a')];
const OTHER = [...indexes('/other/'), ...files('other/name')];
/** What fails where the folder is published at the root. Without `**`, `inner` is taken for a command of `a`. */
const AT_THE_ROOT = { 400: files('a/inner'), 401: files('private'), 404: [...NEVER_AT_THE_ROOT, ...OTHER] };
const UNDER_ALL = [...indexes('/', '/all/', '/all/deep/'), ...files('all/a/inner')];

const SITES = {
  '* and exact entries': [
    `[paths]\n/ = ${top}/*\nother/name = ${top}/a/inner`,
    { ...AT_THE_ROOT, 404: NEVER_AT_THE_ROOT },
  ],
  '**': [`[paths]\nall = ${top}/**`, { 404: [...INDEXES, ...FILES].filter((path) => !UNDER_ALL.includes(path)) }],
  collapse: [`[paths]\n/ = ${top}/**\n[web]\ncollapse = yes`, { ...AT_THE_ROOT, 400: [] }],
  'no descent': [`[paths]\n/ = ${top}/*\n[web]\ndescend = no`, AT_THE_ROOT],
  '[collections]': [`[collections]\n${top} = ${top}`, AT_THE_ROOT],
};

for (const [name, [text, errors]] of Object.entries(SITES)) {
  t.test(`${name} publishes and lists what hgweb does`, async (t) => {
    const webConf = configFile(text);
    const paths = [...INDEXES, ...SORTS, ...FILES];
    await assertSameAnswers(t, await application({ webConf }), (await hgServe(t, webConf)).get, paths, errors);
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
