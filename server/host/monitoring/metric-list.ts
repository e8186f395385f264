export interface MetricDeclaration {
  readonly type: 'counter' | 'gauge' | 'histogram';
  readonly help: string;
  readonly labels: readonly string[];
}

const declaring =
  <Type extends MetricDeclaration['type']>(type: Type) =>
  (help: string, ...labels: string[]): MetricDeclaration & { type: Type } => ({ type, help, labels });

const counter = declaring('counter');
const gauge = declaring('gauge');
const histogram = declaring('histogram');

/** Every metric of ours. A test checks that the table in docs/monitoring.md has exactly these. */
export const METRICS = {
  hgweb_requests_total: counter('Finished requests. Status 499 is a client that left first.', 'lane', 'status'),
  hgweb_request_seconds: histogram('Time until the response was ready to be sent.', 'lane'),
  hgweb_queued_seconds: histogram('Time that a request spent in queues.', 'lane'),
  hgweb_waiting: gauge('Requests queued for a worker thread.', 'lane'),
  hgweb_refusals_total: counter('Requests that were refused or failed, by the reason in the log.', 'reason'),
  hgweb_pushes_total: counter('Push requests by outcome. With logins, each push is first refused once.', 'outcome'),
  hgweb_login_failures_total: counter('Requests with a wrong user name or password.'),
  hgweb_command_requests_total: counter('Finished requests for each command.', 'command'),
  hgweb_command_work_seconds_total: counter('Time that a thread or Mercurial worked on each command.', 'command'),
  hgweb_command_sent_bytes_total: counter('Bytes sent in response to each command.', 'command'),
  hgweb_cache_hits_total: counter('Responses served from the response cache or the disk cache.'),
  hgweb_cache_misses_total: counter('Responses that were looked up in a cache, and had to be computed.'),
  hgweb_cache_bytes: gauge('Size of the response cache.'),
  hgweb_disk_cache_hits_total: counter('Clones and archives served wholly from the disk cache.'),
  hgweb_disk_cache_misses_total: counter('Clones and archives that the disk cache lacked, wholly or in part.'),
  hgweb_disk_cache_bytes: gauge('Size of the disk cache, measured at most a minute ago.'),
  hgweb_disk_cache_limit_bytes: gauge('The value of web.disk-cache-size.'),
  hgweb_worker_restarts_total: counter('Worker threads that were replaced.'),
  hgweb_mercurial_processes: gauge('Mercurial processes that are starting, idle or busy.', 'state'),
  hgweb_mercurial_waiting: gauge('Requests in the queue for Mercurial: pushes, pulls or queries.', 'line'),
  hgweb_mercurial_starts_total: counter('Mercurial processes that were started.'),
  hgweb_mercurial_requests_total: counter('Requests that were handed to Mercurial.'),
  hgweb_mercurial_failures_total: counter('Mercurial processes that died or hung during a request.'),
  hgweb_events_total: counter('Lines of the log that have an event field, such as failed webhooks.', 'event'),
  hgweb_reload_failures_total: counter('Reloads that left the old configuration or certificate in use.'),
  hgweb_last_reload_successful: gauge('0 if the latest reload failed, and otherwise 1.'),
  hgweb_build_info: gauge('Always 1. The label has the version of hgweb-ts.', 'version'),
};
