import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import t from 'tap';
import {
  applyDeltas,
  decodeSavedText,
  HgwebError,
  hunkHeader,
  parseHgrc,
  parseMarkers,
} from '../../dist/server/internals.js';
import { makeRepo, nodeOf } from '../support/hg.js';
import { editText, randomSource } from '../support/random.js';
import { application } from '../support/servers.js';

const ROUNDS = Number(process.env.FUZZ_ROUNDS ?? 1);
const SEED = Number(process.env.FUZZ_SEED ?? 11);
const random = randomSource(SEED);

function mutate(bytes) {
  const copy = Buffer.from(bytes);
  if (random.chance(0.15)) return copy.subarray(0, random.below(copy.length));
  for (let n = 1 + random.below(3); n > 0; n--)
    copy[random.below(copy.length)] = random.pick([0, 1, 0x7f, 0xff, random.below(256)]);
  return copy;
}

/** Whether it returns, or throws one of our own errors. */
function failsCleanly(parse) {
  try {
    parse();
  } catch (error) {
    if (!(error instanceof HgwebError)) throw error;
  }
  return true;
}

const untyped = (get) => get.logs.filter(({ stack }) => stack).map(({ url, stack }) => `${url} ${stack}`);
const joined = (pieces, count) => Array.from({ length: 1 + random.below(count) }, () => random.pick(pieces)).join('');

let text = editText(random, 'start\n'.repeat(30));
const history = Array.from({ length: 8 }, (_, i) => ({
  files: { a: (text = editText(random, text)), [`d/${i}`]: i ? { data: text, copy: 'a' } : 'x' },
}));
const make = (compression) =>
  makeRepo([...history, { parents: [6], rewrites: 7, files: { a: text } }], {
    settings: [`format.revlog-compression=${compression}`],
  });

for (const compression of ['zstd', 'zlib']) {
  t.test(`a damaged ${compression} store gives typed errors, and never wrong bytes`, async (t) => {
    const repo = make(compression);
    const get = await application({
      repository: repo,
      config: ['web.allow-archive=zip', 'web.max-revision-size=8M', 'diff.git=1'],
    });
    const node = nodeOf(repo, 6);
    const downloads = [`/raw-file/${node}/a`, `/raw-file/${node}/d/3`, `/raw-rev/${node}`, `/archive/${node}.zip/d`];
    const right = await Promise.all(downloads.map(async (path) => (await get(path)).bytes));
    const store = join(repo, '.hg/store');
    const files = [
      ...readdirSync(store, { recursive: true }).filter((name) => name.endsWith('.i')),
      'obsstore',
      'phaseroots',
      '00changelog.i',
      '00manifest.i',
      'data/a.i',
    ];
    const wrong = [];
    let refusals = 0;
    for (let round = 0; round < 400 * ROUNDS; round++) {
      const file = join(store, random.pick(files));
      const original = readFileSync(file);
      writeFileSync(file, mutate(original));
      // A new hgrc makes the application open the repository afresh, with nothing cached.
      writeFileSync(join(repo, '.hg/hgrc'), `#${'-'.repeat(round % 500)}`);
      for (const [i, path] of downloads.entries()) {
        const { status, bytes } = await get(path);
        if (status === 200 && !bytes.equals(right[i])) wrong.push([round, file, path]);
        if (status !== 200) refusals++;
      }
      for (const path of [
        '/',
        '/graph',
        `/annotate/${node}/d/5`,
        `/log/${node}/a`,
        `/file/${node}/d`,
        '/?cmd=getbundle',
      ])
        await get(path);
      writeFileSync(file, original);
    }
    t.same(wrong, []);
    t.same(untyped(get), []);
    t.ok(refusals > 100, 'the damage was met');
  });
}

t.test('a negative length in an index is reported as damage', async (t) => {
  const repo = makeRepo([{ files: { a: 'text' } }]);
  const file = join(repo, '.hg/store/data/a.i');
  const TEXT_LENGTH_AT = 12;
  writeFileSync(file, readFileSync(file).fill(0xff, TEXT_LENGTH_AT, TEXT_LENGTH_AT + 1));
  const get = await application({ repository: repo });
  for (const path of ['/raw-file/tip/a', '/?cmd=getbundle']) {
    await get(path);
    t.match(JSON.stringify(get.logs.splice(0)), /negative length/, path);
  }
});

