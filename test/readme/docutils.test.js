import { readdirSync, readFileSync } from 'node:fs';
import t from 'tap';
import { docutilsHtml, outline } from './docutils.js';
import { rendered } from './pages.js';

const FOLDER = new URL('documents/', import.meta.url);
const names = readdirSync(FOLDER);
const sources = names.map((name) => readFileSync(new URL(name, FOLDER), 'utf8'));
const pages = await rendered('README.rst', sources);

for (const [i, name] of names.entries())
  t.test(`${name} has the words, tables, lists and links that docutils gives it`, async (t) => {
    const [ours, theirs] = [outline(pages[i]), outline(docutilsHtml(sources[i]))];
    t.ok(theirs.words.length > 20);
    for (const part of ['words', 'tables', 'lists', 'links']) t.strictSame(ours[part], theirs[part], part);
  });

t.test("a section has docutils' id", async (t) => {
  const titles = ['Usage', 'Usage', '2. Go on, then!', 'Straße & Œuvre', '日本語', 'Ελληνικά', 'a_b.c ``d``', 'Usage'];
  const source = `Text\n\n${titles.map((title) => `${title}\n${'='.repeat(30)}\n\nText\n\n`).join('')}`;
  const idsIn = (html, pattern) => Array.from(html.matchAll(pattern), ([, id]) => id);
  const [html] = await rendered('README.rst', [source]);
  const theirs = idsIn(docutilsHtml(source), /<section id="(.*?)"/g);
  t.equal(theirs.length, titles.length);
  t.strictSame(idsIn(html, /<h1 id="md-(.*?)"/g), theirs);
});
