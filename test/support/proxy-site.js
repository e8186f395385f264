import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { feedIds } from './compare.js';
import { awkwardRepo, cloneOf } from './fixtures.js';
import { AS_PUBLIC, commit, configure, flags, makeRepo, nodeOf, nodesOf, tempFolder, tryHg } from './hg.js';
import { randomSource } from './random.js';
import { basic, clientOf, configFile, withLogin } from './servers.js';

/**
 * A site for reverse proxies to stand in front of, and the checks that each must then pass. It has no password file.
 * Anyone reads `open`, any user `members`, and only ann `lfs`; only ann pushes.
 */
export function proxySite() {
  const awkward = awkwardRepo();
  const heads = makeRepo(
    Array.from({ length: 2001 }, (_, i) => ({ parents: [i ? 0 : -1] })),
    AS_PUBLIC,
  );
  const lfs = makeRepo([{ files: { a: 'a' } }], {
    hgrc: '[extensions]\nlfs =\n[web]\nallow_read = ann\n[hooks]\nchangegroup = echo "$HG_URL"',
  });
  const open = makeRepo([{ files: { a: 'a' } }], { hgrc: '[hooks]\nchangegroup = echo "$HG_URL"' });
  const members = makeRepo([{ files: { a: 'a' } }], { hgrc: '[web]\ndeny_read = eve' });
  // Each push needs new content.
  const random = randomSource(1);
  const config = configFile(
    `[paths]\nawkward = ${awkward}\nheads = ${heads}\nlfs = ${lfs}\nopen = ${open}\nmembers = ${members}\n[redirects]\nold = awkward\n[web]\ntrusted-proxies = 127.0.0.1\nallow-push = ann\nallow-archive = gz\nuser-header = X-User`,
  );

  async function check(t, url, certificate) {
    const { get } = clientOf(url, { ca: readFileSync(certificate) });
    const page = await get('/awkward/', {
      headers: { 'x-forwarded-host': 'evil.test', 'x-forwarded-prefix': '/evil', forwarded: 'host=evil.test' },
    });
    t.match(page.text, `hg clone ${url}/awkward"`);
    for (const [, link] of page.text.matchAll(/(?:href|src)="\/hg(\/[^"]*)"/g))
      t.equal((await get(link.replaceAll('&amp;', '&'))).status, 200, link);
    t.equal((await get('/awkward/raw-file/topic%252Fone/dir/q%3Fa%23b%3Bc%2Bd.txt')).text, 'dir/q?a#b;c+d.txt\n');
    t.equal((await get('/awkward/raw-file/tip/r%E9sum%E9.txt')).text, 'CV\n');
    const feed = await get('/awkward/atom-log');
    t.match(
      [feedIds(feed.bytes)[0], feed.text],
      [`/hg/awkward/#changeset-${nodeOf(awkward, 20)}`, `<id>${url}/awkward/</id>`],
    );
    // This query makes the Location and Link headers larger than nginx's default buffer.
    const query = `?rev=${encodeURIComponent(`all() - desc('${'#'.repeat(2000)}')`)}&revcount=1`;
    t.equal((await get(`/old/json-log${query}`)).headers.location, `/hg/awkward/json-log${query}`);
    t.match((await get(`/awkward/json-log${query}`)).headers.link, `<${url}/awkward/json-log?rev=`);
    await checkClones(t, url, certificate);
  }

  /** Many heads, and LFS both ways. */
  async function checkClones(t, url, certificate) {
    const { get } = clientOf(url, { ca: readFileSync(certificate) });
    const client = [`web.cacerts=${certificate}`, 'extensions.lfs='];
    const many = cloneOf(`${url}/heads`, client, '-U');
    t.equal(nodesOf(many, 'head()').length, 2000);
    t.match(await tryHg(many, 'pull', ...flags(client)), { code: 0, output: 'no changes found' });

    const blob = random.bytes(3e6);
    const withCache = () => [...client, `lfs.usercache=${tempFolder()}`];
    const clone = configure(
      cloneOf(withLogin(`${url}/lfs`, 'ann'), withCache()),
      '[extensions]\nlfs =\n[lfs]\ntrack = **.bin',
    );
    const node = commit(clone, { 'a.bin': blob, large: random.bytes(2e6) });
    t.match(await tryHg(clone, 'push', ...flags(withCache()), withLogin(`${url}/lfs`, 'ann')), {
      code: 0,
      output: 'remote: remote:https:127.0.0.1:ann',
    });
    t.ok(readFileSync(join(cloneOf(withLogin(`${url}/lfs`, 'ann'), withCache()), 'a.bin')).equals(blob));
    t.same(
      [(await get(`/lfs/raw/${node}/a`, { headers: basic('ann') })).status, (await get(`/lfs/raw/${node}/a`)).status],
      [200, 401],
      'the proxy keeps nothing private',
    );
  }

  /** The client sends its changesets before it learns that it must log in. */
  async function checkPush(t, url, certificate) {
    const client = [`web.cacerts=${certificate}`];
    const clone = cloneOf(`${url}/open`, client);
    const node = commit(clone, { a: random.bytes(8e6) }); // More than the sockets on its way hold.
    const push = (to) => tryHg(clone, 'push', ...flags(client), to);
    t.match(await push(`${url}/open`), { code: 255, output: 'authorization required' });
    t.match(await push(withLogin(`${url}/open`, 'ann')), { code: 0, output: 'remote: remote:https:127.0.0.1:ann' });
    t.equal(nodeOf(open, 'tip'), node);
  }
  return { awkward, config, check, checkClones, checkPush };
}
