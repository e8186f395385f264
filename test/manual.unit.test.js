import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import MarkdownIt from 'markdown-it';
import t from 'tap';
import { ROOT } from './support/hg.js';

const MANUAL = readdirSync(join(ROOT, 'docs')).flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : []));
const tokensOf = (page) => new MarkdownIt().parse(readFileSync(join(ROOT, page), 'utf8'), {});

const linksOf = (page) =>
  tokensOf(page)
    .flatMap(({ children }) => children ?? [])
    .flatMap((token) => token.attrGet('href') ?? token.attrGet('src') ?? [])
    .filter((link) => !/^https?:/.test(link));

/** As GitHub makes them from the headings. */
const anchorsOf = (page) =>
  tokensOf(page).flatMap(({ type }, i, tokens) =>
    type === 'heading_open'
      ? tokens[i + 1].content
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-')
      : [],
  );

t.test('every link in the manual leads to a file and a heading that exist', async (t) => {
  const anchors = new Map(['README.md', ...MANUAL].map((page) => [page, anchorsOf(page)]));
  for (const page of anchors.keys()) {
    const broken = linksOf(page).filter((link) => {
      const [path, anchor] = link.split('#');
      const target = path ? join(dirname(page), path) : page;
      return !existsSync(join(ROOT, target)) || (anchor && !anchors.get(target).includes(anchor));
    });
    t.same(broken, [], page);
  }
});

t.test('the README links to every page of the manual', async (t) => {
  const linked = linksOf('README.md');
  t.ok(MANUAL.length > 10);
  t.same(
    MANUAL.filter((page) => !linked.includes(page)),
    [],
  );
});
