import { join } from 'node:path';
import t from 'tap';
import { addHistory, hg, makeRepo, nodeOf, tempFolder } from '../support/hg.js';
import { application, serve } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

const version = (n, more) => ({ files: { README: `version ${n}`, [`only${n}`]: '' }, ...more });
const CLOSES = { extra: { close: '1' } };
const after = (repo, ...args) => (hg(repo, ...args), repo);

const HISTORIES = {
  'a closed branch is newer': () => makeRepo([version(0), version(1, { branch: 'trial', ...CLOSES })]),
  'a closed head of default is newer': () =>
    makeRepo([version(0), version(1), version(2, { parents: [0], ...CLOSES })]),
  'default is closed': () => makeRepo([version(0, CLOSES), version(1, { branch: 'next' })]),
  'there is no default': () => makeRepo([version(0, { branch: 'a' }), version(1, { branch: 'b' })]),
  '@ is behind': () => after(makeRepo([version(0), version(1)]), 'bookmark', '-i', '-r', '0', '@'),
  '@ is secret': () => after(makeRepo([version(0), version(1, { secret: true })]), 'bookmark', '-i', '-r', '1', '@'),
  'a bookmark is called default': () =>
    after(makeRepo([version(0), version(1), version(2, { branch: 'b' })]), 'bookmark', '-fi', '-r', '0', 'default'),
};

t.test('the front page has the README, files, downloads and tabs of what a clone checks out', async (t) => {
  for (const [name, make] of Object.entries(HISTORIES)) {
    const [repository, clone] = [make(), join(tempFolder(), 'clone')];
    hg(repository, 'clone', '--pull', '.', clone);
    const [node, rev] = hg(clone, 'log', '-r', '.', '-T', '{node} {rev}').split(' ');
    const get = await application({ repository, config: ['web.allow-archive=zip'] });
    const { text } = await get('/');
    t.match(text, new RegExp(`>only${rev}</a>.*version ${rev}`, 's'), name);
    for (const page of [text, (await get('/tags')).text, (await get('/rev/nothing')).text]) {
      const symbols = ['Log', 'Graph', 'Files'].map((tab) => new RegExp(`/([^/"]+)">${tab}<`).exec(page)[1]);
      symbols.push(/"\/grep\/([^"]+)"/.exec(page)[1], /data-files="\/files\/([^"]+)"/.exec(page)[1]);
      t.same([...new Set(symbols)], [/archive\/([^"]+)\.zip/.exec(text)[1]]);
      t.equal((await get(`/json-rev/${symbols[0]}`)).json.node, node);
    }
    t.equal((await get('/json-summary')).json.node, nodeOf(repository, 'max(not secret())'), 'JSON is of the tip');
  }
});

t.test('it follows a push and a moved bookmark', async (t) => {
  const repo = makeRepo([version(0)]);
  const { get } = await serve(t, repo);
  const shown = async () => /version (\d)/.exec((await get('/')).text)[1];
  t.equal(await shown(), '0');
  addHistory(repo, [version(1), version(2, { branch: 'side' })]);
  t.equal(await shown(), '1');
  hg(repo, 'bookmark', '-i', '-r', '2', '@');
  t.equal(await shown(), '2');
});

t.test('of very many files it lists the first, and still shows the README', async (t) => {
  const files = Object.fromEntries(Array.from({ length: 100 }, (_, i) => [`A${i}`, '']));
  const { text } = await (await application(makeRepo([{ files: { ...files, README: 'Welcome' } }])))('/');
  t.equal(text.match(/>A\d+</g).length, 60);
  t.match(text, /href="\/file\/default">Show 41 more.*Welcome/s);
});

t.test('whatever keeps a folder closed keeps its names off the front page, and leaves the page', async (t) => {
  const repo = makeRepo([version(0)]);
  const isMember = "web.request.headers.member === 'yes'";
  for (const rule of [
    `r.guard((web, { command }) => command !== 'manifest' || ${isMember})`,
    `r.guard((web, { command }) => command !== 'manifest' || ${isMember} || { status: 403, body: 'no' })`,
    `r.wrapwebcommand('manifest', (orig, web) => { if (${isMember}) return orig(web); throw web.error('forbidden', 'no'); })`,
    `r.wrapwebcommand('manifest', (orig, web) => (${isMember} ? orig(web) : { status: 303, headers: {}, body: '' }))`,
  ]) {
    const server = await serve(t, repo, [setUpBy(rule)]);
    for (const member of ['yes', 'no', 'yes', 'no']) {
      const { status, text } = await server.get('/', { headers: { member } });
      t.same([status, text.includes('only0'), text.includes('Recent changes')], [200, member === 'yes', true], rule);
    }
    await server.stop();
  }
});
