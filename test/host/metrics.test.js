import t from 'tap';
import { makeRepo } from '../support/hg.js';
import { serve } from '../support/servers.js';

/** From "Metric and label naming" in Prometheus' manual, as `promtool check metrics` applies it. */
const RULES = {
  'snake case': (name) => /^[a-z][a-z0-9_]*$/.test(name),
  '_total on counters alone': (name, type) => name.endsWith('_total') === (type === 'counter'),
  "no histogram's suffix": (name) => !/_(sum|count|bucket)$/.test(name),
  'no type in the name': (name) => !/_(counter|gauge|histogram|summary)(_|$)/.test(name),
  'base units': (name) =>
    !/_(ms|us|ns|s|sec|kb|mb|(milli|micro|nano|kilo|mega)[a-z]+|minutes|hours|bits)(_|$)/.test(name),
};

t.test("the metrics' names follow Prometheus' rules", async (t) => {
  const { get } = await serve(t, makeRepo([{}]), ['web.metrics-allow=127.0.0.1']);
  await get('/log');
  const { text } = await get('/.hg/metrics');
  const metrics = Array.from(text.matchAll(/^# TYPE (\S+) (\S+)$/gm), ([, name, type]) => [name, type]);
  t.ok(['hgweb_requests_total', 'nodejs_active_handles'].every((name) => text.includes(`# TYPE ${name} `)));
  for (const [rule, holds] of Object.entries(RULES))
    t.same(
      metrics.filter((metric) => !holds(...metric)),
      [],
      rule,
    );
  t.same(
    metrics.filter(([name]) => !new RegExp(`^# HELP ${name} \\S`, 'm').test(text)),
    [],
    'each has its help',
  );
});
