import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { flags, hg, makeRepo, tempFolder, writeFiles } from '../support/hg.js';
import { linesOf } from '../support/mercurials.js';
import { clientOf, firstLine, hgweb, serve, start, until } from '../support/servers.js';

/* A private copy of Mercurial, among whose templates a site has put two styles. */
const home = tempFolder();
cpSync(dirname(hg('.', 'debuginstall', '-T', '{templatedirs}')), join(home, 'mercurial'), {
  recursive: true,
  dereference: true,
});
const templates = writeFiles(join(home, 'mercurial/templates'), {
  'json-brief/map': `__base__ = ../json/map\nchangelistentry = '\\{"number": {rev}}'\n`,
  'house/map': `__base__ = ../paper/map\ntags = 'house tags of {repo}'\n`,
  'static/house.css': 'body {}',
});
const [program, runs] = [join(home, 'own-hg'), join(home, 'runs')];
writeFileSync(program, `#!/bin/sh\necho "$1" >> ${runs}\nPYTHONPATH=${home} exec hg "$@"\n`, { mode: 0o755 });
const repo = makeRepo([{ files: { a: 'a' } }], { hgrc: '[web]\nname = r' });

t.test("a style among Mercurial's templates gives hgweb's bytes, and the stock names stay ours", async (t) => {
  const server = await serve(t, repo, [`web.hg=${program}`]);
  const { get } = server;
  for (const path of ['/', '/json-log', '/log?style=gitweb', '/static/hgweb.css'])
    t.equal((await get(path)).status, 200);
  t.same(linesOf(runs), [], 'these run no Mercurial');

  const address = await firstLine(
    start(t, program, ['serve', '-R', repo, '-a', '127.0.0.1', '-p', '0', '--print-url', '-A', '/dev/null']),
  );
  const theirs = clientOf(`http://127.0.0.1:${new URL(address).port}/`);
  for (const path of ['/log?style=json-brief', '/json-brief-log', '/tags?style=house', '/static/house.css']) {
    const [mine, right] = [await get(path), await theirs.get(path)];
    t.same([mine.status, mine.text], [200, right.text], path);
  }
  for (const style of ['paper', 'unknown']) t.match((await get(`/tags?style=${style}`)).text, 'hgweb.css', style);

  const before = await get('/tags?style=house');
  const map = join(templates, 'house/map');
  writeFileSync(map, readFileSync(map, 'utf8').replace('house tags', 'new tags'));
  server.child.kill('SIGHUP');
  await until(() => server.stderr.includes('was reloaded'));
  const headers = { 'if-none-match': before.headers.etag };
  t.has(await get('/tags?style=house', { headers }), { status: 200, text: 'new tags of r' });
});

t.test('web.style may name one, and check lists them', async (t) => {
  const settings = [`web.hg=${program}`, 'web.style=house'];
  t.match((await (await serve(t, repo, settings)).get('/tags')).text, /^\w+ tags of r$/);
  t.match(
    (await hgweb(['check', '-R', repo, ...flags(settings)])).stdout,
    /note: .*templates: house, json-brief\n.*0 errors, 0 warnings/s,
  );
});
