# Alert rules for hgweb-ts. List this file under rule_files in prometheus.yml, and name the scrape job "hgweb".
# docs/monitoring.md has the scrape configuration, and docs/troubleshooting.md says what to do about each alert.
groups:
  - name: hgweb
    rules:
      - alert: HgwebDown
        expr: up{job="hgweb"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: Prometheus cannot read the metrics of {{ $labels.instance }}.

      - alert: HgwebRejectingRequests
        expr: >-
          rate(hgweb_refusals_total{reason=~"queue-full|queue-timeout|deadline|max-streams|max-held-size|memory-budget|mercurial-queue-full|mercurial-queue-timeout|login-queue-full"}[5m])
          > 0.1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} keeps answering 503, with the reason {{ $labels.reason }}.'

      - alert: HgwebErrors
        expr: >-
          increase(hgweb_refusals_total{reason=~"internal|corrupt|unreadable|unsupported|bad-config|bad-extension|io-error|file-descriptors"}[10m])
          > 0
        labels: { severity: warning }
        annotations:
          summary: Requests to {{ $labels.instance }} have failed with the reason {{ $labels.reason }}.

      # Costly pages are left out, because a scraper can make those slow while the site works well.
      - alert: HgwebSlowPages
        expr: >-
          histogram_quantile(0.95, sum by (instance, le) (rate(hgweb_request_seconds_bucket{lane=~"page|user"}[5m])))
          > 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: More than 5% of the ordinary pages of {{ $labels.instance }} take over a second.

      # A refused push is no alert: hooks refuse on purpose, and hg is refused once before each login.
      - alert: HgwebPushFailed
        expr: increase(hgweb_pushes_total{outcome="failed"}[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: A push to {{ $labels.instance }} has failed.

      # This series does not exist until its first event, and increase() misses that one.
      - alert: HgwebWebhookDropped
        expr: >-
          increase(hgweb_events_total{event="webhook-dropped"}[15m]) > 0
          or (hgweb_events_total{event="webhook-dropped"} unless hgweb_events_total{event="webhook-dropped"} offset 15m)
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} has given up on a webhook, so a push may not have been built.'

      - alert: HgwebPasswordGuessing
        expr: increase(hgweb_login_failures_total[10m]) > 50
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} has had over 50 wrong passwords in ten minutes.'

      - alert: HgwebReloadFailed
        expr: hgweb_last_reload_successful == 0
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} still uses its old configuration or certificate, and may not start again.'

      - alert: HgwebWorkersRestarting
        expr: increase(hgweb_worker_restarts_total[15m]) > 2
        labels: { severity: warning }
        annotations:
          summary: Worker threads of {{ $labels.instance }} keep dying or hanging.

      - alert: HgwebFileDescriptorsLow
        expr: process_open_fds{job="hgweb"} / process_max_fds{job="hgweb"} > 0.8
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} has used over 80% of its file descriptors.'
