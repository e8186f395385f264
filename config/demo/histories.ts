import type { Node } from '../../server/base/text/bytes.js';
import { DAY } from '../../server/base/text/dates.js';
import type { Commit, RepositoryWriter } from './repository-writer.js';

const USER = 'Demo <demo@example.org>';

/** Each unit's size in the base unit of its kind. */
const UNITS: Record<string, Record<string, number>> = {
  length: { metre: 1, foot: 0.3048, inch: 0.0254, yard: 0.9144, mile: 1609.344, fathom: 1.8288, furlong: 201.168 },
  mass: { kilogram: 1, pound: 0.45359237, ounce: 0.028349523125, stone: 6.35029318, tonne: 1000, carat: 0.0002 },
  time: { second: 1, minute: 60, hour: 3600, day: 86400, week: 604800, fortnight: 1209600 },
  volume: { litre: 1, gallon: 3.785411784, pint: 0.473176473, cup: 0.2365882365, barrel: 158.987294928 },
};

const CONVERT = `"""Convert between units of one kind."""

from . import tables


def convert(value, source, target):
    """Return value, given in one unit, in another."""
    table = tables.containing(source)
    return value * table[source] / table[target]
`;
const CHECK = `    if target not in table:\n        raise ValueError(f"cannot convert {source} to {target}")\n    return`;

const README = `# units

![A ruler](docs/ruler.svg)

A tiny unit converter, here to give the demo site a history with branches, merges, renames and tags.

    >>> convert(3, "foot", "metre")
    0.9144

| Kind | Table |
| --- | --- |
${Object.keys(UNITS)
  .map((kind) => `| ${kind} | [units/${kind}.py](units/${kind}.py) |`)
  .join('\n')}

Press \`t\` to go to a file, or \`?\` for the other keys.
`;

function ruler(colour: string): string {
  const marks = Array.from({ length: 23 }, (_, i) => `M${10 + i * 10} 0v${i % 5 ? 8 : 16}`).join('');
  return `<svg xmlns="http://www.w3.org/2000/svg" width="240" height="32">\n<rect width="240" height="32" rx="4" fill="${colour}"/>\n<path d="${marks}" stroke="#222"/>\n</svg>\n`;
}

/** Returns a function that commits a few days after the last time, ending near today. */
function committer(
  writer: RepositoryWriter,
  daysAgo: number,
): (message: string, parents: Node[], more?: Partial<Commit>) => Node {
  let time = Math.floor(Date.now() / 1000 / DAY - daysAgo) * DAY;
  let count = 0;
  return (message, parents, more) =>
    writer.commit({ message, parents, user: USER, time: (time += (1 + ((count++ * 7) % 11)) * DAY), ...more });
}

export function unitsHistory(writer: RepositoryWriter): void {
  const commit = committer(writer, 252);
  let tags = '';
  let tip = commit('Start a unit converter', [], {
    files: { 'convert.py': CONVERT, 'README.md': '# units\n', 'docs/ruler.svg': ruler('#ccc') },
  });
  tip = commit('Move the converter into a package', [tip], {
    files: { 'convert.py': null, 'units/convert.py': CONVERT },
    copies: { 'units/convert.py': 'convert.py' },
  });
  for (const [release, [kind, units]] of Object.entries(UNITS).entries()) {
    const rows: string[] = [];
    let side = tip;
    for (const [name, size] of Object.entries(units)) {
      rows.push(`    "${name}": ${size},\n`);
      side = commit(`${kind}: add the ${name}`, [side], {
        files: { [`units/${kind}.py`]: `"""Units of ${kind}."""\n\nSIZES = {\n${rows.join('')}}\n` },
      });
    }
    const notes = commit(`Announce units of ${kind}`, [tip], {
      files: { [`docs/news/${kind}.md`]: `# Units of ${kind}\n\n${Object.keys(units).join(', ')}.\n` },
    });
    tip = commit(`Merge units of ${kind}`, [notes, side]);
    tags += `${tip} 0.${release + 1}\n`;
    tip = commit(`Tag 0.${release + 1}`, [tip], { files: { '.hgtags': tags } });
  }
  const fix = commit(
    `Refuse to convert between kinds\n\nSince ${tip.slice(0, 12)} there are enough kinds to mix them up, which gave a bare KeyError.`,
    [tip],
    {
      branch: 'stable',
      files: {
        'units/convert.py': CONVERT.replace('    return', CHECK).replace('given in one unit', 'measured in one unit'),
      },
    },
  );
  tip = commit('Write a README, and paint the ruler', [tip], {
    files: { 'README.md': README, 'docs/ruler.svg': ruler('#f2c14e') },
  });
  writer.write('bookmarks', `${commit('Merge stable', [tip, fix])} main\n`);
}

export function notesHistory(writer: RepositoryWriter): void {
  const commit = committer(writer, 20);
  const text = '# Notes\n\nServe your own repository with `npm start -- -R PATH`.\n';
  const first = commit('Say how to serve a repository', [], { files: { 'README.md': text } });
  commit('Say how to serve many', [first], {
    files: { 'README.md': `${text}\nServe many with \`npm start -- --web-conf hgweb.config\`.\n` },
  });
}
