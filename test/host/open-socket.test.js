import { chmodSync, mkdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { makeRepo, openFolder, ROOT } from '../support/hg.js';
import { serve } from '../support/servers.js';

const repo = makeRepo();
const NAMING = ['web.trusted-proxies=unix', 'web.user-header=X-User'];
const WARNING = /every local user can connect to \S+hgweb\.sock, and pose as any user with X-User/;

function folderIn(parent, mode) {
  const folder = join(parent, 'run');
  mkdirSync(folder);
  chmodSync(folder, mode);
  return folder;
}

/** What a server logs with its socket in this folder. */
async function logOf(t, folder, settings = NAMING) {
  const socketPath = join(folder, 'hgweb.sock');
  const server = await serve(t, repo, settings, { args: ['--socket', socketPath], connect: { socketPath } });
  t.same([(await server.get('/')).status, statSync(socketPath).mode & 0o777], [200, 0o666], 'the socket is open');
  await server.stop('SIGTERM');
  return server.stderr;
}

t.test('the server warns if every local user can name a user over its socket', async (t) => {
  t.match(await logOf(t, openFolder()), WARNING);
  t.match(await logOf(t, folderIn(openFolder(), 0o711)), WARNING, 'a folder need not be listed to be entered');
});

t.test('it does not warn if a folder on the way is closed', async (t) => {
  const inner = folderIn(folderIn(openFolder(), 0o700), 0o755);
  t.notMatch(await logOf(t, inner), WARNING);
  const link = join(openFolder(), 'link');
  symlinkSync(inner, link);
  t.notMatch(await logOf(t, link), WARNING, 'behind a link too');
});

t.test('it does not warn if no user can be named over the socket', async (t) => {
  for (const settings of [['web.trusted-proxies=unix'], ['web.trusted-proxies=127.0.0.1', 'web.user-header=X-User']])
    t.notMatch(await logOf(t, openFolder(), settings), 'every local user');
});

t.test("the service's runtime folder lets its group in, and no others", async (t) => {
  const unit = readFileSync(join(ROOT, 'config/hgweb.service'), 'utf8');
  const mode = parseInt(/^RuntimeDirectoryMode=(\d+)$/m.exec(unit)[1], 8);
  t.same({ group: mode & 0o070, others: mode & 0o007 }, { group: 0o050, others: 0 });
  t.notMatch(await logOf(t, folderIn(openFolder(), mode)), WARNING);
});
