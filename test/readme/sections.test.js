import { parse, serialize } from 'parse5';
import t from 'tap';
import { Document, parsedWhole, sanitized, Sections } from '../../dist/server/internals.js';
import { randomSource } from '../support/random.js';

const ROUNDS = 150 * Number(process.env.FUZZ_ROUNDS ?? 1);
const ROOM = 2 << 20;

const ORDINARY = [
  (n) => `## Version ${n % 30}`,
  (n) => `${n}.0 / 2020\n=====`,
  (n) => `Part ${n % 9}\n---`,
  (n) => `${n % 3}. listed\n---`,
  (n) => `# [Linked ${n}][ref${n % 5}] *title* é`,
  (n) => `* fixed [#${n}](https://example.org/${n}) and \`<b>\`\n* more\n  continued`,
  (n) => `1. one\n\n   two ${n}`,
  (n) => `See [ref${n % 7}], [near](docs/a.md#b), [up](#version-${n % 40}) and [__proto__].`,
  (n) => `[ref${n % 6}]: https://example.org/${n} "Title ${n}"`,
  (n) => `> [REF${n % 7}]: <in/quote${n}>\n> [!NOTE]\n> quoted`,
  () => '```sh\n\n# a comment\n\nText\n---\n[ref6]: /fenced\n```',
  () => '| a | b |\n|:-|-:|\n| 1 | www.example.org |',
  () => 'a | b\n---',
  () => '- [x] done\n- [ ] שלום',
  () => '![badge](https://example.org/b.svg) ![own](b.png) [x](javascript:alert(1))',
  (n) => `<a name="n${n % 4}"></a><!-- closed --> <kbd>k</kbd>\0`,
  () => '    indented\r\n    code',
  (n) =>
    `v${n} - a release with no heading\n\n* "Quoted" & <https://example.org/?a=${n}&b="> ~~gone~~ \\<pre\\> \`<a href="x\``,
  (n) => `${n}) [titled](https://example.org/ '">') [other](ftp://example.org/)  \n   \`\`\`j"s\n   <pre>\n   \`\`\``,
  () => '~~~c++ more\n/[^a]/ "b"\n~~~',
  () => 'Words that fill the document, so that it is long enough to be parted at all. '.repeat(6),
];
const UNCLOSED = [
  ...[
    '```',
    '~~~~',
    '  ```',
    '- ```',
    '> ```',
    '<!--',
    '-->',
    '<details>',
    '</details>',
    '<b>',
    '</b>',
    '<pre>',
    '</pre>',
  ],
  ...[
    '<script>',
    '</script>',
    '<table><tr><td>',
    '</table>',
    '<p>open',
    '<a href="x',
    '<textarea>',
    '<svg>',
    '<h1>',
    '<div title="',
    '<xmp>',
    '<div><a href="x">',
    '<?',
  ],
];

/** As a browser reads it, whichever characters were escaped, and with the addresses that lead into the repository. */
function pageOf(tree, outside = false) {
  const { pieces, inner } = new Document(tree, 'docs/README.md', outside);
  return serialize(parse(pieces.join('URL'))).replaceAll('\n', '') + JSON.stringify(inner);
}

t.test('plain blocks come out as the sanitizer would leave them, whatever HTML is open around them', async (t) => {
  const random = randomSource(3);
  // The parser of HTML would reopen this in each later paragraph.
  const openers = UNCLOSED.filter((tag) => !/^<(b|h1)>|<a /.test(tag));
  let apart = 0;
  for (let round = 0; round < 4 * ROUNDS; round++) {
    const block = () => (random.chance(0.1) ? random.pick(openers) : random.pick(ORDINARY)(random.below(1000)));
    const parsed = parsedWhole(Array.from({ length: 12 }, block).join('\n\n'), ROOM);
    const tree = parsed.sanitize();
    apart += JSON.stringify(tree).includes('"type":"raw"');
    const [mine, right] = [tree, sanitized(parsed.write(), ROOM)].map((one) => pageOf(one));
    if (mine !== right) return t.equal(mine, right, `round ${round}`);
  }
  t.ok(apart > 2 * ROUNDS, `${apart} documents had plain blocks`);
});

t.test('a document that is rendered in sections equals the whole, however it is edited', async (t) => {
  const random = randomSource(7);
  const block = () => random.pick(ORDINARY)(random.below(1000));
  const counts = { joined: 0, whole: 0, different: [] };
  let blocks;
  for (let round = 0; round < ROUNDS; round++) {
    if (round % 5 === 0) blocks = Array.from({ length: 160 }, block);
    for (let edits = 0; edits < 4; edits++) blocks.splice(random.below(blocks.length), random.below(2), block());
    const edited = blocks.slice();
    while (random.chance(0.45)) edited.splice(random.below(edited.length), 0, random.pick(UNCLOSED));
    const text = edited.map((one, i) => one + (i % 11 ? '\n\n' : '\n')).join('');
    const outside = round % 7 === 0;
    const sections = Sections.of(text, ROOM);
    const tree = sections?.tree();
    sections?.keep();
    counts[tree ? 'joined' : 'whole']++;
    if (tree && pageOf(tree, outside) !== pageOf(parsedWhole(text, ROOM).sanitize(), outside))
      counts.different.push(round);
  }
  t.same(counts.different, []);
  t.ok(counts.joined > ROUNDS / 2 && counts.whole > ROUNDS / 20, JSON.stringify(counts));
});

t.test('a new entry of a changelog is all that is rendered, unless it changes what a label means', async (t) => {
  const entries = Array.from({ length: 2000 }, (_, i) => `## 1.${i}\n\n* Mended [fault] number ${i}.\n\n`).join('');
  const render = (text) => {
    const sections = Sections.of(text, ROOM);
    const result = [sections.newLength, pageOf(sections.tree(), false)];
    sections.keep();
    return result;
  };
  t.ok(render(entries)[0] >= entries.length);
  t.ok(render(`## 2.0\n\n* New.\n\n${entries}`)[0] < entries.length / 10);
  const bare = entries.replaceAll('## ', 'v').replace('number', '`/[^a]/`');
  render(bare);
  t.ok(
    render(`v2.0\n\n* New.\n\n${bare}`)[0] < bare.length / 10,
    'even with no heading, and with what looks like a footnote',
  );
  for (const target of ['first', 'second'])
    t.equal(render(`[fault]: https://example.org/${target}\n\n${entries}`)[1].split(target).length, 2001);
});

t.test('sections share one room, though the sanitizer drops what fills it', async (t) => {
  const repeated = (body) => Array.from({ length: 400 }, (_, i) => `# h${i}\n\n${body}\n\n`).join('');
  const texts = [
    `[x]: foo:${'A'.repeat(40_000)}\n\n${repeated('[x]')}`,
    repeated(`<p><font color="${'a'.repeat(150)}">${'<p>x'.repeat(35)}</font>`),
  ];
  for (const text of texts) t.equal(Sections.of(text, ROOM).tree(), undefined);
});
