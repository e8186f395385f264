import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { version } from '../../dist/server/index.js';
import { METRICS } from '../../dist/server/internals.js';
import { makeRepo, ROOT, run } from '../support/hg.js';
import { randomSource } from '../support/random.js';
import { basic, configFile, lineOf, metricsOf, passwordFile, requestsIn, serve, until } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

const repo = makeRepo([{ files: { a: 'a' } }]);
const ALLOW = 'web.metrics-allow=127.0.0.1';

t.test('promtool finds no fault in the metrics, and the manual lists exactly ours', async (t) => {
  const { get } = await serve(t, repo, [ALLOW]);
  await get('/log');
  const { text } = await get('/.hg/metrics');
  t.has(await run('promtool', ['check', 'metrics'], { input: text }), { code: 0, output: '' });
  t.same(text.match(/(?<=^# TYPE )hgweb_\w+/gm), Object.keys(METRICS));
  t.match(text, `hgweb_build_info{version="${version}"} 1`);

  const manual = readFileSync(join(ROOT, 'docs/monitoring.md'), 'utf8').replace(/ +/g, ' ');
  const rows = Object.entries(METRICS).map(([name, { type, labels, help }]) =>
    `| \`${name}\` | ${type} | ${labels.map((label) => `\`${label}\``).join(', ')} | ${help} |`.replace(/ +/g, ' '),
  );
  t.same(manual.match(/^\| `hgweb_.*/gm), rows);
});

t.test('the metrics count what the log has', async (t) => {
  const server = await serve(t, repo, [ALLOW, `web.htpasswd=${await passwordFile('ann')}`, 'web.allow-archive=gz']);
  const random = randomSource(1);
  const paths = [
    '/log',
    '/annotate/0/a',
    '/rev/9',
    '/?cmd=heads',
    '/?cmd=unbundle',
    '/archive/0.tar.gz',
    '/robots.txt',
  ];
  const logins = [...Array(12).fill(undefined), basic('ann'), basic('ann'), basic('ann', 'guess')];
  for (let i = 0; i < 80; i++)
    await server.get(random.pick(paths), { method: random.pick(['GET', 'GET', 'POST']), headers: random.pick(logins) });
  await server.get('/robots.txt?last');
  await lineOf(server, 'last');

  const expected = {};
  const add = (series, amount = 1) => (expected[`hgweb_${series}`] = (expected[`hgweb_${series}`] ?? 0) + amount);
  for (const { lane, status, command = 'none', bytes, cache, reason, outcome } of requestsIn(server.stderr)) {
    if (!lane) continue;
    add(`requests_total{lane="${lane}",status="${status}"}`);
    add(`command_requests_total{command="${command}"}`);
    add(`command_sent_bytes_total{command="${command}"}`, bytes);
    if (cache === 'hit' || cache === 'miss') add(cache === 'hit' ? 'cache_hits_total' : 'cache_misses_total');
    if (reason) add(`refusals_total{reason="${reason}"}`);
    if (reason === 'wrong-password') add('login_failures_total');
    if (outcome) add(`pushes_total{outcome="${outcome}"}`);
  }
  const compared =
    /^hgweb_(requests|command_requests|command_sent_bytes|cache_\w+|refusals|login_failures|pushes)_total/;
  const metrics = await metricsOf(server);
  t.same(
    Object.fromEntries(Object.entries(metrics).filter(([name, value]) => compared.test(name) && value > 0)),
    expected,
  );
  t.ok(expected.hgweb_login_failures_total > 0 && expected['hgweb_pushes_total{outcome="refused"}'] > 0);
  t.ok(metrics['hgweb_command_work_seconds_total{command="annotate"}'] > 0);
});

t.test('neither clients nor extensions can make the series grow without bound', async (t) => {
  const inventive = setUpBy(
    `r.webroute({ method: 'GET', path: /any.*/, permission: 'read' }, () => ({ status: 200, headers: {}, body: '' }));
    r.guard((web) => (web.params.has('why') ? { status: 403, headers: {}, body: '', refusal: web.params.get('why') } : true));`,
  );
  const server = await serve(t, repo, [ALLOW, inventive]);
  const seriesAfter = async (first) => {
    for (let n = first; n < first + 100; n++)
      await Promise.all([`/made${n}`, `/?cmd=made${n}`, `/any${n}`, `/?why=r${n}`].map((path) => server.get(path)));
    return Object.keys(await metricsOf(server)).filter((name) => name.startsWith('hgweb_'));
  };
  const some = await seriesAfter(0);
  t.same(await seriesAfter(100), some);
  t.notMatch(some.join(), /(made|any)\d/);
});

t.test('a failed reload is counted, and a reload resets no counter', async (t) => {
  const good = `[paths]\n/ = ${repo}\n`;
  const config = configFile(good);
  const server = await serve(t, config, [ALLOW]);
  const reloaded = async (text, isSuccessful) => {
    writeFileSync(config, text);
    server.child.kill('SIGHUP');
    await until(async () => (await metricsOf(server)).hgweb_last_reload_successful === Number(isSuccessful));
    const metrics = await metricsOf(server);
    return [metrics.hgweb_reload_failures_total, metrics.hgweb_cache_hits_total];
  };
  for (let i = 0; i < 2; i++) await server.get('/log');
  t.same(await reloaded('[paths', false), [1, 1]);
  t.same(await reloaded(good, true), [1, 1]);
});
