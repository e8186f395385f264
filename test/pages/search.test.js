import t from 'tap';
import { hg, makeRepo, nodesOf } from '../support/hg.js';
import { application } from '../support/servers.js';
import { linkIn, textIn } from './links.js';

const repo = makeRepo([
  {
    files: { 'src/a.c': 'needle\n', 'src/b.h': 'needle\n', 'my notes.txt': 'needle\n' },
    message: 'Fix the\nbug',
    user: 'b',
  },
  { files: { 'notes.txt': 'needle\n', mac: 'one\rtwo\r\nthree\rneedle\r' }, message: 'The bug needs a fix', user: 'c' },
  { files: { 'src/a.c': null }, message: 'Say "fix" and go', user: 'a' },
]);
hg(repo, 'tag', '--local', '--rev', '0', 'old');
const get = await application(repo);
const hashesIn = ({ text }) => text.match(/(?<=class="hash">)\w+/g) ?? [];
const hashesOf = (revset) => nodesOf(repo, revset).map((node) => node.slice(0, 12));
const search = (query, command = 'log') => get(`/${command}?rev=${encodeURIComponent(query)}`);
const filesIn = ({ text }) => Array.from(text.matchAll(/<a class="path"[^>]*>(.*?)</g), ([, path]) => path);

t.test("a revset's own order is kept on the page, and any other is newest first", async (t) => {
  const ordered = ['sort(all(), user)', 'sort(all(), -user) and not 2', 'limit(sort(all(), date), 2)', 'reverse(:)'];
  for (const revset of ordered) t.same(hashesIn(await search(revset)), hashesOf(revset), revset);
  t.same(hashesIn(await search('all() and sort(:, user)')), hashesOf('reverse(all())'));
  const { entries } = (await search(ordered[0], 'json-log')).json;
  t.same(
    entries.map(({ node }) => node),
    nodesOf(repo, `reverse(${ordered[0]})`),
    "scripts get hgweb's order",
  );
});

t.test('a quoted phrase is found, even across lines', async (t) => {
  const expected = {
    '"fix the bug"': '0',
    "'the bug' needs": '1',
    '“a fix”': '1',
    'fix the bug': '1+0',
    '"fix': '2',
    '"a.c("': 'none()',
  };
  for (const [query, revset] of Object.entries(expected))
    t.same(hashesIn(await search(query)), hashesOf(revset), query);
  t.same(
    (await search('"fix"', 'json-log')).json.entries.map(({ rev }) => rev),
    [2],
    'for a script, quotes are text',
  );
});

t.test("the header's search keeps the revision and the folder, through a search in history too", async (t) => {
  for (const path of [
    '/file/old/src',
    '/file/old/src/a.c',
    '/annotate/old/src/a.c',
    '/log/old/src',
    '/grep/old/src?q=x',
  ]) {
    const { text } = await get(path);
    t.match(text, '<button formaction="/grep/old/src">In files', path);
    t.match(text, /name="at" value="old">.*name="in" value="src">/);
  }
  const { text } = await get('/log?rev=needle&at=old&in=src');
  t.same([linkIn(text, 'Files'), linkIn(text, 'Search in files')], ['/file/old', '/grep/old/src?q=needle']);
  t.same(
    filesIn(await get('/grep/old/src?rev=%22needle%22')),
    ['src/a.c', 'src/b.h'],
    'a phrase needs no quotes there',
  );
  t.equal(linkIn((await get('/compare/1/old')).text, 'Files'), '/file/old');
  t.equal(linkIn((await get('/log?rev=needle&at=nosuch')).text, 'Files'), '/file/default');
});

t.test('a search in files takes a folder and several globs, and names those that match nothing', async (t) => {
  const expected = {
    'file=src': ['src/a.c', 'src/b.h'],
    'files=*.c+*.h': ['src/a.c', 'src/b.h'],
    'files=*.c,+notes.*': ['notes.txt', 'src/a.c'],
    'files=*.{c,h}': ['src/a.c', 'src/b.h'],
    'files=my+notes.txt': ['my notes.txt'],
    'files=path:src/b.h+path:mac': ['mac', 'src/b.h'],
  };
  for (const [query, paths] of Object.entries(expected))
    t.same(filesIn(await get(`/grep/1?q=needle&${query}`)), paths, query);
  t.match(textIn((await get('/grep/1?q=needle&files=*.c+*.py')).text), 'No file matches *.py . 1 line in 1 file');
  t.same((await get('/json-grep/1/src?q=absent&files=*.c,*.txt')).json.unmatched, ['*.txt']);
});

t.test('a mistake returns the form as it was filled in', async (t) => {
  const mistakes = {
    'q=a(&re=1': [400, /regular expression cannot be used/, 'value="a("'],
    'q=needle&files=re:(': [400, /invalid pattern/, 'value="re:("'],
    'q=needle&file=nosuch': [404, /nosuch is not in revision/, 'name="file" value="nosuch"'],
  };
  for (const [query, [status, message, field]] of Object.entries(mistakes)) {
    const answer = await get(`/grep/1?${query}`);
    t.same([answer.status, message.test(answer.text), answer.text.includes(field)], [status, true, true], query);
    t.match(await get(`/json-grep/1?${query}`), { status, json: { error: message } });
  }
});

t.test('a hit lands on its line in a file with lone carriage returns', async (t) => {
  const [, path, id] = /href="(\/file[^"#]*)#(l\d+)"/.exec((await get('/grep/1/mac?q=needle')).text);
  t.match((await get(path)).text, new RegExp(`id="${id}"><a[^>]*>\\d+</a><code>needle`));
  t.equal((await get('/json-grep/1/mac?q=needle')).json.matches[0].line, 2, 'JSON counts as hg grep does');
});
