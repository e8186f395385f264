import { explain, HgwebError, systemCode } from '../base/errors.js';
import { version } from '../base/package.js';
import { stackOf } from '../base/stack.js';
import { printable } from '../base/text/text.js';
import { tellStarter } from './daemon.js';
import { releaseHangUp } from './early-signals.js';
import {
  describeFlags,
  GLOBAL_FLAGS,
  SITE_FLAGS,
  takeFlags,
  UsageError,
  type Given,
  type Subcommand,
} from './flags.js';

/** Each is loaded only when it runs, which keeps a CGI request from paying for the server. */
const SUBCOMMANDS: Record<string, () => Promise<Subcommand>> = {
  serve: async () => (await import('./serve.js')).serve,
  check: async () => (await import('./check.js')).check,
  cgi: async () => (await import('./cgi.js')).cgi,
  replay: async () => (await import('./replay.js')).replay,
  extensions: async () => (await import('./extensions.js')).extensions,
  'subrepos verify': async () => (await import('./subrepos.js')).verify,
  'subrepos pull': async () => (await import('./subrepos.js')).pull,
  'webhooks test': async () => (await import('./webhooks.js')).test,
};

/** The words that may follow the first word of a command, such as `subrepos`. */
const secondWords = (first: string): string[] =>
  Object.keys(SUBCOMMANDS).flatMap((name) => (name.startsWith(`${first} `) ? name.slice(first.length + 1) : []));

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

/** Takes the command's name from the front of `words`. As with `hg`, its start will do. */
function takeCommand(words: string[]): string {
  const fits = (name: string): boolean => name.split(' ').every((part, i) => words[i] && part.startsWith(words[i]));
  const [name, other] = Object.keys(SUBCOMMANDS).filter(fits);
  if (!name || other) {
    const choices = secondWords(words[0]).join('" or "');
    throw new UsageError(choices ? `${words[0]} takes "${choices}"` : `there is no command "${words[0]}"`);
  }
  words.splice(0, name.split(' ').length);
  return name;
}

function applyGlobalFlags(given: Given): void {
  const folder = given.get('cwd')?.at(-1);
  try {
    if (folder) process.chdir(folder);
  } catch (error) {
    throw new HgwebError('bad-config', `--cwd cannot enter ${folder} (${systemCode(error)})`);
  }
  const encoding = given.get('encoding')?.at(-1);
  if (encoding) process.env.HGENCODING = encoding;
}

async function main(written: string[]): Promise<number | undefined> {
  const words = written[0] === 'help' ? [...written.slice(1), '--help'] : [...written];
  // As with `hg`, the global flags may come before the command.
  const given = takeFlags(words, { ...SITE_FLAGS, ...GLOBAL_FLAGS });
  if (given.has('version') || words[0] === 'version') return print(`hgweb ${version}\n`);
  if (words.length === 0 || (secondWords(words[0]).length > 0 && /^(-h|--help)$/.test(words[1])))
    return print(await overview());

  const name = takeCommand(words);
  if (name !== 'serve') releaseHangUp();
  const subcommand = await SUBCOMMANDS[name]();
  // The command's own flags come first in its help, and may give a global one a meaning.
  const flags = { ...subcommand.flags, ...GLOBAL_FLAGS, ...subcommand.flags };
  takeFlags(words, flags, given);
  const extra = words.find((word) => word !== '--');
  if (extra !== undefined) throw new UsageError(`unexpected argument '${extra}'`);
  if (given.has('version')) return print(`hgweb ${version}\n`);
  if (given.has('help'))
    return print(`Usage: hgweb ${name} [OPTIONS]\n\n${subcommand.summary}\n\n${describeFlags(flags)}`);
  applyGlobalFlags(given);
  return subcommand.run(given);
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
  process.stderr.write(expected ? line : `${stackOf(error) ?? explain(error)}\n`, () =>
    process.exit(error instanceof UsageError ? MISUSED : FAILED),
  );
}
