import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { RepositoryWriter } from '../../dist/config/demo/repository-writer.js';
import { hg } from '../support/hg.js';
import { randomSource } from '../support/random.js';

const WORDS =
  'request value config handler result session context path options error data name index buffer token cache'.split(
    ' ',
  );

function sourceLine(random) {
  const word = () => random.pick(WORDS);
  const kinds = [
    () => '',
    () => '',
    () => `def ${word()}_${word()}_${random.below(999)}(self, ${word()}, ${word()}=None):`,
    () => `    """Return the ${word()} of the ${word()} for this ${word()}."""`,
    () => `    if ${word()} is not None and len(${word()}) > ${random.below(99)}:`,
    () => `        ${word()} = self.${word()}_${word()}.get("${word()}", ${random.below(999)})`,
    () => `    ${word()}.${word()}(${word()}_${random.below(99)}, ${word()})`,
    () => `    return ${word()}`,
  ];
  return `${random.pick(kinds)()}\n`;
}

/** Writes a project in which a few large files take most edits, and work is merged from short branches. */
function write(root, changesets, width) {
  const random = randomSource(1);
  const writer = new RepositoryWriter(root);
  const files = new Map();
  const lines = (count) => Array.from({ length: count }, () => sourceLine(random));
  let [rev, tags] = [0, ''];

  const change = (avoided) => {
    const [contents, copies] = [{}, {}];
    const paths = [...files.keys()].filter((path) => !avoided.has(path));
    const fresh = `${random.pick(['src/core', 'src/core', 'src/plugins', 'tests', 'tests/unit', 'docs'])}/${random.pick(WORDS)}_${rev}.py`;
    if (paths.length < 12 || random.chance(0.04))
      contents[fresh] = files
        .set(fresh, lines(20 + Math.floor(random.next() ** 4 * 1200)))
        .get(fresh)
        .join('');
    else if (random.chance(0.01)) {
      const old = random.pick(paths);
      [contents[old], contents[fresh], copies[fresh]] = [
        null,
        files.set(fresh, files.get(old)).get(fresh).join(''),
        old,
      ];
      files.delete(old);
    } else {
      for (let count = 1 + Math.floor(random.next() ** 3 * 5); count > 0; count--) {
        const path = paths[Math.floor(random.next() ** 3 * paths.length)];
        const text = files.get(path);
        for (let edits = 1 + random.below(4); edits > 0; edits--)
          text.splice(random.below(text.length), random.below(6), ...lines(random.below(7)));
        contents[path] = text.join('');
      }
    }
    return { files: contents, copies };
  };
  const commit = (parents, more) => {
    const who = `dev${Math.floor(random.next() ** 2 * 60)}`;
    const message =
      `Handle the ${random.pick(WORDS)} of a ${random.pick(WORDS)}\n\n${lines(random.below(4)).join('')}`.trim();
    return writer.commit({
      message,
      user: `${who} <${who}@example.org>`,
      time: 1.3e9 + rev++ * 80_000,
      parents,
      ...more,
    });
  };

  let tip = commit([], { files: { 'README.md': '# Benchmark\n\nA made-up project.\n' } });
  for (let i = 0; i < width; i++)
    files.set(`cases/group${i % 20}/case${i % 400}/input${i}.py`, lines(10 + random.below(200)));
  if (width > 0)
    tip = commit([tip], { files: Object.fromEntries(Array.from(files, ([path, text]) => [path, text.join('')])) });
  while (rev < changesets) {
    const touched = new Set();
    let side;
    for (let left = random.chance(0.5) ? 1 + random.below(3) : 0; left > 0; left--) {
      const made = change(new Set());
      // A merge here only adds and changes files.
      for (const path of Object.keys(made.files)) if (made.files[path] === null) delete made.files[path];
      for (const path of Object.keys(made.files)) touched.add(path);
      side = commit([side ?? tip], made);
    }
    tip = commit([tip], change(touched));
    if (side) tip = commit([tip, side]);
    if (random.chance(0.02)) tip = commit([tip], { files: { '.hgtags': (tags += `${tip} v${rev}\n`) } });
  }
}

/** A seeded history, which starts with `width` files. Mercurial clones it, so that its store is like a real one. */
export function seededRepo(folder, changesets, width = 0) {
  const [draft, repo] = [join(folder, 'draft'), join(folder, `seeded-${changesets}-${width}`)];
  if (existsSync(join(repo, '.hg/hgrc'))) return repo;
  for (const old of [draft, repo]) rmSync(old, { recursive: true, force: true });
  write(draft, changesets, width);
  hg(folder, 'clone', '-q', '-U', '--pull', '--config', 'storage.revlog.reuse-external-delta-parent=no', draft, repo);
  rmSync(draft, { recursive: true });
  return repo;
}