t.test('deltas, markers and hgrc files give typed errors', async (t) => {
  const options = { seed: SEED, numRuns: 3000 * ROUNDS };
  const hunk = fc
    .tuple(fc.nat(40), fc.nat(40), fc.uint8Array({ maxLength: 9 }))
    .map(([start, end, data]) => Buffer.concat([hunkHeader(start, end, data.length), data]));
  const delta = fc.array(fc.oneof(hunk, fc.uint8Array({ maxLength: 14 })), { maxLength: 2 }).map(Buffer.concat);
  t.doesNotThrow(() =>
    fc.assert(
      fc.property(fc.array(delta, { maxLength: 4 }), (deltas) =>
        failsCleanly(() => applyDeltas(Buffer.alloc(40), deltas)),
      ),
      options,
    ),
  );
  t.doesNotThrow(() =>
    fc.assert(
      fc.property(fc.nat(2), fc.uint8Array({ maxLength: 200 }), (version, bytes) =>
        failsCleanly(() => parseMarkers(Buffer.of(version, ...bytes))),
      ),
      options,
    ),
  );
  const hgrc = Buffer.from('[web]\nname = a\n  b\n%include x\n%unset name\n# c\n');
  t.doesNotThrow(() =>
    Array.from({ length: options.numRuns }, () =>
      failsCleanly(() => parseHgrc(decodeSavedText(mutate(hgrc)).text, 'hgrc')),
    ),
  );
});

t.test('odd URLs, revsets and wire arguments give no server error', async (t) => {
  const repo = make('zstd');
  const get = await application({ repository: repo, config: ['web.allow-archive=gz zip'] });
  const node = nodeOf(repo, 3);
  const commands =
    'log rev file raw-file annotate diff comparison compare archive graph static help files subrepos json-log atom-log raw-graph rss-file tags manifest'.split(
      ' ',
    );
  const parts = [
    '/',
    '/',
    '/',
    'tip',
    '3',
    '-1',
    'null',
    ':',
    'a',
    'd',
    '..',
    '.',
    '%',
    '%00',
    '%E9',
    '%2F',
    '%0A',
    '.zip',
    '__proto__',
    'constructor',
    node,
    '9'.repeat(30),
    'x'.repeat(300),
  ];
  const params = [
    'revcount',
    'rev',
    'node',
    'file',
    'filenode',
    'manifest',
    'linerange',
    'context',
    'offset',
    'style',
    'branch',
    'patch',
    'follow',
    'from',
    'q',
    'sort',
    'cmd',
    'mf',
    'f',
  ];
  const revset = [
    '(',
    ')',
    ',',
    '"',
    "'",
    '\\',
    ' and ',
    ' or ',
    'not ',
    '::',
    ':',
    '-',
    '^',
    '~',
    '%',
    '#',
    '##',
    '[',
    ']',
    '=',
    'g',
    '1',
    '-9',
    '99999999999',
    'null',
    'tip',
    'a',
    '"[z-a"',
    '"{"',
    '"\\x00"',
    'constructor',
  ];
  revset.push(
    ...'all ancestors sort date file follow followlines limit matching id rev branch filelog only ancestor stack expectsize extra tag heads p2 successors'
      .split(' ')
      .flatMap((name) => [`${name}(`, `${name}(1)`, `${name}(null)`]),
  );
  const wire =
    'known lookup between branches batch getbundle changegroup changegroupsubset listkeys heads stream_out'.split(' ');
  const argument = [
    '&nodes=',
    '&pairs=',
    '&heads=',
    '&common=',
    '&roots=',
    '&bases=',
    '&key=',
    '&cmds=',
    '&namespace=',
    '&listkeys=',
    '&bundlecaps=HG20,bundle2=',
    '&stream=1',
    '&phases=1',
    'known+',
    'batch+',
    ';',
    '+',
    '-',
    '=',
    '%',
    '0'.repeat(40),
    node,
    'f'.repeat(40),
    '__proto__',
  ];
  const failed = [];
  for (let round = 0; round < 2500 * ROUNDS; round++) {
    for (const url of [
      `/${random.pick(commands)}/${joined(parts, 5)}?${random.pick(params)}=${joined(parts, 3)}`,
      `/json-log?rev=${encodeURIComponent(joined(revset, 7))}`,
      `/?cmd=${random.pick(wire)}${joined(argument, 6).replace(/^(?!&)/, '&')}`,
    ]) {
      if ((await get(url)).status >= 500) failed.push(url);
    }
  }
  t.same(failed.slice(0, 10), []);
  t.same(untyped(get).slice(0, 3), []);
});
