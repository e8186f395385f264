import t from 'tap';
import { assertSameAnswers, encodePath, textOfPage } from '../support/compare.js';
import { awkwardRepo } from '../support/fixtures.js';
import { hg, makeRepo, nodeOf } from '../support/hg.js';
import { application, hgServe } from '../support/servers.js';

const repo = awkwardRepo();
const ARCHIVES = [
  'web.allow-archive=gz zip bz2',
  'web.name=awkward',
  'graph.default.width=3',
  'graph.default.color=ff0000',
];
const upTo = (last) => Array.from({ length: last + 1 }, (_, rev) => rev);
/** Those that `hg serve` can find, which are those in ASCII. */
const filesOf = (rev) =>
  JSON.parse(hg(repo, 'log', '-r', `${rev}`, '-T', '{files|json}'))
    .filter((path) => /^[ -~]*$/.test(path))
    .map(encodePath);

/** Of those, the ones that their changeset removes. */
const REMOVED = ['11/src/app.py', '12/crlf.txt'];

async function compare(t, paths, { errors, settings = [], at = repo } = {}) {
  await assertSameAnswers(
    t,
    await application({ repository: at, config: settings }),
    (await hgServe(t, at, settings)).get,
    paths,
    errors,
  );
}

t.test('changesets, logs and listings equal those of hgweb', (t) =>
  compare(
    t,
    [...upTo(16), 18, 20].flatMap((rev) =>
      ['json-rev', 'raw-rev', 'json-log', 'raw-log', 'json-file', 'raw-file', 'json-graph'].map(
        (command) => `/${command}/${rev}`,
      ),
    ),
  ),
);

t.test('every view of a file equals that of hgweb', (t) => {
  const commands = [
    'json-file',
    'raw-file',
    'json-annotate',
    'raw-annotate',
    'json-diff',
    'raw-diff',
    'json-comparison',
    'json-log',
  ];
  const needingTheFile = ['json-file', 'raw-file', 'json-annotate', 'raw-annotate'];
  return compare(
    t,
    upTo(12).flatMap((rev) => filesOf(rev).flatMap((path) => commands.map((command) => `/${command}/${rev}/${path}`))),
    { errors: { 404: REMOVED.flatMap((file) => needingTheFile.map((command) => `/${command}/${file}`)) } },
  );
});

t.test("the pages of changesets and files show what hgweb's JSON says of them", async (t) => {
  const [ours, theirs] = [
    await application({ repository: repo, config: ['extensions.readme=!'] }),
    (await hgServe(t, repo)).get,
  ];
  const assertShows = async (path, textsOf) => {
    const [page, right] = await Promise.all([ours(`/${path}`), theirs(`/json-${path}`)]);
    t.same([page.status, right.status], [200, 200], path);
    const shown = textOfPage(page.text);
    // Control characters and bytes that are not UTF-8 are shown in other ways, which have tests of their own.
    const words = textsOf(right.json).flatMap((text) => text.match(/[!-~]+/g) ?? []);
    t.same(
      words.filter((word) => !shown.includes(word)),
      [],
      path,
    );
  };
  for (const rev of [...upTo(16), 18, 20])
    await assertShows(`rev/${rev}`, ({ node, desc, files }) => [
      node.slice(0, 12),
      desc,
      ...files.map(({ file }) => file),
    ]);
  const textOf = ({ line }) => (line.startsWith('(binary:') ? '' : line);
  for (const file of upTo(12).flatMap((rev) => filesOf(rev).map((path) => `${rev}/${path}`))) {
    if (REMOVED.includes(file)) t.equal((await ours(`/file/${file}`)).status, 404, file);
    else await assertShows(`file/${file}`, ({ path, lines }) => [path.split('/').at(-1), ...lines.map(textOf)]);
  }
});

t.test('revisions resolve, or fail to, as in hgweb', (t) => {
  const node = nodeOf(repo, 4);
  const symbols = [
    'tip',
    'null',
    '-1',
    '-21',
    node,
    node.slice(0, 7),
    node.toUpperCase(),
    'v1',
    'two%20words',
    'local',
    'default',
    'release%252F2.x',
    'topic%252Fone',
    '3:9',
  ];
  const unknown = ['-2', '-22', '999', 'gone', 'nothing', '17', '19', nodeOf(repo, 19)];
  const pathsOf = (list) => list.map((symbol) => `/json-rev/${symbol}`);
  return compare(t, pathsOf(symbols), { errors: { 404: pathsOf(unknown) } });
});

