import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { addHistory, makeRepo, nodesOf } from '../support/hg.js';
import { randomSource } from '../support/random.js';

/* Histories that are large in one dimension each. The tip of each has `file`, by default "d/f". */

const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const filesOf = (count, make) => Object.fromEntries(times(count, make));
const named = (i) => `d/file${`${i}`.padStart(6, '0')}.txt`;
const first = { files: { 'd/f': 'first\n', 'README.md': '# Title\n' } };
/** Twenty lines, of which each version changes one. */
const version = (i) => times(20, (line) => `line ${line} ${Math.floor((i + line) / 20)}\n`).join('');
const twoTexts = (before, after) => [first, { files: { 'd/f': before } }, { files: { 'd/f': after } }];

function addNames(repo) {
  const nodes = nodesOf(repo, 'all()');
  const lines = (prefix) => nodes.map((node, rev) => `${node} ${prefix}${rev}\n`).join('');
  addHistory(repo, [{ files: { '.hgtags': lines('v'), 'd/f': 'last\n' } }]);
  writeFileSync(join(repo, '.hg/bookmarks'), lines('mark'));
}

const merges = (n) => [
  first,
  ...times(n, (i) => [
    { parents: [3 * i], files: { 'd/f': version(i) } },
    { parents: [3 * i], files: { other: `${i}` } },
    { parents: [3 * i + 1, 3 * i + 2], files: { other: `${i}` } },
  ]).flat(),
];

export const SHAPES = {
  'files in one folder': {
    n: 2000,
    commits: (n) => [
      first,
      { files: filesOf(n, (i) => [named(i), `${i}\n`]) },
      { files: { 'd/f': 'new\n', ...filesOf(n / 10, (i) => [named(10 * i), 'new\n']) } },
    ],
  },
  'files in a folder each': {
    n: 1000,
    commits: (n) => [first, { files: { 'd/f': 'new\n', ...filesOf(n, (i) => [`d/${i}/a`, `${i}\n`]) } }],
  },
  'files in a changeset each': {
    n: 500,
    commits: (n) => [first, ...times(n, (i) => ({ files: { [named(i)]: `${i}\n` } })), { files: { 'd/f': 'new\n' } }],
  },
  'depth of folders': {
    n: 40,
    file: (n) => `${'d/'.repeat(n)}f`,
    commits: (n) => [first, ...['old\n', 'new\n'].map((text) => ({ files: { [`${'d/'.repeat(n)}f`]: text } }))],
  },
  'depth of many paths': {
    n: 150,
    commits: (n) => [
      { files: { ...first.files, ...filesOf(50, (i) => [`d/${i}/${'a/'.repeat(n)}x`, 'x']) } },
      { files: { 'd/f': 'new\n' } },
    ],
  },
  'depth of history': { n: 1000, commits: (n) => [first, ...times(n, (i) => ({ files: { 'd/f': version(i) } }))] },
  'lines, a tenth of them changed': {
    n: 3000,
    commits: (n) => twoTexts(...['old', 'new'].map((word) => times(n, (i) => `${i} ${i % 10 ? '' : word}\n`).join(''))),
  },
  'lines that repeat': {
    n: 3000,
    commits: (n) =>
      twoTexts(...[1, 2].map(randomSource).map((random) => times(n, () => `${random.below(200)}\n`).join(''))),
  },
  'line length': {
    n: 50_000,
    commits: (n) => twoTexts(`${'<a> '.repeat(n / 4)}\n`, `${'<a> '.repeat(n / 8)}${'&b; '.repeat(n / 8)}\n`),
  },
  'lines of a description': {
    n: 3000,
    commits: (n) => [
      first,
      { files: { 'd/f': 'new\n' }, message: times(n, (i) => `http://x.test/${i} abcdef${i}\n`).join('') },
    ],
  },
  'heads of one root': {
    n: 500,
    commits: (n) => [first, ...times(n, (i) => ({ parents: [0], files: { 'd/f': version(i) } }))],
  },
  'heads along a line': {
    n: 500,
    commits: (n) => [
      first,
      ...times(n, (i) => ({ files: { 'd/f': version(i) } })),
      ...times(n, (i) => ({ parents: [i] })),
      { files: { 'd/f': 'last\n' } },
    ],
  },
  'names: tags, bookmarks and branches': {
    n: 500,
    commits: (n) => [first, ...times(2 * n, (i) => ({ branch: `branch${i % n}` }))],
    finish: addNames,
  },
  merges: { n: 300, commits: merges },
  'merges of tags': {
    n: 300,
    commits: (n) => [
      first,
      ...times(n, (i) => [{ parents: [0], files: { other: `${i}` } }, { parents: [2 * i, 2 * i + 1] }]).flat(),
    ],
    finish: (repo) => {
      const tags = nodesOf(repo, 'not merge()').map((node, i) => `${node} v${i}\n`);
      addHistory(repo, [{ files: { '.hgtags': tags.join(''), 'd/f': 'last\n' } }]);
    },
  },
  'renames of one file': {
    n: 300,
    file: (n) => named(n),
    commits: (n) => [
      first,
      { files: { [named(0)]: version(0) } },
      ...times(n, (i) => ({ files: { [named(i)]: null, [named(i + 1)]: { data: version(0), copy: named(i) } } })),
    ],
  },
  'renames back and forth': {
    n: 200,
    commits: (n) => {
      const move = (from, to) => ({ files: { [from]: null, [to]: { data: version(0), copy: from } } });
      return [first, ...times(n, () => [move('d/f', 'd/g'), move('d/g', 'd/f')]).flat()];
    },
  },
  'renames in one changeset': {
    n: 500,
    commits: (n) => [
      { files: { ...first.files, ...filesOf(n, (i) => [`old/${i}`, `${i}\n`]) } },
      {
        files: {
          'd/f': 'new\n',
          ...filesOf(n, (i) => [`old/${i}`, null]),
          ...filesOf(n, (i) => [named(i), { data: `${i}\n`, copy: `old/${i}` }]),
        },
      },
    ],
  },
  'markers: amends of one changeset': {
    n: 300,
    commits: (n) => [
      first,
      ...times(n, (i) => ({ parents: [0], files: { 'd/f': version(i) }, ...(i > 0 && { rewrites: i }) })),
    ],
  },
  'markers: rivals for one changeset': {
    n: 300,
    commits: (n) => [
      first,
      { files: { 'd/f': 'old\n' } },
      ...times(n, (i) => ({ parents: [0], files: { 'd/f': version(i) }, rewrites: 1 })),
    ],
  },
  'markers: an amend long ago': {
    n: 300,
    commits: (n) => {
      const files = filesOf(n, (i) => [named(i), `${i}\n`]);
      return [
        first,
        { files },
        { parents: [0], files, rewrites: 1 },
        ...times(n, () => ({})),
        { files: { 'd/f': 'new\n' } },
      ];
    },
  },
  'markers: a rebase of many changesets': {
    n: 300,
    commits: (n) => {
      const change = (i) => ({ 'd/f': version(i), [named(i)]: `${i}\n` });
      const rebased = times(n, (i) => ({ parents: [i ? n + i : 0], files: change(i), rewrites: i + 1 }));
      return [first, ...times(n, (i) => ({ files: change(i) })), ...rebased];
    },
  },
  'markers: an amend of many files': {
    n: 1000,
    commits: (n) => {
      const files = { 'd/f': 'new\n', ...filesOf(n, (i) => [named(i), `${i}\n`]) };
      return [first, { files }, { parents: [0], files, rewrites: 1 }];
    },
  },
};

