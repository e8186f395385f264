import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inflateSync } from 'node:zlib';
import t from 'tap';
import {
  addHistory,
  commit,
  configure,
  flags,
  hg,
  makeRepo,
  nodeOf,
  nodesOf,
  tempFolder,
  tryHg,
} from '../support/hg.js';
import { EVOLVE, figuresOf, linesOf, OPEN } from '../support/mercurials.js';
import { randomHistory, randomSource } from '../support/random.js';
import { configFile, hgServe, hgweb, serve } from '../support/servers.js';

const CAPABILITIES = `HG20,bundle2=${encodeURIComponent('HG20\nbookmarks\nchangegroup=01,02\nlistkeys\nphases=heads')}`;

/** What `hg pull` asks last when it has found nothing new. */
function poll(heads, more = { bookmarks: 1, listkeys: 'bookmarks', phases: 1 }) {
  const nodes = heads.join(' ');
  return `/?cmd=getbundle&${new URLSearchParams({ bundlecaps: CAPABILITIES, cg: 0, common: nodes, heads: nodes, ...more })}`;
}

t.test(
  "after each change, a poll's answers and a push's questions have Mercurial's bytes, and run no hook",
  async (t) => {
    for (const [seed, publish] of ['no', 'yes'].entries()) {
      const random = randomSource(seed + 1);
      const history = randomHistory(random, 60);
      const log = join(tempFolder(), 'log');
      const hgrc = `[phases]\npublish = ${publish}\n[experimental]\nevolution = createmarkers\n[hooks]\npreoutgoing = echo >> ${log}`;
      const repo = makeRepo(history.slice(0, 20), { hgrc });
      const ours = await serve(t, repo, OPEN);
      // With a site, hgweb opens the repository for each request.
      const theirs = await hgServe(t, configFile(`[paths]\nr = ${repo}`));
      for (let length = 20; length < history.length; length += 8) {
        const served = nodesOf(repo, 'not secret() and not hidden()');
        const heads = nodesOf(repo, 'heads(not secret() and not hidden())');
        const bundles = [poll(heads.toReversed()), poll([random.pick(served)]), poll(heads, { phases: 1 })];
        const facts = [`batch&cmds=heads+%3Bknown+nodes%3D${nodesOf(repo, 'last(all(), 9)').join('+')}`, 'branchmap'];
        for (const path of [...bundles, ...facts.map((query) => `/?cmd=${query}`)]) {
          const plain = ({ bytes, text }) =>
            bundles.includes(path) ? inflateSync(bytes).toString('hex') : text.split('\n').sort();
          const expected = plain(await theirs.get(`/r${path}`));
          t.same([plain(await ours.get(path)), plain(await ours.get(path))], [expected, expected], path.slice(0, 20));
        }
        hg(repo, 'bookmark', '-f', '-r', random.pick(served), random.pick(['b', 'a', 'Z']));
        if (random.chance(0.5)) await tryHg(repo, 'phase', '--public', random.pick(served));
        addHistory(
          repo,
          history.slice(length, length + 8).map((change) => ({ ...change, rewrites: undefined })),
        );
      }
      t.same([linesOf(log), (await figuresOf(ours)).requests_total], [[], 0]);
    }
  },
);

t.test('a request that would run a hook does, however it looks like a poll', async (t) => {
  const log = join(tempFolder(), 'log');
  const note = `echo $HG_HOOKTYPE >> ${log}`;
  const repo = makeRepo([{ files: { a: 'a' } }], { hgrc: `[hooks]\npreoutgoing = ${note}\nlistkeys = ${note}` });
  const { get } = await serve(t, repo, OPEN);
  const heads = nodesOf(repo, 'tip');
  const hooksOf = async (path, options) => {
    writeFileSync(log, '');
    await get(path, options);
    await get(path, options);
    return linesOf(log).join();
  };
  const posted = { method: 'POST', body: 'cg=1&common=', headers: { 'x-hgargs-post': '12' } };
  t.equal(await hooksOf(poll(heads, {})), '');
  t.equal(await hooksOf('/?cmd=batch&cmds=heads+'), '');
  t.equal(await hooksOf(poll(heads)), 'listkeys,listkeys');
  t.equal(await hooksOf('/?cmd=batch&cmds=heads+%3Blistkeys+namespace%3Dphases'), 'listkeys,listkeys');
  t.equal(await hooksOf('/?cmd=getbundle&cg=0&bundlecaps=HG10UN'), '', 'which Mercurial refuses');
  t.equal((await get('/?cmd=getbundle&cg=0')).status, 500, 'and no changeset leaves past the hook');
  t.equal(await hooksOf(poll(heads, {}), { headers: { 'x-hgarg-1': 'cg=1&common=' } }), 'preoutgoing,preoutgoing');
  t.equal(await hooksOf(poll(heads, {}), posted), 'preoutgoing,preoutgoing');
});

