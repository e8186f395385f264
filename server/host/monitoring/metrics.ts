import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import { REASONS } from '../../base/errors.js';
import { version } from '../../base/package.js';
import { cut } from '../../base/text/text.js';
import type { Response } from '../../http/message.js';
import type { Runtime } from '../../runtime/runtime.js';
import { LANES } from '../../runtime/submission.js';
import { METRICS } from './metric-list.js';
import { PUSH_OUTCOMES } from './outcome.js';
import type { Handled, RequestRecord } from './record.js';

const SECONDS = [0.001, 0.005, 0.025, 0.1, 0.25, 1, 5, 20];
/** Extensions name their own commands and reasons. Beyond this many values of a label, new ones count as `other`. */
const MOST_VALUES = 100;
const EVENT_FORM = /^[\w.-]{1,64}$/;

interface Instruments {
  counter: Counter;
  gauge: Gauge;
  histogram: Histogram;
}
type Declared = { [Name in keyof typeof METRICS]: Instruments[(typeof METRICS)[Name]['type']] };

function instrumentsIn(registry: Registry): Declared {
  const entries = Object.entries(METRICS).map(([name, { type, help, labels }]) => {
    const options = { name, help, labelNames: labels, registers: [registry] };
    if (type === 'histogram') return [name, new Histogram({ ...options, buckets: SECONDS })];
    return [name, type === 'gauge' ? new Gauge(options) : new Counter(options)];
  });
  return Object.fromEntries(entries) as Declared;
}

function bounded(seen: Set<string>, value: string): string {
  if (seen.size < MOST_VALUES) seen.add(value);
  return seen.has(value) ? value : 'other';
}

/** For a total that the runtime keeps. */
function setTotal(counter: Counter, value: number): void {
  counter.reset();
  counter.inc(value);
}

/** Counts the same records that the log has, and reads the rest from the runtime when Prometheus asks. */
export class Metrics {
  private readonly registry = new Registry();
  private readonly all = instrumentsIn(this.registry);
  private readonly reasons = new Set(REASONS);
  private readonly commands = new Set<string>();
  private readonly events = new Set<string>();

  constructor(private readonly runtime: Runtime) {
    const { all, registry } = this;
    // Prometheus sees no increase in the first value of a series, so the series that alerts use start at zero.
    for (const reason of REASONS) all.hgweb_refusals_total.inc({ reason }, 0);
    for (const outcome of PUSH_OUTCOMES) all.hgweb_pushes_total.inc({ outcome }, 0);
    all.hgweb_last_reload_successful.set(1);
    all.hgweb_build_info.set({ version }, 1);
    collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 100 });
    // Only a counter's name may end in `_total`. Each of these gauges is just the sum of another metric.
    for (const kind of ['handles', 'requests', 'resources']) registry.removeSingleMetric(`nodejs_active_${kind}_total`);
  }

  count(record: RequestRecord, { answerMs, trace }: Handled): void {
    const { all } = this;
    const { lane, status, cache, outcome, reason } = record;
    if (!lane) return;
    all.hgweb_requests_total.inc({ lane, status });
    all.hgweb_request_seconds.observe({ lane }, answerMs / 1000);
    all.hgweb_queued_seconds.observe({ lane }, record.queued_ms / 1000);

    const command = bounded(this.commands, record.command ?? 'none');
    all.hgweb_command_requests_total.inc({ command });
    all.hgweb_command_work_seconds_total.inc({ command }, record.work_ms / 1000);
    all.hgweb_command_sent_bytes_total.inc({ command }, record.bytes);

    if (cache === 'hit') all.hgweb_cache_hits_total.inc();
    if (cache === 'miss') all.hgweb_cache_misses_total.inc();
    if (trace.disk === 'hit') all.hgweb_disk_cache_hits_total.inc();
    if (trace.disk === 'miss') all.hgweb_disk_cache_misses_total.inc();

    if (outcome) all.hgweb_pushes_total.inc({ outcome });
    if (reason) all.hgweb_refusals_total.inc({ reason: bounded(this.reasons, cut(reason, ':')[0]) });
    if (reason === 'wrong-password') all.hgweb_login_failures_total.inc();
  }

  /** `event` is a field of a log line, in which an extension may have put anything. */
  countEvent(event: unknown): void {
    if (typeof event === 'string' && EVENT_FORM.test(event))
      this.all.hgweb_events_total.inc({ event: bounded(this.events, event) });
  }

  countReload(isSuccessful: boolean): void {
    this.all.hgweb_last_reload_successful.set(Number(isSuccessful));
    if (!isSuccessful) this.all.hgweb_reload_failures_total.inc();
  }

  private async readRuntime(): Promise<void> {
    const { all } = this;
    const { scheduler, processes, caches } = this.runtime;
    const { stats, semaphores } = processes;
    const folder = caches?.downloads?.folder;
    all.hgweb_disk_cache_bytes.set((await folder?.size()) ?? 0);
    all.hgweb_disk_cache_limit_bytes.set(folder?.limit ?? 0);
    all.hgweb_cache_bytes.set(caches?.responses.bytes ?? 0);

    for (const lane of LANES) all.hgweb_waiting.set({ lane }, scheduler.waiting(lane));
    setTotal(all.hgweb_worker_restarts_total, scheduler.pool?.workers.restarts ?? 0);

    for (const [state, count] of Object.entries(stats.processes)) all.hgweb_mercurial_processes.set({ state }, count);
    for (const [line, { waiting }] of Object.entries(semaphores)) all.hgweb_mercurial_waiting.set({ line }, waiting);
    setTotal(all.hgweb_mercurial_starts_total, stats.starts);
    setTotal(all.hgweb_mercurial_requests_total, stats.requests);
    setTotal(all.hgweb_mercurial_failures_total, stats.failures);
  }

  async report(): Promise<Response> {
    await this.readRuntime();
    return {
      status: 200,
      headers: { 'content-type': this.registry.contentType, 'cache-control': 'no-store' },
      body: await this.registry.metrics(),
    };
  }
}
