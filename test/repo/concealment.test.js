import t from 'tap';
import { addHistory, hg, makeRepo, nodesOf } from '../support/hg.js';
import { application } from '../support/servers.js';

/*
 * Two repositories show the same changesets, and one has concealed ones too. Their pages may differ only in
 * what docs/SECURITY.md names: revision numbers, and the count of changesets.
 */
const at = (day) => [1500000000 + day * 86400, 0];
const root = { files: { a: 'one\ntwo\n', 'README.md': '# Hi' }, message: 'Root', date: at(0) };
const edit = { parents: [0], files: { a: 'one\ntwo\nthree\n', 'dir/new': 'new\n' }, message: 'Edit', date: at(1) };
const SUBREPO = { '.hgsub': 's = s\n', '.hgsubstate': `${'1'.repeat(40)} s\n` };
const CONCEALED = {
  'a subrepository': { files: SUBREPO },
  'a tag and a branch': { files: { '.hgtags': `${nodesOf(makeRepo([root]), '0')[0]} hush\n` }, branch: 'hush' },
  'a revision that is too large to annotate': { files: { a: 'x\n'.repeat(5000) } },
  'a copy': { files: { a: null, hush: { data: 'one\ntwo\n', copy: 'a' } } },
  'the same files first': { files: edit.files },
};
const config = ['web.max-file-size=4k', 'web.name=r', 'web.allow-archive=zip'];

const plain = makeRepo([root, edit]);
const [first, tip] = nodesOf(plain, 'all()');
const [manifest] = hg(plain, 'log', '-r', '1', '--debug', '-T', '{manifest}').match(/\w{40}/);
const [filenode] = hg(plain, 'manifest', '--debug', '-r', '1').match(/\w{40}(?=.* a$)/m);
const PAGES = ['summary', 'shortlog', 'log', 'graph', 'tags', 'branches', 'bookmarks', 'files', 'subrepos?rev=all()']
  .concat(['log?rev=hush', 'log?rev=filelog(a)', 'log?rev=filelog(hush)', 'log/tip/hush', 'grep/tip?q=e'])
  .concat([`manifest?manifest=${manifest}`, `file/${filenode}/a`, `file/${tip}/dir`])
  .concat([first, tip].flatMap((node) => [`rev/${node}`, `file/${node}`]))
  .concat(
    [first, tip].flatMap((node) =>
      ['file', 'annotate', 'diff', 'comparison', 'log'].map((page) => `${page}/${node}/a`),
    ),
  );
const PATHS = [...PAGES, ...PAGES.map((page) => `json-${page}`), 'atom-log', 'archive/tip.zip'].concat(
  ['heads', 'branchmap', 'listkeys&namespace=phases'].map((command) => `?cmd=${command}`),
);

async function answersOf(repository) {
  const get = await application({ repository, config });
  const answers = {};
  for (const path of PATHS) {
    const { status, text } = await get(`/${path}`);
    answers[path] = `${status} ${text.replace(/"(rev|changeset_count)":\d+|(?<=\W)[12](?=:[0-9a-f]{12}|<)/g, '')}`;
  }
  return answers;
}

const right = await answersOf(plain);

for (const [what, commit] of Object.entries(CONCEALED)) {
  t.test(`no page shows that a concealed changeset has ${what}`, async (t) => {
    for (const how of ['secret', 'pruned']) {
      const answers = await answersOf(makeRepo([root, { ...commit, [how]: true }, edit]));
      t.same(
        PATHS.filter((path) => answers[path] !== right[path]),
        [],
        how,
      );
    }
  });
}

t.test('a subrepository counts once a shown changeset has it, though a concealed one had it first', async (t) => {
  const repo = makeRepo([root, { files: SUBREPO, secret: true }]);
  const get = await application(repo);
  const hasTab = async () => (await get('/shortlog')).text.includes('Subrepositories');
  t.equal(await hasTab(), false);
  addHistory(repo, [{ parents: [0], files: SUBREPO }, { files: { '.hgsub': null, '.hgsubstate': null } }]);
  t.equal(await hasTab(), true);
});

t.test('a revision that is too large still refuses the annotations that lead through it', async (t) => {
  const repository = makeRepo([root, CONCEALED['a revision that is too large to annotate'], { files: { a: 'x\n' } }]);
  t.match(await (await application({ repository, config }))('/json-annotate/tip/a'), {
    status: 422,
    text: /max-file-size/,
  });
});
