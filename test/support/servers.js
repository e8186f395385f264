import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect as connectTcp, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Agent } from 'undici';
import { createApplication, hgwebPlugin } from '../../dist/server/index.js';
import { flags, ROOT, run, tempFolder, writeFiles } from './hg.js';

export const MAIN = join(ROOT, 'dist/server/cli/main.js');

export function hgweb(args, options) {
  return run(process.execPath, [MAIN, ...args], options);
}

function answer(status, headers, bytes) {
  return {
    status,
    headers,
    bytes,
    get text() {
      return bytes.toString();
    },
    get json() {
      return JSON.parse(bytes);
    },
  };
}

/** The application as a function of a path, with no socket. `get.logs` has what it logged. */
export async function application(options) {
  const logs = [];
  const log = (level, message, fields) => logs.push({ level, message, ...fields });
  const call = await createApplication({ ...(typeof options === 'string' ? { repository: options } : options), log });
  const get = async (url, request = {}) => {
    const [, path, query = ''] = /^([^?]*)(?:\?(.*))?$/s.exec(url);
    const { status, headers, body } = await call({
      method: 'GET',
      origin: 'http://hg.test',
      prefix: '',
      path,
      query,
      headers: {},
      remoteAddress: '127.0.0.1',
      secure: false,
      ...request,
    });
    const chunks = [];
    for await (const chunk of typeof body === 'string' || body instanceof Uint8Array ? [body] : body)
      chunks.push(Buffer.from(chunk));
    return answer(status, headers, Buffer.concat(chunks));
  };
  return Object.assign(get, { logs });
}

export function configFile(text) {
  return join(writeFiles(tempFolder(), { 'hgweb.config': text }), 'hgweb.config');
}

/** A client that sends a path exactly as it is written. */
export function clientOf(url, connect) {
  const dispatcher = new Agent({ connect, keepAliveTimeout: 10, keepAliveMaxTimeout: 10 });
  const { origin, pathname } = new URL(url);
  const open = (path, options) =>
    dispatcher.request({ origin, path: pathname.replace(/\/$/, '') + path, method: 'GET', ...options });
  const get = async (path, options) => {
    const { statusCode, headers, body } = await open(path, options);
    return answer(statusCode, headers, Buffer.from(await body.arrayBuffer()));
  };
  return { url, open, get };
}

/** Waits until something holds, and returns it. This bounds a hang; it is no measure of speed. */
export async function until(test, what = test.toString()) {
  for (let tries = 0; tries < 1500; tries++) {
    const result = await test();
    if (result) return result;
    await sleep(20);
  }
  throw new Error(`never happened: ${what}`);
}

/** The lines for requests in the text of a server log. */
export function requestsIn(log) {
  const lines = log.split('\n').slice(0, -1);
  return lines.flatMap((line) => (line.startsWith('{') ? JSON.parse(line) : [])).filter((line) => 'status' in line);
}

/** Waits for the line of a request whose method and URL contain some text, and that passes a test. */
export function lineOf(server, text, test = () => true) {
  return until(
    () => requestsIn(server.stderr).find((line) => line.msg.includes(text) && test(line)),
    `${text} is logged`,
  );
}

/** A server's metrics, by the name and labels of each series. */
export async function metricsOf({ get }) {
  const lines = (await get('/.hg/metrics')).text.matchAll(/^([a-z].*) (\S+)$/gm);
  return Object.fromEntries(Array.from(lines, ([, series, value]) => [series, Number(value)]));
}

/** The options of a request that a trusted proxy forwards. */
export const from = (address, headers) => ({ headers: { 'x-forwarded-for': address, ...headers } });

const COVERAGE_EXIT_MS = 10_000;

