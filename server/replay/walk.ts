import { encodePath } from '../http/url.js';
import { repositoriesOf } from './layout.js';
import type { Peer } from './peer.js';
import type { Question } from './question.js';

interface LoggedChangeset {
  readonly node: string;
}

const ONCE = [
  ...['heads', 'branchmap', 'listkeys&namespace=bookmarks', 'listkeys&namespace=phases', 'lookup&key=tip'].map(
    (command) => `?cmd=${command}`,
  ),
  '',
  ...[
    'json-log',
    'json-graph',
    'json-tags',
    'json-bookmarks',
    'json-branches',
    'raw-tags',
    'atom-log',
    'rss-log',
    'atom-tags',
    'raw-rev/tip',
  ],
];
const ARCHIVES = ['.tar.gz', '.tar.bz2', '.zip'];

const read = (path: string): Question => ({ method: 'GET', path });

async function* aboutChangeset(old: Peer, root: string, node: string): AsyncGenerator<Question> {
  const { files = [] } = await old.json<{ files: { file: string; status: string }[] }>(`${root}json-rev/${node}`);
  const file = files.find(({ status }) => status !== 'removed')?.file;
  const commands = ['rev', 'json-rev', 'raw-rev', 'json-file'].map((command) => `${command}/${node}`);
  const ofFile = file ? ['raw-file', 'json-file', 'json-log', 'json-annotate', 'raw-diff'] : [];
  commands.push(...ofFile.map((command) => `${command}/${node}/${encodePath(file ?? '')}`));
  for (const command of commands) yield read(root + command);
}

async function* aboutRepository(old: Peer, root: string, sample: number): AsyncGenerator<Question> {
  for (const path of ONCE) yield read(root + path);
  const { node: tip, changeset_count: count = 0 } = await old.json<LoggedChangeset & { changeset_count: number }>(
    `${root}json-log?revcount=1`,
  );
  if (!tip || count === 0) return;
  for (const extension of ARCHIVES) yield read(`${root}archive/${tip}${extension}`);
  // Evenly through the history, from its last number down: one that is concealed must be so on both.
  const revs = new Set(Array.from({ length: sample }, (_, i) => Math.floor(((count - 1) * (sample - i)) / sample)));
  for (const rev of revs) {
    const { node } = await old.json<LoggedChangeset>(`${root}json-log/${rev}?revcount=1`);
    if (node) yield* aboutChangeset(old, root, node);
    else yield read(`${root}json-rev/${rev}`);
  }
}

/** Questions about each repository. One that only the new server lists may be one that the old refuses. */
export async function* walkSite(old: Peer, current: Peer, sample: number): AsyncGenerator<Question> {
  const roots = new Set([...(await repositoriesOf(old)), ...(await repositoriesOf(current))]);
  if (!roots.has('/')) yield* ['/', '/?style=raw', '/?style=json'].map(read);
  for (const root of roots) yield* aboutRepository(old, root, sample);
}
