import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { addHistory, hg, makeRepo } from '../support/hg.js';
import { randomSource } from '../support/random.js';
import { application } from '../support/servers.js';

const NAMES = ['Ann', 'ann', 'Zoë  B', '"Q, R"', 'C#'];
const EMAILS = ['<a@x.org>', '<A@x.org>', '<b@x.org>', '<c@y.org>', '<local>', '<>'];
const unescaped = (html) => html.replaceAll('&lt;', '<').replaceAll('&gt;', '>').replaceAll('&#34;', '"');
const authorOn = async (get, rev) =>
  unescaped(/<dt>Author<\/dt><dd>(.*?)<\/dd>/.exec((await get(`/rev/${rev}`)).text)[1]);

t.test("authors are named as Mercurial's mailmap() names them", async (t) => {
  const users = [
    ...NAMES.flatMap((name) => EMAILS.map((email) => `${name} ${email}`)),
    'a@x.org',
    '<a@x.org>',
    'Ann<a@x.org>',
  ];
  const repo = makeRepo(users.map((user, i) => ({ user, files: { a: `${i}` } })));
  const get = await application(repo);
  for (let seed = 1; seed <= 12; seed++) {
    const random = randomSource(seed);
    const identity = () =>
      `${random.chance(0.6) ? random.pick(NAMES) : ''}${random.pick([' ', ' ', '\t', ''])}${random.pick(EMAILS)}`;
    const line = () =>
      [identity(), random.chance(0.7) ? identity() : '', random.pick(['', '', '# why', identity()])].join(' ');
    const lines = Array.from({ length: 8 }, () => (random.chance(0.1) ? ` # ${line()}` : line()));
    hg(addHistory(repo, [{ files: { '.mailmap': lines.join(seed % 2 ? '\n' : '\r\n') } }]), 'update');
    const expected = hg(repo, 'log', '-r', `:${users.length - 1}`, '-T', '{mailmap(author)}\n')
      .split('\n')
      .slice(0, -1);
    t.same(await Promise.all(users.map((_, rev) => authorOn(get, rev))), expected, `seed ${seed}`);
  }
});

const MAILMAP = '\ufeffZoë <i&Newname <new@example.org> <old@example.org>\n';
const mapped = () =>
  makeRepo([
    { files: { a: 'one\n' }, user: 'oldname <old@example.org>' },
    { files: { '.mailmap': MAILMAP } },
    { files: { '.mailmap': 'Elsewhere <old@example.org>\n' }, branch: 'side' },
  ]);

t.test("every page has the default checkout's name, and scripts have the recorded one", async (t) => {
  const get = await application(mapped());
  for (const page of [
    '',
    'shortlog',
    'log',
    'graph',
    'rev/0',
    'file/0/a',
    'annotate/2/a',
    'log/0/a',
    'log?rev=newname',
  ]) {
    const { text } = await get(`/${page}`);
    t.same([text.includes('Zoë'), /oldname|Elsewhere|<i&|\ufeff/.test(text)], [true, false], page);
  }
  for (const page of ['json-rev/0', 'raw-rev/0', 'atom-log']) t.match((await get(`/${page}`)).text, 'oldname');
});

t.test('a damaged .mailmap costs a page only the names, until it is repaired', async (t) => {
  const repo = mapped();
  const filelog = join(repo, '.hg/store/data/~2emailmap.i');
  const sound = readFileSync(filelog);
  writeFileSync(filelog, sound.subarray(0, 70));
  const get = await application(repo);
  t.match(await get('/shortlog'), { status: 200, text: /is incomplete.*oldname/s });
  writeFileSync(filelog, sound);
  t.notMatch((await get('/shortlog')).text, /is incomplete|oldname/);
});