const withLineRanges = (...ranges) => ranges.map((range) => `/json-log/11/src/main.py?linerange=${range}`);

t.test('names, feeds, parameters and errors are as in hgweb', (t) =>
  compare(
    t,
    [
      ...['tags', 'bookmarks', 'branches'].flatMap((command) =>
        ['json', 'raw', 'atom', 'rss'].map((style) => `/${style}-${command}`),
      ),
      ...[
        '/json-summary',
        '/raw-graph',
        '/json-graph/9?revcount=5',
        '/?cmd=listkeys&namespace=namespaces',
        '/atom-log/15',
        '/rss-log/15',
        '/atom-log/tip/src/main.py',
        '/rss-log/10/src/app.py',
        '/?style=json',
        '/?style=rss',
        '/json-shortlog/9?revcount=3',
        '/json-log?revcount=0',
        '/json-log?revcount=x',
      ],
      ...[
        '/json-file/tip/one',
        '/json-file/tip/dir/',
        '/json-manifest/3/one/two',
        '/json-log/tip/crlf.txt',
        '/json-annotate/10/src/app.py?ignorews=1',
        '/json-annotate/11/src/main.py?ignorewsamount',
      ],
      ...withLineRanges('1:2', '4:6', '28:33'),
      ...[
        '/json-log/0/src/app.py?linerange=4:6&descend',
        '/json-comparison/10/src/app.py?context=0',
        '/json-comparison/10/src/app.py?context=full',
      ],
      ...[
        'fix',
        'ODD names',
        'v1',
        '5',
        'merge()',
        'merge()&forcekw',
        'desc("re:F")',
        'grep(Fix)',
        'nothing()',
        'secret()',
        'CONCEALED',
        '(',
      ].flatMap((query) => ['json', 'raw'].map((style) => `/${style}-log?rev=${encodeURI(query)}`)),
    ],
    {
      settings: ARCHIVES,
      errors: {
        400: ['/nothing', '/?cmd=nothing', ...withLineRanges('2:1', 'x', '4:6&linerange=1:2')],
        403: ['/file/tip/../../etc/passwd', '/raw-file/tip/.hg/hgrc', ...withLineRanges('900:901')],
        404: [
          '/file/tip/nothing',
          '/annotate/tip/dir',
          '/diff/3/nothing',
          '/log/tip/nothing',
          '/archive/tip.7z',
          '/archive/2.zip/nothing',
        ],
      },
    },
  ),
);

t.test('archives have the members, modes and metadata of those of hgweb', (t) =>
  compare(
    t,
    [
      '4.tar.gz',
      '5.zip',
      '10.tar.bz2',
      'tip.tar.gz',
      '15.zip',
      '15.tar.gz',
      'v1.tar.gz',
      'topic%252Fone.zip',
      '12.zip/dir',
      '12.tar.gz/src/main.py',
    ].map((name) => `/archive/${name}`),
    { settings: ARCHIVES },
  ),
);

for (const settings of [
  ['git=1'],
  ['git=1', 'nobinary=0', 'showfunc=1', 'unified=1'],
  ['unified=0', 'nodates=1'],
  ['ignorews=1'],
  ['ignorewsamount=1', 'ignoreblanklines=1'],
]) {
  t.test(`diffs honour [diff] ${settings}`, (t) =>
    compare(
      t,
      [...upTo(12), '9:11', '11:9', '7:12'].flatMap((rev) => [`/raw-rev/${rev}`, `/json-rev/${rev}`]),
      { settings: settings.map((setting) => `diff.${setting}`) },
    ),
  );
}

for (const [view, concealed] of Object.entries({ all: [], visible: [17], immutable: [17, 19, 6] })) {
  t.test(`web.view = ${view} shows what it shows in hgweb`, (t) =>
    compare(t, ['/json-log?revcount=99', '/json-rev/17', '/json-rev/19', '/json-rev/6', '/json-branches'], {
      settings: [`web.view=${view}`],
      errors: { 404: concealed.map((rev) => `/json-rev/${rev}`) },
    }),
  );
}

t.test('an empty repository is as in hgweb, and its pages say that it is empty', async (t) => {
  const at = makeRepo();
  const data = ['log', 'rev/tip', 'rev/0', 'file/tip', 'tags', 'branches', 'graph', 'summary'];
  await compare(t, [...data.map((path) => `/json-${path}`), '/atom-log', '/raw-rev/null'], { at });
  const get = await application(at);
  for (const path of ['/', '/graph', '/file'])
    t.match(await get(path), { status: 200, text: /no changesets|no files/i }, path);
});
