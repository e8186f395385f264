const filled =
  (piece, before = '', after = '') =>
  (size) =>
    before + piece.repeat(size / piece.length) + after;

/** `size` characters of pieces that differ by their number. */
const numbered =
  (piece, before = '', after = '') =>
  (size) => {
    let text = before;
    for (let i = 0; text.length < size; i++) text += piece(i);
    return text + after;
  };

const square = (make) => (size) => make(Math.floor(Math.sqrt(size)));
const halves = (first, second) => (size) => first(size / 2) + second(size / 2);

/** For each kind of document, texts of a given size on which a careless parser takes quadratic time or more. */
export const HOSTILE = {
  'README.rst': {
    'unclosed markup': filled(' ``a *b `c |d **e _`f [g'),
    'one long name': filled('a-', '', '_ '),
    'one long name, unended': filled('a-', '', '_x'),
    underscores: filled('a_'),
    roles: filled(':a', '', ':`b`'),
    'suffix roles': filled('`a`:b', ' `'),
    schemes: filled('http:', '', 'ö'),
    'schemes without an end': filled('-http:!', '', 'ö'),
    mail: filled('a-', '', '@'),
    'mail hosts': filled('-a@a.'),
    'angle brackets': filled(' <a', '`x', '`_'),
    spaces: filled(' ', 'a', 'b\n  c'),
    'spaces in a directive': filled(' ', '.. role:: a', 'b'),
    'a field': filled('a:', ':'),
    options: filled('-a, '),
    'options without text': filled('-a\n\n'),
    'a target': filled('a ', '.. _'),
    'a substitution': filled('a|', '.. |'),
    escapes: filled('\\'),
    tabs: filled('a\t'),
    bullets: filled('- '),
    notes: filled('.. note:: '),
    'deep lines': halves(filled('- '), filled('\n')),
    stairs: square((side) => Array.from({ length: side }, (_, i) => `|${' '.repeat(i + 1)}a\n`).join('')),
    attributions: filled(' a\n\n -- b\n\n'),
    'equal titles': filled('a\n=\n\n'),
    'contents of many titles': halves(filled('.. contents::\n'), filled('\na\n=\n')),
    'chained targets': numbered((i) => `.. _t${i}:\n`, '', '.. _z: x'),
    'a ring of aliases': numbered((i) => `t0_\n\n.. _t${i}: t${i + 1}_\n\n`),
    symbols: filled('.. [*] a\n'),
    'doubling substitutions': numbered((i) => `.. |s${i}| replace:: |s${i + 1}|\\ |s${i + 1}|\n`, '|s0|\n\n'),
    'a long name, often used': halves(filled('|a| '), filled('x', '\n\n.. |a| replace:: |', '|')),
    'a long alias, often used': halves(filled('a_ '), filled('x', '\n\n.. _a: ', '_')),
    trims: halves(filled('x'), filled('\\ |a|', '', '\n\n.. |a| unicode:: 32\n   :trim:')),
    corners: square((side) => `+-${'+'.repeat(side)}-+\n${`+|${'+'.repeat(side)}|+\n`.repeat(side)}`),
    'grid tops': filled('+---+\n'),
    'a wide simple table': halves(filled('= ', '', '=\n'), filled('a\n', '', '= =')),
    'simple tops': filled('= =\na\n\n'),
    'a ragged csv-table': halves(filled(',', '.. csv-table::\n\n '), filled('\n a')),
    'raw comments': filled('<!--', '.. raw:: html\n\n '),
    'raw attributes': numbered((i) => ` a${i}`, '.. raw:: html\n\n <a', '>'),
    'a raw name': filled('a', '.. raw:: html\n\n <'),
    'an id of hyphens': filled('1-', '', 'a\n====='),
  },
  'README.md': {
    'footnote marks': filled('[^', '[^a]: b\n\n'),
    footnotes: numbered((i) => `[^${i}]\n\n[^${i}]: a\n\n`),
    tasks: filled('- [x] a\n'),
    alerts: filled('> [!NOTE]\n\n'),
    'equal headings': filled('# a\n'),
    'nested headings': filled('a', '<h1><div>'.repeat(45)),
    'anchors before siblings': numbered((i) => `<hr id=a${i}>`),
    www: filled('www.'),
    'www words': filled('www.a '),
  },
  README: {
    www: filled('www.'),
    schemes: filled('http://'),
    mail: filled('a@b.'),
    'one word': filled('a'),
    brackets: filled(')', 'http://a'),
    addresses: filled('http://a '),
  },
};