/** Starts a program that is stopped when the test ends. */
export function start(t, program, args, options) {
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  const started = { child, stdout: '', stderr: '', exited: once(child, 'close') };
  for (const name of ['stdout', 'stderr']) child[name].on('data', (data) => (started[name] += data));
  started.stop = async (signal = 'SIGKILL') => (child.kill(signal), (await started.exited)[0]);
  t.teardown(async () => {
    // A process that is killed writes no coverage, so it first gets some time to exit.
    if (process.env.NODE_V8_COVERAGE && program === process.execPath)
      await Promise.race([started.stop('SIGTERM'), sleep(COVERAGE_EXIT_MS, undefined, { ref: false })]);
    await started.stop(options?.stopWith);
  });
  return started;
}

/** Arguments for `unshare`: runs `script` in a mount namespace of its own, with `command` as its "$@". */
export const inMountNamespace = (script, command) => [
  '--map-root-user',
  '--mount',
  'sh',
  '-ec',
  script,
  'sh',
  ...command,
];

export async function firstLine(started) {
  await until(() => started.stdout.includes('\n') || started.child.exitCode !== null);
  if (!started.stdout) throw new Error(`it did not start: ${started.stderr}`);
  return started.stdout.split('\n')[0];
}

/** Our real server. `site` is a repository, or an hgweb.config. */
export async function serve(t, site, settings = [], { args = [], env, connect } = {}) {
  const where = site.endsWith('.config') ? '--web-conf' : '-R';
  const started = start(
    t,
    process.execPath,
    [MAIN, 'serve', where, site, '-p', '0', '--print-url', ...flags(settings), ...args],
    { env: { ...process.env, ...env } },
  );
  const url = await firstLine(started);
  return Object.assign(started, clientOf(url.startsWith('unix:') ? 'http://localhost/' : url, connect));
}

/** Our Fastify plugin in this process, where a test can give it a `clock`. */
export async function embedded(t, options) {
  // Most tests do not need it, and it is slow to load.
  const fastify = (await import('fastify')).default({ forceCloseConnections: true });
  await fastify.register(hgwebPlugin, options);
  t.teardown(() => fastify.close());
  return { ...clientOf(await fastify.listen({ host: '127.0.0.1', port: 0 })), close: () => fastify.close() };
}

/** Mercurial's own hgweb, to compare with. */
export async function hgServe(t, site, settings = []) {
  const where = site.endsWith('.config') ? '--web-conf' : '-R';
  const args = ['serve', where, site, '-a', '127.0.0.1', '-p', '0', '--print-url', '-A', '/dev/null'];
  // Mercurial's lazy imports race between threads, so two early requests at once can give a 500.
  const env = { ...process.env, HGDEMANDIMPORT: 'disable' };
  const started = start(t, 'hg', [...args, ...flags(settings)], { env });
  return clientOf(`http://127.0.0.1:${new URL(await firstLine(started)).port}/`);
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

export async function isRefused(port, address) {
  const probe = connectTcp(port, address);
  try {
    await once(probe, 'connect');
    return false;
  } catch {
    return true;
  } finally {
    probe.destroy();
  }
}

export async function makeCertificate() {
  const folder = tempFolder();
  const [key, certificate] = [join(folder, 'key.pem'), join(folder, 'certificate.pem')];
  await run('openssl', [
    'req',
    '-x509',
    '-newkey',
    'ec',
    '-pkeyopt',
    'ec_paramgen_curve:prime256v1',
    '-nodes',
    '-days',
    '2',
    '-subj',
    '/CN=localhost',
    '-addext',
    'subjectAltName=DNS:localhost,IP:127.0.0.1',
    '-keyout',
    key,
    '-out',
    certificate,
  ]);
  return { key, certificate };
}

export const basic = (user, password = `${user}-password`) => ({
  authorization: `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`,
});

/** An htpasswd file in which each user's password is "NAME-password". */
export async function passwordFile(...users) {
  const { hashSync } = await import('bcryptjs');
  const lines = users.map((user) => `${user}:${hashSync(`${user}-password`, 4).replace('$2b$', () => '$2y$')}\n`);
  return join(writeFiles(tempFolder(), { htpasswd: lines.join('') }), 'htpasswd');
}

export const withLogin = (url, user) => url.replace('://', `://${user}:${user}-password@`);
