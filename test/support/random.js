/** A seeded source of random choices. */
export function randomSource(seed) {
  let state = Math.imul(seed, 0x9e3779b1) | 1;
  const next = () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
  const below = (count) => Math.floor(next() * count);
  return {
    next,
    below,
    chance: (share) => next() < share,
    pick: (items) => items[below(items.length)],
    bytes: (length) => Buffer.from(Uint8Array.from({ length }, () => below(256))),
  };
}

/** Few distinct lines, so that there is often more than one way to pair them. */
function randomLine(random) {
  const word = random.pick([
    '',
    '',
    '}',
    'a',
    'b',
    'if (x) {',
    'return  y;',
    'return y;',
    '\treturn y; ',
    `line ${random.below(40)}`,
    `function f${random.below(9)}()`,
  ]);
  return `${word}\n`;
}

export function editText(random, text) {
  const lines = text.match(/.*\n|.+/g) ?? [];
  for (let edits = 1 + random.below(3); edits > 0; edits--) {
    const added = random.chance(0.15)
      ? lines.splice(random.below(lines.length), 4)
      : Array.from({ length: random.below(lines.length < 10 ? 15 : 5) }, () => randomLine(random));
    lines.splice(random.below(lines.length + 1), random.below(3), ...added);
  }
  return lines.join('') + (random.chance(0.1) ? 'no newline' : '');
}

/** A history with merges, renames, copies, named branches, and secret and hidden changesets. */
export function randomHistory(random, length) {
  const states = [];
  return Array.from({ length }, (_, rev) => {
    const usable = states.flatMap((state, at) => (state.concealed ? [] : at));
    const first = rev === 0 ? -1 : random.pick(usable.slice(-4));
    const second = random.chance(0.3) ? random.pick(usable.slice(-8)) : undefined;
    const isMerge = second !== undefined && second !== first;
    const tree = { ...states[first]?.tree };
    const files = {};
    const write = (path, data, more) => (files[path] = { data: (tree[path] = data), ...more });

    for (const [path, theirs] of Object.entries(isMerge ? states[second].tree : {})) {
      const half = (text, part) =>
        text
          .split(/(?<=\n)/)
          .filter((_, i, all) => i < all.length / 2 === part)
          .join('');
      if (tree[path] !== theirs)
        write(path, path in tree && random.chance(0.6) ? half(tree[path], true) + half(theirs, false) : theirs);
    }
    const paths = Object.keys(states[first]?.tree ?? {}).filter((path) => !(path in files));
    const action = paths.length < 2 ? 0 : random.below(12);
    const [path, fresh] = [
      random.pick(paths),
      `${random.pick(['', 'src/', 'src/lib/', 'docs/'])}file${rev}.${random.pick(['c', 'txt'])}`,
    ];
    if (action === 0) write(fresh, editText(random, ''));
    else if (action <= 2) write(fresh, random.chance(0.5) ? tree[path] : editText(random, tree[path]), { copy: path });
    else if (action === 4) write(path, `the same text, wherever it is written\n${path}\n`);
    else if (action > 4) write(path, editText(random, tree[path]), random.chance(0.1) ? { flags: 'x' } : {});
    if (action === 1 || action === 3) [files[path]] = [null, delete tree[path]];

    const fate = rev > 3 ? random.below(14) : 9;
    const branch = random.chance(0.2)
      ? random.pick(['default', 'stable', 'next'])
      : (states[first]?.branch ?? 'default');
    states.push({ tree, branch, concealed: fate < 2 });
    const user = random.pick(['Ann <ann@example.org>', 'Bob <bob@example.org>', 'carl']);
    const date = [1400000000 + rev * 40 * 86400 + random.below(9e6), 0];
    const message = `${random.pick(['Fix', 'Add', 'Tidy'])} number ${rev}`;
    return {
      parents: isMerge ? [first, second] : [first],
      files,
      branch,
      user,
      date,
      message,
      secret: fate === 0,
      pruned: fate === 1,
      extra: random.chance(0.05) ? { close: '1' } : {},
    };
  });
}
