import t from 'tap';
import { assertSameAnswers, encodePath } from '../support/compare.js';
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

async function compare(t, paths, settings = [], at = repo) {
  await assertSameAnswers(
    t,
    await application({ repository: at, config: settings }),
    (await hgServe(t, at, settings)).get,
    paths,
  );
}

t.test('changesets, logs and listings equal those of hgweb', (t) =>
  compare(
    t,
    [...upTo(16), 18, 20].flatMap((rev) =>
      ['json-rev', 'raw-rev', 'json-log', 'raw-log', 'json-file', 'raw-file', 'json-graph', 'rev'].map(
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
    'file',
  ];
  return compare(
    t,
    upTo(12).flatMap((rev) => filesOf(rev).flatMap((path) => commands.map((command) => `/${command}/${rev}/${path}`))),
  );
});

t.test('revisions resolve, or fail to, as in hgweb', (t) => {
  const node = nodeOf(repo, 4);
  const symbols = [
    'tip',
    'null',
    '-1',
    '-2',
    '-21',
    '-22',
    '999',
    node,
    node.slice(0, 7),
    node.toUpperCase(),
    'v1',
    'two%20words',
    'gone',
    'local',
    'default',
    'release%252F2.x',
    'topic%252Fone',
    'nothing',
    '17',
    '19',
    nodeOf(repo, 19),
    '3:9',
  ];
  return compare(
    t,
    symbols.map((symbol) => `/json-rev/${symbol}`),
  );
});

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
      ...['1:2', '4:6', '28:33', '2:1', 'x', '900:901', '4:6&linerange=1:2'].map(
        (range) => `/json-log/11/src/main.py?linerange=${range}`,
      ),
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
      ...[
        '/nothing',
        '/?cmd=nothing',
        '/file/tip/nothing',
        '/annotate/tip/dir',
        '/diff/3/nothing',
        '/log/tip/nothing',
        '/file/tip/../../etc/passwd',
        '/raw-file/tip/.hg/hgrc',
        '/archive/tip.7z',
        '/archive/2.zip/nothing',
      ],
    ],
    ARCHIVES,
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
    ARCHIVES,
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
      settings.map((setting) => `diff.${setting}`),
    ),
  );
}

for (const view of ['all', 'visible', 'immutable']) {
  t.test(`web.view = ${view} shows what it shows in hgweb`, (t) =>
    compare(
      t,
      ['/json-log?revcount=99', '/json-rev/17', '/json-rev/19', '/json-rev/6', '/json-branches'],
      [`web.view=${view}`],
    ),
  );
}

t.test('an empty repository is as in hgweb', (t) =>
  compare(
    t,
    [
      '/',
      '/json-log',
      '/json-rev/tip',
      '/json-rev/0',
      '/json-file/tip',
      '/json-tags',
      '/json-branches',
      '/json-graph',
      '/json-summary',
      '/atom-log',
      '/raw-rev/null',
      '/graph',
      '/file',
    ],
    [],
    makeRepo(),
  ),
);