t.test('with evolve and topic, rewrites and topics travel, and a repeated poll needs no Mercurial', async (t) => {
  const repo = makeRepo([{ files: { a: 'a' } }]);
  const server = await serve(t, repo, [...OPEN, ...EVOLVE]);
  const client = async (folder, ...args) => {
    const { code, output, stdout } = await tryHg(folder, ...flags(EVOLVE), ...args);
    t.equal(code, 0, `${args[0]} ${code ? output : ''}`);
    return stdout;
  };
  const [writer, reader] = [tempFolder(), tempFolder()];
  for (const folder of [writer, reader]) await client('.', 'clone', server.url, folder);
  const shown = (folder) => client(folder, 'log', '-T', '{node} {phase} {topic}\n');
  await client(writer, 'topic', 'idea');
  const first = commit(writer, { a: 'draft' }, ...flags(EVOLVE));
  await client(writer, 'push');
  await client(reader, 'pull');
  await client(writer, 'amend', '-m', 'Better');
  await client(writer, 'push');
  await client(reader, 'pull');
  const log = await shown(reader);
  t.same([log, log.includes(first), log.includes('draft idea')], [await shown(writer), false, true]);

  await client(reader, 'pull');
  const { requests_total } = await figuresOf(server);
  await client(reader, 'pull');
  t.has(await figuresOf(server), { requests_total, starts_total: 1 });
  await client(repo, 'phase', '--public', 'tip');
  await client(repo, 'bookmark', '-r', 'tip', 'done');
  await client(reader, 'pull');
  t.equal(await client(reader, 'log', '-r', 'done', '-T', '{node} {phase}'), `${nodeOf(repo, 'tip')} public`);
  configure(repo, '[hooks]\nprelistkeys = false');
  t.has(await tryHg(reader, 'pull', ...flags(EVOLVE)), { code: 255 }, 'a new hook is not passed over');
});

t.test("a pruned changeset is hidden as soon as the server's working copy leaves it", async (t) => {
  const repo = makeRepo([{ files: { a: 'a' } }, { files: { a: 'b' } }]);
  hg(repo, 'update', '1');
  const [first, pruned] = nodesOf(repo, 'all()');
  hg(repo, ...flags(EVOLVE), 'debugobsolete', pruned);
  const { get } = await serve(t, repo, EVOLVE);
  const heads = async () => [(await get('/?cmd=heads')).text, (await get('/?cmd=lookup&key=tip')).text];
  t.same(await heads(), [`${pruned}\n`, `1 ${pruned}\n`]);
  hg(repo, ...flags(EVOLVE), 'update', '0');
  t.same(await heads(), [`${first}\n`, `1 ${first}\n`]);
});

t.test('check says who answers the pulls of each repository, and why', async (t) => {
  const said = {
    '': 'hgweb-ts answers its clones and pulls, as no hook',
    '[hooks]\noutgoing.audit = true': 'for the hook outgoing.audit; hgweb-ts answers those that find nothing\n',
    '[hooks]\nlistkeys = true': 'Mercurial answers its clones and pulls, for the hook listkeys\n',
    '[extensions]\nevolve =': 'for the extension evolve; hgweb-ts sends the history of clones and long pulls\n',
    '[extensions]\nevolve =\n[web]\nhandover = yes': 'for the extension evolve, the setting web.handover\n',
  };
  const paths = Object.keys(said).map((hgrc, i) => `r${i} = ${makeRepo([], { hgrc })}`);
  const { stdout } = await hgweb(['check', '--web-conf', configFile(`[paths]\n${paths.join('\n')}`)]);
  t.match(stdout.split(/^\/r\d/m).slice(1), Object.values(said));
});
