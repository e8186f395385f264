import t from 'tap';
import { flags, hg, makeRepo, nodesOf, tempFolder, writeFiles } from '../support/hg.js';
import { application, configFile, hgServe } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

const MARKERS = '[experimental]\nevolution = createmarkers';
const side = (name, parent = 0) => ({ files: { [name]: name }, parents: [parent] });

/** A rewrite in two steps, a split, a prune with an orphan, two rewrites of one changeset, and one of a public one. */
function rewrittenRepo(hgrc) {
  const repo = makeRepo([{ files: { a: 'a' } }, ...[...'bcdefghijklm'].map((name) => side(name)), side('n', 7)], {
    hgrc,
  });
  const nodes = nodesOf(repo, 'all()');
  const markers = [[1, 2], [2, 3], [4, 5, 6], [7], [8, 9], [8, 10], [11, 12]];
  for (const [i, revs] of markers.entries()) {
    const who = ['--user', i % 2 ? 'ann' : 'bob', '--date', `${1000 - i} 3600`];
    hg(repo, 'debugobsolete', ...revs.map((rev) => nodes[rev]), ...who);
  }
  hg(repo, 'phase', '--hidden', '--public', '11');
  // A bookmark keeps an obsolete changeset visible. Changeset 2, between two rewrites, stays hidden.
  for (const rev of [1, 4, 8]) hg(repo, 'bookmark', '--hidden', '-r', `${rev}`, `pin${rev}`);
  return repo;
}

const FATES = String.raw`{succsandmarkers % "{obsfateverb(successors, markers)} to {successors % "{node|short},"}
by {join(obsfateusers(markers), "+")} using {obsfateoperations(markers)} at {min(obsfatedate(markers))|hgdate}; "}
{whyunstable % "{instability} {reason} {node|short} {if(divergentnodes, divergentnodes % "{node|short},")}; "}`;

for (const version of [0, 1]) {
  t.test(`the keywords about rewrites give what hg log gives, with markers of version ${version}`, async (t) => {
    const repo = rewrittenRepo(`${MARKERS}\n[format]\nobsstore-version = ${version}`);
    const template = `${FATES} {obsfate} {predecessors} {successorssets} {instabilities} {if(succsandmarkers, "y", "n")}`;
    const expanding = setUpBy(
      `r.webcommand('expand', (web) => ({ status: 200, headers: {}, body: web.expand(${JSON.stringify(template)}, web.changeset()) }));`,
    );
    const get = await application({ repository: repo, config: [expanding] });
    const logged = hg(repo, 'log', '-r', 'all()', '-T', `${template}\\x01`, ...flags(['ui.username=x'])).split('\x01');
    t.match(logged.join(), /split.*pruned.*content-divergent.*phase-divergent.*orphan/s);
    for (const [i, node] of nodesOf(repo, 'not hidden()').entries())
      t.equal((await get(`/expand/${node}`)).text, logged[i], node);
  });
}

t.test("a theme's page of a rewritten changeset is hgweb's", async (t) => {
  const repo = rewrittenRepo(MARKERS);
  const theme = writeFiles(tempFolder(), {
    'mine/map': `mimetype = 'text/plain'\nchangeset = rev.tmpl`,
    'mine/rev.tmpl': `${FATES} {extra|json}`,
  });
  const webConf = configFile(`[web]\ntemplates = ${theme}\nstyle = mine\n[paths]\nr = ${repo}`);
  const [ours, theirs] = [await application({ webConf }), (await hgServe(t, webConf)).get];
  for (const node of nodesOf(repo, 'not hidden()')) {
    const [mine, right] = await Promise.all([ours(`/r/rev/${node}`), theirs(`/r/rev/${node}`)]);
    t.same([mine.status, right.status, mine.text], [200, 200, right.text], node);
  }
});
