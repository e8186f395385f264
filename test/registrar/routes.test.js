import { join } from 'node:path';
import t from 'tap';
import { makeRepo, tempFolder, tryHg } from '../support/hg.js';
import { application, serve } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

const repository = makeRepo([{ files: { a: 'a' } }]);
/** Each route answers 202, with its place in the list. */
const routes = (...all) =>
  setUpBy(
    all
      .map((options, i) => `r.webroute({ permission: 'read', ${options} }, () => ({ status: 202, body: '${i}' }));`)
      .join(''),
  );
const using = (...all) => application({ repository, config: [routes(...all)] });

t.test('a route for another method on every path leaves pages and clones alone', async (t) => {
  const { get, url } = await serve(t, repository, [
    routes("method: 'OPTIONS', path: /.*/", "method: 'PUT', path: /.*/"),
  ]);
  for (const path of ['/', '/json-log', '/raw-file/0/a', '/static/hgweb.css', '/?cmd=heads']) {
    const statuses = [];
    for (const method of ['GET', 'HEAD', 'OPTIONS', 'PUT']) statuses.push((await get(path, { method })).status);
    t.same(statuses, [200, 200, 202, 202], path);
  }
  t.has(await tryHg('.', 'clone', '-qU', url, join(tempFolder(), 'c')), { code: 0 });
});

t.test('a 405 names the methods of the page and of its routes', async (t) => {
  const get = await using("method: 'POST', path: 'tags'", "method: 'POST', path: 'x'", "method: 'OPTIONS', path: /.*/");
  t.has(await get('/tags', { method: 'PUT' }), { status: 405, headers: { allow: 'GET, HEAD, POST, OPTIONS' } });
  t.has(await get('/x'), { status: 405, headers: { allow: 'POST, OPTIONS' } });
  t.has(await get('/nothing'), { status: 400 });
});

t.test('a route with a query takes only the requests that have it, and before any other route', async (t) => {
  const get = await using("method: 'GET', path: 'x'", "method: '*', path: /.*/, query: 'a=1'");
  t.same([(await get('/x')).text, (await get('/x?b;a=1')).text, (await get('/log?a=1')).text], ['0', '1', '1']);
  t.same([(await get('/log?a=2')).status, (await get('/nothing')).status], [200, 400]);
});
