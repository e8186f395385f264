import { existsSync, readFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import t from 'tap';
import { REASONS } from '../../dist/server/internals.js';
import { makeRepo, ROOT, run, tempFolder, tryHg, writeFiles } from '../support/hg.js';
import { ahead, linesOf, OPEN } from '../support/mercurials.js';
import { replaced } from '../support/proxies.js';
import { basic, clientOf, freePort, from, passwordFile, serve, start, until } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

process.env.PATH += ':/usr/sbin';
const shipped = (name) => readFileSync(join(ROOT, name), 'utf8');
const ALERTS = join(ROOT, 'config/prometheus-alerts.yml');
const repo = makeRepo([{ files: { a: 'a' } }], { hgrc: '[hooks]\npretxnchangegroup.freeze = false' });
const SETTINGS = [...OPEN, 'web.trusted-proxies=127.0.0.1', `web.htpasswd=${await passwordFile('ann')}`];

const slowShare = (fast) => ({
  'hgweb_request_seconds_bucket{lane="page",le="1"}': `0+${fast}x30`,
  'hgweb_request_seconds_bucket{lane="page",le="5"}': '0+100x30',
  'hgweb_request_seconds_bucket{lane="page",le="+Inf"}': '0+100x30',
});
/** For each alert: series, a value a minute, that must raise it after 20 minutes, and series that must not. */
const STORIES = {
  HgwebDown: [{ 'up{}': '1x15 0x15' }, { 'up{}': '1x19 0 1x10' }],
  HgwebRejectingRequests: [
    { 'hgweb_refusals_total{reason="queue-full"}': '0+60x30' },
    {
      'hgweb_refusals_total{reason="challenge"}': '0+6000x30',
      'hgweb_refusals_total{reason="queue-full"}': '0x18 500x12',
    },
  ],
  HgwebErrors: [
    { 'hgweb_refusals_total{reason="corrupt"}': '0x18 1x12' },
    { 'hgweb_refusals_total{reason="not-found"}': '0+9x30' },
  ],
  HgwebSlowPages: [slowShare(80), slowShare(99)],
  HgwebPushFailed: [
    { 'hgweb_pushes_total{outcome="failed"}': '0x18 1x12' },
    { 'hgweb_pushes_total{outcome="refused"}': '0+1x30' },
  ],
  HgwebWebhookDropped: [
    { 'hgweb_events_total{event="webhook-dropped"}': '_x18 1x12' },
    { 'hgweb_events_total{event="webhook-dropped"}': '1x30', 'hgweb_events_total{event="webhook-failed"}': '0+1x30' },
  ],
  HgwebPasswordGuessing: [{ 'hgweb_login_failures_total{}': '0+10x30' }, { 'hgweb_login_failures_total{}': '0+1x30' }],
  HgwebReloadFailed: [
    { 'hgweb_last_reload_successful{}': '1x5 0x25' },
    { 'hgweb_last_reload_successful{}': '0x5 1x25' },
  ],
  HgwebWorkersRestarting: [
    { 'hgweb_worker_restarts_total{}': '0+1x30' },
    { 'hgweb_worker_restarts_total{}': '0x18 1x12' },
  ],
  HgwebFileDescriptorsLow: [900, 100].map((open) => ({
    'process_open_fds{}': `${open}x30`,
    'process_max_fds{}': '1024x30',
  })),
};

t.test('each alert fires for its trouble, and stays quiet otherwise', async (t) => {
  t.same(Object.keys(STORIES), readFileSync(ALERTS, 'utf8').match(/(?<=- alert: )\w+/g));
  const story = (series, firing) => ({
    interval: '1m',
    input_series: Object.entries(series).map(([name, values]) => ({
      series: name.replace('{', '{job="hgweb",instance="a",'),
      values,
    })),
    promql_expr_test: [
      {
        expr: 'count by (alertname, instance) (ALERTS{alertstate="firing"})',
        eval_time: '20m',
        exp_samples: firing.map((name) => ({ labels: `{alertname="${name}",instance="a"}`, value: 1 })),
      },
    ],
  });
  const tests = Object.entries(STORIES).flatMap(([name, [bad, good]]) => [story(bad, [name]), story(good, [])]);
  const folder = writeFiles(tempFolder(), { 'tests.yml': JSON.stringify({ rule_files: [ALERTS], tests }) });
  t.match(await run('promtool', ['test', 'rules', join(folder, 'tests.yml')]), { code: 0, output: 'SUCCESS' });
});

t.test(
  "a real Prometheus has data for each of the dashboard's queries, and for each series of the alerts",
  async (t) => {
    const dropping = setUpBy(`r.afterrequest(({ log }) => log('info', 'dropped', { event: 'webhook-dropped' }))`);
    const server = await serve(t, repo, [...SETTINGS, dropping]);
    const [scraping] = /(?<=```yaml\n).*?(?=```)/s.exec(shipped('docs/monitoring.md'));
    const edits = { '127.0.0.1:8000': new URL(server.url).host, '/etc/prometheus/prometheus-alerts.yml': ALERTS };
    const folder = writeFiles(tempFolder(), {
      'prometheus.yml': `global: { scrape_interval: 1s }\n${replaced(scraping, edits)}`,
    });
    const address = `127.0.0.1:${await freePort()}`;
    start(t, 'prometheus', [
      `--config.file=${folder}/prometheus.yml`,
      `--storage.tsdb.path=${folder}/data`,
      `--web.listen-address=${address}`,
    ]);
    const prometheus = clientOf(`http://${address}`);
    const resultOf = async (query) => (await prometheus.get(`/api/v1/query?${new URLSearchParams({ query })}`)).json;

    await until(async () => {
      await Promise.all([server.get('/log'), server.get('/rev/9')]);
      return (await resultOf('rate(hgweb_refusals_total[1m]) > 0').catch(() => undefined))?.data.result.length;
    });
    const { panels, templating } = JSON.parse(shipped('config/grafana-dashboard.json'));
    const queries = panels.flatMap(({ targets }) => targets);
    t.ok(queries.length > 15);
    for (const { expr, legendFormat } of queries) {
      const { data, error } = await resultOf(expr.replaceAll('$instance', '.+').replaceAll('$__rate_interval', '1m'));
      const labels = legendFormat.match(/(?<=\{\{)\w+/g) ?? [];
      t.ok(
        data?.result.some(({ metric, value }) => value[1] !== 'NaN' && labels.every((label) => metric[label])),
        expr,
        { error },
      );
    }
    const [, series, label] = /^label_values\((\w+), (\w+)\)$/.exec(templating.list[1].query);
    t.equal((await resultOf(series)).data.result[0].metric[label], new URL(server.url).host);

    const { groups } = (await prometheus.get('/api/v1/rules')).json.data;
    for (const { name, query } of groups[0].rules)
      for (const selector of query.match(/\b(hgweb_\w+|process_\w+|up)(\{.*?\})?/g))
        t.ok((await resultOf(selector)).data.result.length > 0, `${name}: ${selector}`);
    const named = groups[0].rules.flatMap(({ query }) => /reason=~"(.*?)"/.exec(query)?.[1].split('|') ?? []);
    t.same([named.length > 10, named.filter((reason) => !REASONS.includes(reason))], [true, []]);
  },
);

t.test('logrotate rotates both logs, and no line is lost', async (t) => {
  const folder = tempFolder();
  const [access, errors] = ['access.log', 'server.log'].map((name) => join(folder, name));
  const server = await serve(t, repo, [], {
    args: ['-A', access, '-E', errors, '--pid-file', join(folder, 'hgweb.pid')],
  });
  const group = (await run('id', ['-gn'])).stdout.trim();
  const edits = { '/var/log/hgweb': folder, '/run/hgweb': folder, 'su hg hg': `su ${userInfo().username} ${group}` };
  const config = join(writeFiles(tempFolder(), { hgweb: replaced(shipped('config/logrotate.conf'), edits) }), 'hgweb');
  await run('chmod', ['644', config]);

  let asked = 0;
  const untilLogged = () =>
    until(
      async () =>
        (await server.get(`/rev/9?n${asked++}.`)) &&
        [access, errors].every((file) => linesOf(file).join().includes('/rev/9')),
    );
  for (let round = 0; round < 2; round++) {
    await untilLogged();
    t.has(await run('logrotate', ['--force', '--state', join(folder, 'state'), config]), { code: 0, output: '' });
  }
  await untilLogged();
  await server.stop('SIGTERM');
  for (const file of [access, errors]) {
    t.ok(existsSync(`${file}.2.gz`));
    const { stdout } = await run('zcat', ['-f', `${file}.2.gz`, `${file}.1`, file]);
    t.same(stdout.match(/(?<=\?n)\d+/g).map(Number), [...Array(asked).keys()]);
  }
});

t.test('fail2ban finds the address of each wrong password in both logs, and no other', async (t) => {
  const folder = writeFiles(tempFolder(), { 'hgweb.conf': shipped('config/fail2ban.conf') });
  const [access, errors] = ['access.log', 'server.log'].map((name) => join(folder, name));
  const settings = [...SETTINGS, 'web.allow_read=bob', 'web.accesslog-format=combined'];
  const server = await serve(t, repo, settings, { args: ['-A', access, '-E', errors] });
  const forged =
    '203.0.113.6 - ? [] "","address":"203.0.113.6","reason":"wrong-password", [01/Jan/2001:00:00:00 +0000]';
  const framing = { 'user-agent': forged, referer: forged, 'x-request-id': forged };
  await server.get('/', from('192.0.2.1', { ...basic('ann', 'guess'), ...framing }));
  await server.get('/', from('2001:db8::1', basic('nobody', 'guess')));
  await server.get('/', from('192.0.2.2', framing));
  await server.get('/', from('192.0.2.3', basic('ann')));
  await server.stop('SIGTERM');
  for (const file of [access, errors]) {
    const { stdout } = await run('fail2ban-regex', ['--out', '<ip> <time>', file, join(folder, 'hgweb.conf')]);
    const rows = stdout
      .trim()
      .split('\n')
      .map((row) => row.split(' '));
    t.same(
      rows.map(([address]) => address),
      ['192.0.2.1', '2001:db8::1'],
      file,
    );
    t.ok(
      rows.every(([, time]) => Math.abs(time - Date.now() / 1000) < 600),
      'it reads their times',
    );
  }
});

t.test('the troubleshooting page explains every reason, and each of its commands finds something', async (t) => {
  const page = shipped('docs/troubleshooting.md');
  const ofScrapers = ['agent-denied', 'rate-limited', 'challenge'];
  t.same(
    [...REASONS, ...ofScrapers].filter((reason) => !new RegExp(`^\\| [^|]*\`${reason}(:NAME)?\``, 'm').test(page)),
    [],
  );
  t.same(
    Object.keys(STORIES).filter((alert) => !page.includes(`\`${alert}\``)),
    [],
  );

  const log = join(tempFolder(), 'server.log');
  const failing = setUpBy(
    "r.webcommand('fail', (web) => { throw web.error('busy', 'it is busy'); }); r.webcommand('crash', () => null.a);",
  );
  const server = await serve(t, repo, [...SETTINGS, failing], { args: ['-E', log] });
  await server.get('/annotate/0/a', from('192.0.2.1', { 'user-agent': 'Harvester' }));
  await server.get('/fail', from('2001:db8::1'));
  await server.get('/crash', { headers: { 'x-request-id': 'ID' } });
  await server.get('/', { headers: basic('ann', 'guess') });
  await tryHg(ahead(repo), 'push', server.url);
  await server.stop('SIGTERM');

  const [setUp, ...commands] = page.match(/(?<=```sh\n).*?(?=```)/gs);
  t.ok(commands.length >= 6);
  for (const command of commands) {
    const script = replaced(setUp, { '/var/log/hgweb/server.log': log }) + command;
    const { code, stdout, stderr } = await run('bash', ['-ec', script]);
    t.same([code, stderr, /\w{4}/.test(stdout)], [0, '', true], command.trim().split('\n')[0], { stdout });
  }
});
