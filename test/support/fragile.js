import { cpSync, readFileSync, renameSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { addHistory, flags, hg, makeRepo, nodeOf, tempFolder } from './hg.js';
import { randomSource } from './random.js';

const noise = (seed, bytes) => randomSource(seed).bytes(bytes).toString('hex').replace(/.{60}/g, '$&\n');
const FOLDER = `${'long-name-'.repeat(20)}/`.repeat(4);
export const wide = (number) => `${FOLDER}f${`${number}`.padStart(4, '0')}`;

/**
 * Its changelog, manifest and large files have data files. It is long enough to have its manifests indexed.
 * Nothing is compressed, so a changed byte goes unnoticed until it is hashed.
 */
function build() {
  const large = noise(1, 150_000);
  const repo = makeRepo(
    [
      {
        files: {
          ...Object.fromEntries(Array.from({ length: 160 }, (_, i) => [wide(i), 'x'])),
          small: 'one\nPASSWORD\nthree\n',
          large: `PASSWORD\n${large}`,
          gone: noise(3, 200_000),
          lines: 'x\ny',
          'README.md': '# Heading',
        },
      },
      { files: { small: null, gone: null, moved: { data: 'one\nthree\nfour\n', copy: 'small' }, large } },
      { files: { large: `${large}appended\n`, small: 'new\n', lines: 'z\ny' }, message: 'Findable', branch: 'stable' },
      ...Array.from({ length: 130 }, (_, i) => ({
        files: { counter: `${i}\n` },
        message: i ? 'Count' : noise(2, 70_000),
      })),
    ],
    { settings: ['format.revlog-compression=zlib'], hgrc: '[storage]\nrevlog.zlib.level = 0' },
  );
  addHistory(repo, [{ files: { '.hgtags': `${nodeOf(repo, 1)} release\n` } }]);
  const censored = tempFolder();
  cpSync(repo, censored, { recursive: true });
  for (const path of ['small', 'large']) hg(censored, ...flags(['extensions.censor=']), 'censor', '-r', '0', path);
  return { repo, censored };
}

let built;

/** A repository, with the ways in which its files are harmed and mended outside any transaction. */
export function fragileRepo(root = join(tempFolder(), 'repo')) {
  built ??= build();
  cpSync(built.repo, root, { recursive: true });
  const place = (name) => join(root, '.hg/store', name);
  const whole = new Map();
  const save = (name) => whole.has(name) || whole.set(name, readFileSync(place(name)));
  /** As `cp` does it, or as `rsync` does. */
  const put = (name, bytes, byRenaming) => {
    writeFileSync(place(name) + (byRenaming ? '.new' : ''), bytes);
    if (byRenaming) renameSync(`${place(name)}.new`, place(name));
  };
  return {
    root,
    /** Changes the byte at an offset, or the last of some text. */
    flip(name, where) {
      save(name);
      const bytes = Buffer.from(whole.get(name));
      const at =
        typeof where === 'string' ? bytes.lastIndexOf(where) + where.length - 1 : Math.floor(where * bytes.length);
      if (typeof where === 'string' && !bytes.includes(where)) throw new Error(`${name} lacks ${where}`);
      bytes[at] ^= 4;
      put(name, bytes);
    },
    truncate(name, share) {
      save(name);
      put(name, whole.get(name));
      truncateSync(place(name), Math.floor(whole.get(name).length * share));
    },
    remove(name) {
      save(name);
      rmSync(place(name), { force: true });
    },
    mend(byRenaming) {
      for (const [name, bytes] of whole) put(name, bytes, byRenaming);
      whole.clear();
    },
    /** Copies in the filelogs in which the password is censored, or those in which it is not. */
    censor(isCensored = true, byRenaming = false) {
      const from = join(isCensored ? built.censored : built.repo, '.hg/store');
      for (const name of ['data/small.i', 'data/large.d', 'data/large.i'])
        put(name, readFileSync(join(from, name)), byRenaming);
    },
  };
}