/** Every command, in each style that does other work. */
export function pathsFor(file) {
  const folder = file.slice(0, file.lastIndexOf('/'));
  const pages = [
    'summary',
    'log',
    'shortlog',
    'graph',
    'tags',
    'bookmarks',
    'branches',
    'rev/tip',
    'compare/0/tip',
    'files/tip',
  ]
    .concat(['file/tip', `file/tip/${folder}`, `log/tip/${folder}`, 'log?rev=absent', 'grep/tip?q=absent', 'subrepos'])
    .concat(['file', 'annotate', 'diff', 'comparison', 'log'].map((command) => `${command}/tip/${file}`))
    .concat([`log/tip/${file}?follow=1&patch=1`, `log/tip/${file}?linerange=1:1`]);
  const revsets = [
    'branchpoint()',
    'unstable()',
    'extinct()',
    'ancestor(head())',
    'commonancestors(head())',
    'only(tip)',
    'sort(all(),topo)',
    'adds("glob:**")',
    'follow(d,tip)',
  ];
  return [
    ...pages.flatMap((page) => [page, `json-${page}`]),
    ...revsets.map((revset) => `json-log?offset=100000&rev=${encodeURIComponent(revset)}`),
    ...[
      'atom-log',
      'atom-tags',
      `atom-log/tip/${file}`,
      'raw-rev/tip',
      `raw-file/tip/${file}`,
      'archive/tip.zip',
      'archive/tip.tar.gz',
    ],
    ...[
      'heads',
      'branchmap',
      'listkeys&namespace=bookmarks',
      'listkeys&namespace=phases',
      'getbundle',
      'stream_out',
    ].map((command) => `?cmd=${command}`),
  ].map((path) => `/${path}`);
}

/** A shape at one size, built in a folder unless it is there already. */
export function shapedRepo(folder, name, n) {
  const { commits, finish, file = () => 'd/f' } = SHAPES[name];
  const repo = join(folder, `${name.replace(/\W+/g, '-')}-${n}`);
  if (!existsSync(join(repo, 'built'))) {
    rmSync(repo, { recursive: true, force: true });
    makeRepo(commits(n), { at: repo, hgrc: '[web]\nallow-archive = zip gz\n[server]\ncompressionengines = none' });
    finish?.(repo);
    writeFileSync(join(repo, 'built'), '');
  }
  return { repo, paths: pathsFor(file(n)) };
}
