import { rmSync, writeFileSync } from 'node:fs';
import { HgwebError, systemCode } from '../base/errors.js';
import { surviveStrayFailures } from '../base/log.js';
import { memoryLimit } from '../base/system/container.js';
import { runProgram } from '../base/system/programs.js';
import { budgetOf } from '../config/memory.js';
import { Logs } from '../host/monitoring/logs.js';
import { startServer } from '../host/server.js';
import { takeServiceManager } from '../host/systemd.js';
import { startupErrors } from '../host/validate.js';
import { mercurialOf, readSiteSpec, serverConfig, type SiteSpec } from '../site/site-spec.js';
import { isDaemon, startDaemon, tellStarter } from './daemon.js';
import { tuneEngine } from './engine.js';
import { SITE_FLAGS, UsageError, type Flags, type Given, type Subcommand } from './flags.js';
import { reloadOnSignal, reopenOnSignal, stopOnSignal } from './signals.js';
import { siteOptions } from './site-options.js';

const FLAGS: Flags = {
  ...SITE_FLAGS,
  subrepos: { short: 'S', help: 'also publish the subrepositories of a single repository' },
  port: {
    short: 'p',
    value: 'PORT',
    sets: 'web.port',
    help: 'the port to listen on (default: 8000); 0 picks a free port',
  },
  address: {
    short: 'a',
    value: 'ADDRESS',
    sets: 'web.address',
    help: 'the address to listen on (default: loopback); 0.0.0.0 is every interface',
  },
  ipv6: { short: '6', sets: 'web.ipv6', help: 'listen on the IPv6 loopback address if no address is set' },
  socket: { value: 'FILE', sets: 'web.socket', help: 'listen on this Unix socket instead of a port' },
  certificate: {
    value: 'FILE',
    sets: 'web.certificate',
    help: 'serve HTTPS with the key and certificate in this PEM file',
  },
  prefix: { value: 'PATH', sets: 'web.prefix', help: 'serve under this URL path prefix, such as /hg' },
  name: { short: 'n', value: 'NAME', sets: 'web.name', help: 'the repository name to show on pages' },
  style: { value: 'STYLE', sets: 'web.style', help: 'the style or theme to use if the URL names none' },
  templates: {
    short: 't',
    value: 'FOLDER',
    sets: 'web.templates',
    help: 'a folder of hgweb themes, or of templates that override the built-in ones',
  },
  workers: {
    value: 'COUNT',
    sets: 'web.workers',
    help: 'the maximum number of worker threads (default: one per CPU core)',
  },
  accesslog: {
    short: 'A',
    value: 'FILE',
    sets: 'web.accesslog',
    help: 'write an access log to this file; - is standard output',
  },
  'accesslog-format': {
    value: 'FORMAT',
    sets: 'web.accesslog-format',
    help: "the access log's format: hgweb (the default) or combined",
  },
  errorlog: {
    short: 'E',
    value: 'FILE',
    sets: 'web.errorlog',
    help: 'write the server log to this file instead of standard error',
  },
  'pid-file': { value: 'FILE', help: 'write the process ID to this file' },
  daemon: { short: 'd', help: 'run in the background once the server is listening' },
  quiet: { short: 'q', help: 'do not say where the server listens' },
  'print-url': { help: 'print only the URL of the server at startup' },
  stdio: { help: 'run Mercurial to serve one client on standard input and output, as for SSH' },
  cmdserver: { value: 'MODE', help: 'run the Mercurial command server in this mode' },
  'daemon-postexec': { value: 'VALUE' },
};

async function readSpec(given: Given): Promise<SiteSpec> {
  const spec = readSiteSpec(siteOptions(given, FLAGS));
  if (!given.has('subrepos')) return spec;
  if (given.has('web-conf')) throw new UsageError('-S goes with -R; in an hgweb.config, ** publishes subrepositories');
  return (await import('./subrepos.js')).withSubrepos(spec);
}

function writePidFile(file: string): void {
  try {
    writeFileSync(file, `${process.pid}\n`);
  } catch (error) {
    throw new HgwebError('bad-config', `the pid file cannot be written (${systemCode(error)})`, file);
  }
}

/** These two are no web server, so they are Mercurial's to run. */
function leaveToMercurial(given: Given): number {
  const valued = ['repository', 'config-file', 'config', 'cmdserver', 'address'].flatMap((name) =>
    (given.get(name) ?? []).map((value) => [`--${name}`, value]),
  );
  // For its own safety, Mercurial takes --stdio in this one form only.
  const overSsh = ['-R', given.get('repository')?.at(-1) ?? '.', 'serve', '--stdio'];
  // Mercurial itself says if there is no repository, and its command server needs none.
  const program = mercurialOf(siteOptions(given, {}, (folder) => folder));
  const { status, error } = runProgram(program, given.has('stdio') ? overSsh : ['serve', ...valued.flat()], {
    stdio: 'inherit',
  });
  if (error)
    throw new HgwebError(
      'unsupported',
      `this needs Mercurial, and ${program} cannot be started (${systemCode(error)})`,
    );
  return status ?? 1;
}

export const serve: Subcommand = {
  summary: 'Serve repositories over HTTP.',
  flags: FLAGS,
  async run(given) {
    if (given.has('stdio') || given.has('cmdserver')) return leaveToMercurial(given);
    const spec = await readSpec(given);
    const [error] = startupErrors(serverConfig(spec));
    if (error) throw error;
    if (given.has('daemon') && !isDaemon()) return startDaemon();
    const manager = takeServiceManager();
    tuneEngine(budgetOf(serverConfig(spec), memoryLimit()));
    const logs = await Logs.open(serverConfig(spec));
    reopenOnSignal(logs);
    // Extensions are loaded next, and their timers may fire while we still wait for something else.
    surviveStrayFailures(logs.log);
    const server = await startServer(spec, logs, manager.socket);
    const pidFile = given.get('pid-file')?.at(-1);
    if (pidFile) writePidFile(pidFile);
    const removePidFile = (): void => void (pidFile && rmSync(pidFile, { force: true }));
    process.on('exit', removePidFile);
    reloadOnSignal(server, logs, () => readSpec(given));
    stopOnSignal(server, logs, removePidFile);

    const reach =
      server.loopbackOnly && manager.socket === undefined
        ? '; loopback only, use -a 0.0.0.0 to let other machines in'
        : '';
    const announcement = `listening at ${server.url} (bound to ${server.boundTo}${reach})`;
    if (given.has('print-url') || !process.stdout.isTTY) logs.log('info', announcement);
    const said = given.has('quiet') ? '' : `${announcement}\n`;
    const output = given.has('print-url') ? `${server.url}\n` : said;
    process.stdout.write(output);
    manager.ready(logs.log);
    await tellStarter({ output });
    return undefined;
  },
};
