import { join } from 'node:path';
import t from 'tap';
import { hg, makeRepo, nodeOf, tempFolder } from '../support/hg.js';
import { application, configFile } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';
import { linkIn, textIn } from './links.js';

const suggestionsIn = ({ text }) =>
  Array.from(text.matchAll(/<li><a rel="nofollow" href="([^"]*)"/g), ([, href]) => href.replaceAll('&amp;', '&'));

const repo = makeRepo([
  { files: { 'src/first.c': 'one\n', gone: 'gone\n', 'src/Makefile': '' } },
  { files: { 'src/first.c': null, 'src/second.c': { data: 'one\n', copy: 'src/first.c' }, gone: null } },
  { files: { 'src/second.c': null, 'lib/third.c': { data: 'one\n', copy: 'src/second.c' } } },
  { files: { hush: 'hush\n' }, secret: true },
]);
hg(repo, 'tag', '--local', '--rev', '1', 'v1.0');
const get = await application(repo);

t.test('a missing file leads to its new name, its history, or a similar name', async (t) => {
  const history = (path) => `/log/default/${path}?ancestors=1`;
  const expected = {
    '/file/default/src/first.c': ['/file/default/lib/third.c', history('src/first.c')],
    '/annotate/v1.0/src/first.c?ignorews=1': [
      '/annotate/v1.0/src/second.c?ignorews=1',
      '/log/v1.0/src/first.c?ancestors=1',
    ],
    '/file/default/gone': [history('gone')],
    '/file/0/lib/third.c': ['/log/tip/lib/third.c'],
    '/file/default/src/makefile': ['/file/default/src/Makefile'],
    '/file/default/scr/makefile': ['/file/default/src/Makefile'],
    '/file/default/hush': [],
  };
  for (const [path, links] of Object.entries(expected)) {
    const answer = await get(path);
    t.same([answer.status, suggestionsIn(answer)], [404, links], path);
    for (const link of links) t.equal((await get(link)).status, 200, link);
  }
  const { text } = await get('/file/0/src/nothing');
  t.equal(linkIn(text, 'Log'), `/shortlog/${nodeOf(repo, 0).slice(0, 12)}`, 'the tabs keep the revision');
});

t.test('a moved folder is followed, and so is a rename that was merged with an edit of the old name', async (t) => {
  const merged = makeRepo([
    { files: { 'old/a': 'one\n', 'dropped/b': '' } },
    { files: { 'old/a': null, 'new/a': { data: 'one\n', copy: 'old/a' }, 'dropped/b': null } },
    { files: { 'old/a': 'two\n' }, parents: [0] },
    { files: { 'new/a': 'two\n' }, parents: [1, 2] },
  ]);
  const ask = await application(merged);
  const at = (rev, path) => `/file/${nodeOf(merged, rev).slice(0, 12)}/${path}`;
  t.equal(suggestionsIn(await ask('/file/tip/old/a'))[0], '/file/tip/new/a');
  t.same(suggestionsIn(await ask('/file/tip/old')), ['/file/tip/new', at(0, 'old')]);
  t.same(suggestionsIn(await ask('/file/tip/dropped')), [at(0, 'dropped')]);
});

t.test('an unknown revision leads to a similar name, and keeps the path and the query', async (t) => {
  t.same(suggestionsIn(await get('/grep/1.0/src?q=one&i=1')), [
    '/grep/v1.0/src?q=one&i=1',
    '/grep/default/src?q=one&i=1',
  ]);
  const { status, text } = await get('/compare?from=v1.0&to=no%22such&view=split');
  t.equal(status, 404);
  t.match(text, /revision not found: no&#34;such.*name="from" value="v1.0".*name="to" value="no&#34;such".*"split"/s);
});

t.test('an archive of an unknown revision leads to a similar name, in the same format', async (t) => {
  const site = await application({ repository: repo, config: ['web.allow-archive=gz zip'] });
  for (const ending of ['.tar.gz', '.zip', '.zip/src']) {
    const link = `/archive/v1.0${ending}`;
    t.equal(suggestionsIn(await site(`/archive/1.0${ending}`))[0], link);
    t.equal((await site(link)).status, 200, link);
  }
});

t.test('an unknown repository leads to similar ones that the index shows', async (t) => {
  const all = tempFolder();
  const names = {
    widget: '',
    'tools/gadget': '',
    widgets: 'allow_read = alice',
    widgetz: 'hidden = yes',
    widgetx: 'name = guarded',
  };
  for (const [name, setting] of Object.entries(names)) makeRepo([], { at: join(all, name), hgrc: `[web]\n${setting}` });
  const guard = setUpBy(`r.guard((web) => { if (web.name === 'guarded') throw web.error('forbidden', 'no'); });`);
  const site = await application({ webConf: configFile(`[paths]\n/ = ${all}/*`), config: [guard] });
  t.same(suggestionsIn(await site('/Wigdet/log?rev=a')), ['/widget/log?rev=a']);
  t.same(suggestionsIn(await site('/widgett', { user: 'alice' })), ['/widget/', '/widgets/']);
  t.same(suggestionsIn(await site('/gadget/tags')), ['/tools/gadget/tags']);
  t.same(suggestionsIn(await site('/wp-admin')), []);
  t.notMatch(textIn((await site('/widgett')).text), /widget[szx]/);
});
