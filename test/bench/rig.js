import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Pool, request } from 'undici';
import { tempFolder, writeFiles } from '../support/hg.js';
import { bytesReadBy, familyOf } from '../support/processes.js';
import { nginx, nginxAround } from '../support/proxies.js';
import { firstLine, freePort, serve, start, until } from '../support/servers.js';

/** Node cannot read another process's CPU clock. Linux makes that clock's id from the process's. */
const READ_CLOCKS = 'import sys, time; print(1000 * sum(time.clock_gettime(~int(p) << 3 | 2) for p in sys.argv[1:]))';

const sumOf = (processes, figure) => processes.reduce((sum, each) => sum + figure(each), 0);
const peakKibOf = (pid) => Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]);

function rig(url, { child }, stops) {
  const pool = new Pool(new URL(url).origin, { connections: 256, headersTimeout: 600_000 });
  stops.push(() => pool.destroy());
  const ask = async (path, options) => {
    const began = performance.now();
    const { statusCode, body } = await pool.request({ path, method: 'GET', ...options });
    return { status: statusCode, bytes: Buffer.from(await body.arrayBuffer()), ms: performance.now() - began };
  };
  const server = {
    url,
    pid: child.pid,
    pool,
    ask,
    get: async (path, options) => {
      const answer = await ask(path, options);
      assert.equal(answer.status, 200, path);
      return answer;
    },
    /** User and system time in milliseconds, with that of ended children. */
    cpu: () => sumOf(familyOf(child.pid), ({ ownMs, endedChildrenMs }) => ownMs + endedChildrenMs),
    /** The same, but only that of ended children is counted in steps. */
    exactCpu() {
      const family = familyOf(child.pid);
      const own = Number(execFileSync('python3', ['-Sc', READ_CLOCKS, ...family.map(({ pid }) => `${pid}`)]));
      return own + sumOf(family, ({ endedChildrenMs }) => endedChildrenMs);
    },
    mib: () => sumOf(familyOf(child.pid), ({ mib }) => mib),
    /** The sum of each process's peak resident memory. */
    peakMib: () => sumOf(familyOf(child.pid), ({ pid }) => peakKibOf(pid)) / 1024,
    bytesRead: () => bytesReadBy(child.pid),
    async cpuFor(work) {
      const before = server.cpu();
      await work();
      return server.cpu() - before;
    },
  };
  return server;
}

/** Runs `use` with the server that `launch` starts, and then stops that. `launch` gives its URL and its process. */
async function withServer(launch, use) {
  const stops = [];
  try {
    const { url, started } = await launch({ teardown: (stop) => stops.push(stop) });
    return await use(rig(url, started, stops));
  } finally {
    for (const stop of stops.reverse()) await stop();
  }
}

/** Starts a program that listens on the address which it is given, and waits until it answers. */
async function listening(t, commandFor, options) {
  const address = `127.0.0.1:${await freePort()}`;
  const [program, ...args] = commandFor(address);
  const started = start(t, program, args, options);
  const url = `http://${address}/`;
  await until(() =>
    request(`${url}static/hgicon.png`).then(
      ({ body }) => body.dump().then(() => true),
      () => false,
    ),
  );
  return { url, started };
}

/** Runs `use` with our server. */
export function withOurs(site, settings, use) {
  return withServer(async (t) => {
    const started = await serve(t, site, settings, { args: ['-E', join(tempFolder(), 'log')] });
    return { url: started.url, started };
  }, use);
}

/** Runs `use` with hgweb under gunicorn, one worker a core. */
export function withHgweb(site, settings, use) {
  const folder = writeFiles(tempFolder(), {
    hgrc: settings.map((setting) => setting.replace(/^(\w+)\./, '[$1]\n')).join('\n'),
    // Mercurial 6.3 finds a path that is not ASCII only if it is given as bytes.
    'rival.py': `from mercurial.hgweb import hgweb\nsite = hgweb(${JSON.stringify(site)}.encode())\ndef application(env, respond):\n    return site(dict(env, PATH_INFO=env['PATH_INFO'].encode('latin-1')), respond)\n`,
  });
  const workers = `${availableParallelism()}`;
  const commandFor = (address) => ['gunicorn', '--chdir', folder, '-w', workers, '-t', '600', '-b', address, 'rival'];
  const options = { env: { ...process.env, HGRCPATH: join(folder, 'hgrc') }, stopWith: 'SIGINT' };
  return withServer((t) => listening(t, commandFor, options), use);
}

/** Runs `use` with nginx in front of a server, compressing at nginx's default level. The CPU time is that of both. */
export function withGzipProxy(behind, use) {
  const folder = tempFolder();
  const commandFor = (address) => {
    const site = `server { listen ${address}; gzip on; location / { proxy_pass ${behind.url.slice(0, -1)}; proxy_read_timeout 600; } }`;
    writeFiles(folder, { 'nginx.conf': nginxAround(site, folder) });
    return nginx.command(join(folder, 'nginx.conf'));
  };
  const options = { env: { PATH: `${process.env.PATH}:/usr/sbin` }, stopWith: 'SIGTERM' };
  return withServer(
    (t) => listening(t, commandFor, options),
    (proxy) => use({ ...proxy, exactCpu: () => proxy.exactCpu() + behind.exactCpu() }),
  );
}

/** Runs `use` with the server in floor.js. */
export function withFloor(use) {
  return withServer(async (t) => {
    const started = start(t, process.execPath, [fileURLToPath(new URL('floor.js', import.meta.url))]);
    return { url: await firstLine(started), started };
  }, use);
}

export function quantile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)];
}

export const median = (values) => quantile(values, 0.5);

/** Runs `work` on each item, so many at a time. */
export async function inParallel(items, width, work) {
  const queue = items[Symbol.iterator]();
  await Promise.all(
    Array.from({ length: width }, async () => {
      for (let next = queue.next(); !next.done; next = queue.next()) await work(next.value);
    }),
  );
}

export async function eachInTurn(items, work) {
  const results = [];
  for (const item of items) results.push(await work(item));
  return results;
}

const number = (value) => (value === undefined ? '' : value >= 100 ? `${Math.round(value)}` : value.toPrecision(3));

/** Rows are [label, ours, the other, ratio, target, whether it is met]. */
export function printTable(title, other, rows) {
  const cells = rows.map(([label, ours, theirs, ratio, target = '', met]) => [
    label,
    number(ours),
    number(theirs),
    ratio ? `${ratio.toFixed(ratio < 2 ? 2 : 1)}×` : '',
    target,
    met === undefined ? '' : met ? 'yes' : 'no',
  ]);
  const all = [[title, 'hgweb-ts', other, 'Ratio', 'Target', 'Met'], Array(6).fill('---'), ...cells];
  const widths = all[0].map((_, i) => Math.max(...all.map((row) => row[i].length)));
  console.log(`\n${all.map((row) => `| ${row.map((cell, i) => cell.padEnd(widths[i])).join(' | ')} |`).join('\n')}`);
}
