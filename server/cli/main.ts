#!/usr/bin/env node
import { explain, HgwebError, systemCode } from '../base/errors.js';
import { version } from '../base/package.js';
import { printable } from '../base/text.js';
import { tellStarter } from './daemon.js';
import { describeFlags, parseFlags, UsageError, type Subcommand } from './flags.js';
import { catchHangUps } from './hang-up.js';

/** Each is loaded only when it runs, which keeps a CGI request from paying for the server. */
const SUBCOMMANDS: Record<string, () => Promise<Subcommand>> = {
  serve: async () => (await import('./serve.js')).serve,
  check: async () => (await import('./check.js')).check,
  cgi: async () => (await import('./cgi.js')).cgi,
  extensions: async () => (await import('./extensions.js')).extensions,
  'subrepos verify': async () => (await import('./subrepos.js')).verify,
  'subrepos pull': async () => (await import('./subrepos.js')).pull,
};

const HELP_FLAG = { help: { short: 'h', help: 'show this help' } };
const [FAILED, MISUSED] = [1, 2];

async function overview(): Promise<string> {
  const rows = await Promise.all(
    Object.entries(SUBCOMMANDS).map(async ([name, load]) => `  ${name.padEnd(16)} ${(await load()).summary}\n`),
  );
  return `hgweb ${version}: a web server for Mercurial repositories\n\nUsage: hgweb COMMAND [OPTIONS]\n\n${rows.join('')}\n"hgweb COMMAND --help" lists a command's options; "hgweb --version" shows the version.\n`;
}

function print(text: string): number {
  process.stdout.write(text);
  return 0;
}

/** As with `hg`, the options that say which repository may come before the command. */
function commandFirst(args: string[]): string[] {
  let at = 0;
  while (['-R', '--repository', '--config'].includes(args[at])) at += 2;
  return [...args.slice(at), ...args.slice(0, at)];
}

async function main(written: string[]): Promise<number | undefined> {
  const args = commandFirst(written[0] === 'help' ? [...written.slice(1), '--help'] : written);
  if (args[0] === '--version' || args[0] === 'version') return print(`hgweb ${version}\n`);
  const name = Object.keys(SUBCOMMANDS).find((words) => words.split(' ').every((word, i) => args[i] === word));
  if (!name && (args.length === 0 || args.includes('--help') || args.includes('-h'))) return print(await overview());
  if (!name)
    throw new UsageError(
      args[0] === 'subrepos' ? 'subrepos takes "verify" or "pull"' : `there is no command "${args[0]}"`,
    );

  if (name === 'serve') catchHangUps();
  const subcommand = await SUBCOMMANDS[name]();
  const flags = { ...subcommand.flags, ...HELP_FLAG };
  const given = parseFlags(args.slice(name.split(' ').length), flags);
  return given.has('help')
    ? print(`Usage: hgweb ${name} [OPTIONS]\n\n${subcommand.summary}\n\n${describeFlags(flags)}`)
    : subcommand.run(given);
}

// Whoever reads our output may stop early, as `head` does.
process.stdout.on('error', (error) => {
  if (systemCode(error) !== 'EPIPE') throw error;
});

try {
  process.exitCode = await main(process.argv.slice(2));
} catch (error) {
  const expected = error instanceof HgwebError || error instanceof UsageError;
  const line = `hgweb: ${printable(explain(error))}${error instanceof UsageError ? '; see "hgweb --help"' : ''}\n`;
  await tellStarter({ error: line });
  process.stderr.write(expected ? line : `${(error as Error).stack}\n`, () =>
    process.exit(error instanceof UsageError ? MISUSED : FAILED),
  );
}
