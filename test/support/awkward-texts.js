import { randomSource } from './random.js';

/* Texts that cost far more than their size suggests. Each is made at about a given number of bytes. */

const filled = (unit) => (size) => unit.repeat(size / unit.length);
const table = `${'|a'.repeat(256)}|\n${'|-'.repeat(256)}|\n${'|x|\n'.repeat(256)}\n`;
const numbers = (distinct) => (size, seed) => {
  const random = randomSource(seed);
  return Array.from({ length: size / 4 }, () => `${random.below(distinct)}\n`).join('');
};

/** For a file, a description or a user. Another `seed` gives a text to compare it with. */
export const TEXTS = {
  'few distinct lines': numbers(200),
  'two distinct lines': numbers(2),
  'empty lines': (size, seed) => `a${'\n'.repeat(size)}${seed}`,
  'carriage returns': (size, seed) => `a${'\r'.repeat(size)}${seed}`,
  'markup characters': (size, seed) => filled('&<"')(size) + seed,
  'one word': (size, seed) => filled('a')(size) + seed,
  spaces: (size, seed) => `a${filled(' ')(size)}${seed}`,
  'bytes that are not UTF-8': (size, seed) => filled('\udcff')(size) + seed,
  'hashes and addresses': (size, seed) => filled('abcdef0 http://a.b/(). ')(size) + seed,
};

export const DOCUMENTS = {
  'README.md': {
    'tables that are filled up': filled(table),
    brackets: filled('[a]('),
    emphasis: filled('*a **b '),
    quotes: filled('>'),
    attributes: (size) => `<a ${Array.from({ length: size / 6 }, (_, i) => `a${i}`).join(' ')}>`,
    addresses: filled('a@b.c.'),
    'unclosed tags': filled('<b><i>\n\nx'),
  },
  'README.rst': {
    'unclosed markup': filled(' ``a *b `c'),
    indentation: (size) => Array.from({ length: Math.sqrt(2 * size) }, (_, i) => `${' '.repeat(i)}- a\n`).join(''),
    'a grid': filled(`${'+-'.repeat(200)}+\n${'|a'.repeat(200)}|\n`),
  },
};
