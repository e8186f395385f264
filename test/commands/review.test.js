import t from 'tap';
import { hg, makeRepo, nodeOf } from '../support/hg.js';
import { randomHistory, randomSource } from '../support/random.js';
import { application } from '../support/servers.js';
import { setTimeout as sleep } from 'node:timers/promises';

const lines = (count, change = {}) =>
  Array.from({ length: count }, (_, i) => change[i + 1] ?? `line ${i + 1}\n`).join('');

t.test("a folder's entries have their last change, before the index is built and after", async (t) => {
  const repo = makeRepo(randomHistory(randomSource(3), 150));
  const get = await application(repo);
  const log = JSON.parse(hg(repo, 'log', '-r', 'reverse(not secret())', '-v', '-Tjson'));
  const byNode = new Map(log.map((entry) => [entry.node, entry]));
  const wrong = async () => {
    const found = [];
    for (const { node } of log) {
      const ancestors = new Set([node]);
      for (const at of ancestors) for (const parent of byNode.get(at)?.parents ?? []) ancestors.add(parent);
      for (const folder of ['', '/src']) {
        const { directories = [], files = [] } = (await get(`/json-file/${node}${folder}`)).json;
        for (const { abspath, lastchange } of directories) {
          const wanted = log.find(
            (entry) => ancestors.has(entry.node) && entry.files.some((path) => `/${path}`.startsWith(`${abspath}/`)),
          );
          if (lastchange?.node !== wanted?.node) found.push([node, abspath]);
        }
        for (const { abspath, lastchange } of files)
          if (!ancestors.has(lastchange.node) || !byNode.get(lastchange.node).files.includes(abspath))
            found.push([node, abspath]);
      }
    }
    return found;
  };
  t.same(await wrong(), []);
  await sleep(500);
  t.same(await wrong(), []);
  const [{ lastchange }] = (await get('/json-file/tip')).json.directories;
  t.match(
    (await get('/file/tip')).text,
    `<a class="last" href="/rev/${lastchange.node.slice(0, 12)}">${lastchange.summary}</a><time`,
  );
});

const edited = makeRepo([
  { files: { a: lines(60) } },
  { files: { a: lines(60, { 10: 'new\nnewer\nnewest\n', 40: 'changed\n' }) }, extra: { topic: 'tidy <up>' } },
]);

t.test('the lines between hunks can be shown, with the numbers of both sides', async (t) => {
  const get = await application(edited);
  const { text } = await get('/rev/1');
  t.same(text.match(/(?<=>Show )\d+/g), ['6', '23', '17']);
  const [, query] = /class="gap"[^>]*href="([^"#]*)/.exec(text);
  const whole = (await get(`/rev/1${query}`)).text;
  const rows = Array.from(whole.matchAll(/class="same"><i>(\d+)<\/i><a[^>]*>(\d+)<\/a><code>line (\d+)/g), (row) =>
    row.slice(1).map(Number),
  );
  t.equal(rows.length, 58);
  t.same(
    rows.filter(([old, now, named]) => old !== named || now !== old + (old > 10 ? 2 : 0)),
    [],
  );
  t.same(whole.match(/id="l1\.\d+"/g), text.match(/id="l1\.\d+"/g), "hgweb's anchors stay");
  t.equal((await get('/raw-diff/1/a?context=full')).text.match(/^ line/gm).length, 58);
});

t.test('from a line, annotate leads to where it was before its change', async (t) => {
  const get = await application(edited);
  const { annotate } = (await get('/json-annotate/1/a')).json;
  const before = { node: nodeOf(edited, 0), abspath: 'a' };
  t.same(
    [1, 10, 12, 42].map((line) => annotate[line - 1].before),
    [null, ...[10, 10, 40].map((lineno) => ({ ...before, lineno }))],
  );
  t.same((await get('/annotate/1/a')).text.match(/(?<=class="before" href="\/annotate\/\w{12}\/a)#l\d+/g), [
    '#l10',
    '#l40',
  ]);
});

t.test('a topic has a badge and a field, until its changeset is public', async (t) => {
  const get = await application(edited);
  t.match((await get('/shortlog')).text, /class="badge topic"[^>]*>tidy &lt;up&gt;</);
  t.same(
    (await get('/json-log')).json.changesets.map(({ topic }) => topic),
    ['tidy <up>', undefined],
  );
  hg(edited, 'phase', '--public', '1');
  t.equal((await get('/json-rev/1')).json.topic, undefined);
});
