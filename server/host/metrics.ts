import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Response } from '../http/message.js';
import type { ResponseCache } from '../runtime/response-cache.js';
import { Runtime, type SharedCaches } from '../runtime/runtime.js';
import { LANES } from '../runtime/submission.js';
import type { Handled, RequestRecord } from './record.js';

const SECONDS = [0.001, 0.005, 0.025, 0.1, 0.25, 1, 5, 20];

export class Metrics {
  private readonly registry = new Registry();
  private readonly lookups = { hit: 0, miss: 0 };
  private readonly requests: Counter<'lane' | 'status'>;
  private readonly durations: Histogram<'lane'>;

  constructor(runtime: Runtime) {
    const { scheduler, processes } = runtime;
    const { stats, semaphores } = processes;
    const cache = (): ResponseCache => (runtime.caches as SharedCaches).responses;
    const registers = [this.registry];
    const total = (name: string, help: string, value: () => number): Counter =>
      new Counter({
        name,
        help,
        registers,
        collect() {
          this.reset();
          this.inc(value());
        },
      });
    const gauge = (name: string, help: string, label: string, values: () => Record<string, number>): Gauge =>
      new Gauge({
        name,
        help,
        labelNames: [label],
        registers,
        collect() {
          for (const [which, value] of Object.entries(values())) this.set({ [label]: which }, value);
        },
      });
    this.requests = new Counter({
      name: 'hgweb_requests_total',
      help: 'Requests that received a response.',
      labelNames: ['lane', 'status'],
      registers,
    });
    this.durations = new Histogram({
      name: 'hgweb_request_seconds',
      help: 'Time until the response began.',
      labelNames: ['lane'],
      buckets: SECONDS,
      registers,
    });
    gauge('hgweb_waiting', 'Requests queued for a worker thread.', 'lane', () =>
      Object.fromEntries(LANES.map((lane) => [lane, scheduler.waiting(lane)])),
    );
    new Gauge({
      name: 'hgweb_cache_bytes',
      help: 'Size of the response cache.',
      registers,
      collect() {
        this.set(cache().bytes);
      },
    });
    total('hgweb_cache_hits_total', 'Responses reused instead of being computed.', () => this.lookups.hit);
    total('hgweb_cache_misses_total', 'Responses that were not in the response cache.', () => this.lookups.miss);
    total('hgweb_worker_restarts_total', 'Workers that were replaced.', () => scheduler.pool?.workers.restarts ?? 0);
    gauge('hgweb_mercurial_processes', 'Mercurial processes.', 'state', () => stats.processes);
    gauge('hgweb_mercurial_waiting', 'Requests queued for Mercurial.', 'line', () =>
      Object.fromEntries(Object.entries(semaphores).map(([kind, { waiting }]) => [kind, waiting])),
    );
    total('hgweb_mercurial_starts_total', 'Mercurial processes that were started.', () => stats.starts);
    total('hgweb_mercurial_requests_total', 'Requests that were handed to Mercurial.', () => stats.requests);
    total(
      'hgweb_mercurial_failures_total',
      'Mercurial processes that died or hung during a request.',
      () => stats.failures,
    );
    collectDefaultMetrics({ register: this.registry, eventLoopMonitoringPrecision: 100 });
    // Only a counter's name may end in `_total`. Each of these gauges is just the sum of another metric.
    for (const kind of ['handles', 'requests', 'resources'])
      this.registry.removeSingleMetric(`nodejs_active_${kind}_total`);
  }

  count({ lane, status, cache }: RequestRecord, { answerMs }: Handled): void {
    if (!lane) return;
    this.requests.inc({ lane, status });
    this.durations.observe({ lane }, answerMs / 1000);
    if (cache === 'hit' || cache === 'miss') this.lookups[cache]++;
  }

  async report(): Promise<Response> {
    return {
      status: 200,
      headers: { 'content-type': this.registry.contentType, 'cache-control': 'no-store' },
      body: await this.registry.metrics(),
    };
  }
}
