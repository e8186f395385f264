import t from 'tap';
import { makeRepo } from '../support/hg.js';
import { editText, randomSource } from '../support/random.js';
import { application } from '../support/servers.js';

/** Bytes as `makeRepo` takes them. */
const escaped = (bytes) =>
  Array.from(bytes, (byte) => String.fromCharCode(byte < 0x80 ? byte : 0xdc00 + byte)).join('');
const little = (text) => escaped(Buffer.from(`\ufeff${text}`, 'utf16le'));
const big = (text) => escaped(Buffer.from(`\ufeff${text}`, 'utf16le').swap16());

// One byte of 上 is that of a newline.
const random = randomSource(4);
const texts = ['上 one\r\n'.repeat(30)];
while (texts.length < 6) texts.push(editText(random, texts.at(-1)).replace('return', '上 <é>'));
const historyIn = (encode) =>
  texts.map((text, rev) => ({
    files:
      rev === 3 ? { old: null, new: { data: encode(text), copy: 'old' } } : { [rev < 3 ? 'old' : 'new']: encode(text) },
  }));
const plain = await application(makeRepo(historyIn((text) => text)));

const PAGES = [
  'file/5/new',
  'annotate/5/new',
  'annotate/5/new?ignorews=1',
  'rev/0',
  'rev/3',
  'rev/4?expand=l1.',
  'compare/0/5',
];
PAGES.push('diff/2/old?view=split', 'comparison/3/new', 'log/5/new?patch=1&linerange=3:9', 'grep/5?q=%E4%B8%8A');
const mainOf = ({ text }) => /<main.*<\/main>/s.exec(text)[0].replace(/[0-9a-f]{12,40}|[\d.]+ (Ki)?B/g, '');

for (const [name, encode] of Object.entries({ little, big })) {
  t.test(`${name}-endian UTF-16 is on every page what the same text is in UTF-8`, async (t) => {
    const get = await application(makeRepo(historyIn(encode)));
    for (const page of PAGES) t.equal(mainOf(await get(`/${page}`)), mainOf(await plain(`/${page}`)), page);
    for (const page of ['json-file/5/new', 'raw-annotate/5/new', 'json-comparison/5/new', 'raw-rev/5'])
      t.match((await get(`/${page}`)).text, /binary/i, `${page} is hgweb's`);
  });
}

t.test('a change of encoding is named, and a binary file that starts like UTF-16 stays binary', async (t) => {
  const get = await application(
    makeRepo([{ files: { a: little('one\n') } }, { files: { a: 'one\n', b: little('binary\0data') } }]),
  );
  t.match((await get('/rev/1')).text, /Only the encoding changed.*A binary file/s);
});
