import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { membersOf } from '../support/compare.js';
import { commit, configure, hg, hgBytes, makeRepo, writeFiles } from '../support/hg.js';
import { randomSource } from '../support/random.js';
import { application } from '../support/servers.js';

const BIG = randomSource(3).bytes(700_000);
const open = (repository, ...config) => application({ repository, config: ['web.allow-archive=gz zip', ...config] });

async function assertArchives(t, repo, get) {
  for (const [extension, type] of [
    ['tar.gz', 'tar'],
    ['zip', 'zip'],
  ]) {
    t.strictSame(
      membersOf((await get(`/archive/1.${extension}`)).bytes).sort(),
      membersOf(hgBytes(repo, 'archive', '-r', '1', '-t', type, '-p', 'repo-1', '-')).sort(),
    );
  }
}

const STORES = {
  largefiles: { hgrc: '[largefiles]\npatterns = **.big', blobs: '.hg/largefiles' },
  lfs: { hgrc: '[lfs]\ntrack = **.big', blobs: '.hg/store/lfs/objects' },
};

for (const [name, { hgrc, blobs }] of Object.entries(STORES)) {
  t.test(`${name} shows the real files`, async (t) => {
    const repo = makeRepo([], { hgrc: `${hgrc}\n[extensions]\n${name} =` });
    writeFiles(repo, { 'only/data.big': BIG });
    hg(repo, 'add', ...(name === 'lfs' ? [] : ['--large']), 'only/data.big');
    commit(repo, { 'text.big': 'some text\n', small: 'small\n' });
    hg(repo, 'copy', 'text.big', 'copy.big');
    commit(repo, { small: 'smaller\n' });
    await assertArchives(t, repo, await open(repo));

    writeFiles(repo, { '.hg/hgrc': '' });
    const get = await open(repo);
    t.equal(
      (await get('/raw-file/tip')).text.trim(),
      'drwxr-xr-x only\n-rw-r--r-- 10 copy.big\n-rw-r--r-- 8 small\n-rw-r--r-- 10 text.big',
      'the requirement switches it on',
    );
    t.ok((await get('/raw-file/tip/only/data.big')).bytes.equals(BIG));
    t.same(
      (await get('/raw-file/tip/only/data.big', { headers: { range: 'bytes=300000-300009' } })).bytes,
      BIG.subarray(300_000, 300_010),
    );
    t.same((await get('/json-file/tip/copy.big')).json.lines, [{ line: 'some text\n' }]);
    const page = (await get('/file/tip/copy.big')).text;
    for (const [, href] of page.matchAll(/href="(\/(?:annotate|log|diff|comparison)\/[^"]*)"/g))
      t.equal((await get(href)).status, 200, href);
    t.match(await (await open(repo, `extensions.${name}=!`))('/'), {
      status: 500,
      text: `needs the ${name} extension, which is switched off; remove`,
    });

    for (const entry of readdirSync(join(repo, blobs), { recursive: true, withFileTypes: true })) {
      if (entry.isFile() && entry.name.length >= 40)
        writeFileSync(join(entry.parentPath, entry.name), Buffer.alloc(700_000));
    }
    await t.rejects(get('/raw-file/tip/only/data.big'), /damaged/, 'a damaged blob never arrives whole');
    rmSync(join(repo, blobs), { recursive: true });
    t.match(await get('/raw-file/tip/text.big'), { status: 404, text: /text.big.* is missing on this server/ });
    t.equal((await get('/file/tip')).status, 200);
  });
}

t.test('keyword expands in files and archives, and not in annotate or diffs', async (t) => {
  const text = '$Id$ $Author$ $Date$\n$Header$ $Source$ $RCSfile$ $Revision$ $LastChangedBy$ $Mine$ $Id: old $\n';
  const files = { 'a.txt': text, 'sub/b.txt': text, 'skip.txt': text, 'other.c': text, 'binary.txt': `\0${text}` };
  const repo = makeRepo([
    { files, date: [1e9, -3600], user: 'Åke Öst <ake.ost@example.org>' },
    { files: { 'sub/b.txt': `${text}more\n` } },
  ]);
  for (const more of [
    '[extensions]\nkeyword =\n[keyword]\n**.txt =\nskip* = ignore',
    '[keywordset]\nsvn = yes',
    '[keywordmaps]\nMine = {author|person} {date|isodate} {rev}:{desc}',
  ]) {
    const get = await open(configure(repo, more));
    await assertArchives(t, repo, get);
    t.equal((await get('/raw-file/1/a.txt')).text, hg(repo, 'cat', '-r', '1', 'a.txt'));
    t.not((await get('/json-file/1/a.txt')).json.lines.map(({ line }) => line).join(''), text);
    for (const path of ['/raw-annotate/1/a.txt', '/raw-rev/0'])
      t.match((await get(path)).text, '$Revision$ $LastChangedBy$ $Mine$');
  }
});

t.test('readme renders Markdown with links in the same revision, and lets no script through', async (t) => {
  const source =
    '# Title\n\n<script>x</script>\n\n[up](../a.txt#L3) [root](/a.txt) [here](#title) [bad](javascript:x) ![pic](p%20q.png) ![far](https://example.org/x.png)\n\n| a |\n|--:|\n| b |\n';
  const get = await application(makeRepo([{ files: { 'docs/README.md': source, README: '<plain>' } }]));
  for (const path of ['/file/0/docs', '/file/0/docs/README.md']) {
    const [, prose] = /class="prose">(.*?)<\/div>/s.exec((await get(path)).text);
    for (const part of [
      '<h1 id="md-title">',

      'href="/file/0/a.txt#l3"',
      'href="/file/0/a.txt"',
      'href="#md-title"',
      'src="/raw-file/0/docs/p%20q.png?inline=1"',
      '<a href="https://example.org/x.png"',
    ])
      t.match(prose, part);
    t.notMatch(prose, /<script|="javascript|style=|src="http/);
  }
  t.match((await get('/file/0/docs/README.md')).text, 'href="?source=1"');
  t.match((await get('/file/0/docs/README.md?source=1')).text, '<code># Title');
  t.match((await get('/')).text, '&lt;plain&gt;</pre>');
});
