import t from 'tap';
import { hg, makeRepo } from '../support/hg.js';
import { application } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

const repository = makeRepo([{ files: { a: 'a' }, message: 'First' }, { files: { a: 'b' } }]);

t.test("a row that was shown before follows its changeset's names, and the address that is asked", async (t) => {
  const get = await application(repository);
  t.match((await get('/shortlog')).text, /<a href="\/rev\/\w+">First<\/a><span class="badge phase">draft/);
  hg(repository, 'bookmark', '-r', '0', 'mark');
  t.match((await get('/shortlog')).text, /First<\/a><span class="badge bookmark">mark/);
  hg(repository, 'phase', '--public', '0');
  t.match((await get('/graph')).text, /First<\/a><span class="badge bookmark">mark<\/span>\s*<\/span>/);
  t.match((await get('/graph', { prefix: '/hg' })).text, /<a href="\/hg\/rev\/\w+">First/);
});

t.test('what a wrapper shows one visitor in a row is not kept for the next', async (t) => {
  const wrapper = setUpBy(`r.wrapwebcommand('shortlog', async (orig, web) => {
    const result = await orig(web);
    for (const entry of result.data.entries) entry.description = 'for ' + web.user;
    return result;
  });`);
  const get = await application({ repository, config: [wrapper] });
  for (const user of ['ann', 'bob']) t.match((await get('/shortlog', { user })).text, `>for ${user}</a>`);
  t.match((await get('/graph')).text, '>First</a>');
});
