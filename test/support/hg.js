import { execFile, execFileSync } from 'node:child_process';
import {
  appendFileSync,
  chmodSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import processOnSpawn from 'process-on-spawn';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'hgweb-test-')));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

/** A new empty folder, which is removed when the process ends. */
export function tempFolder() {
  return mkdtempSync(join(scratch, 't'));
}

/** The same, but one that every user can enter. It is in /tmp, as $TMPDIR may be closed to others. */
export function openFolder() {
  const folder = mkdtempSync('/tmp/hgweb-test-');
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  chmodSync(folder, 0o755);
  return folder;
}

/** npm may need these to reach its registry. Any other Node would only take twice as long to start. */
export const { NODE_EXTRA_CA_CERTS } = process.env;

// Nothing of this machine's or this user's configuration may reach a test.
Object.assign(process.env, {
  HGRCPATH: '',
  HGPLAIN: '1',
  HGENCODING: 'utf-8',
  HGUSER: 'Test <test@example.org>',
  TZ: 'UTC',
  PYTHONDONTWRITEBYTECODE: '1',
  XDG_CACHE_HOME: tempFolder(),
  no_proxy: '*',
});
for (const name of ['EMAIL', 'NODE_OPTIONS', 'NODE_EXTRA_CA_CERTS']) delete process.env[name];
// tap would put its module loaders into every server and worker that we start, which takes seconds each time.
processOnSpawn.removeAllListeners();

// Servers, clients and proxies' helpers all look for `hg` on the PATH, so the one that `HG` names is put first there.
if (process.env.HG) {
  const script = `#!/bin/sh\nexec '${realpathSync(process.env.HG).replaceAll("'", "'\\''")}' "$@"\n`;
  const folder = openFolder();
  writeFileSync(join(folder, 'hg'), script, { mode: 0o755 });
  process.env.PATH = folder + delimiter + process.env.PATH;
}

const BUFFER = { maxBuffer: 1 << 28 };

/**
 * Mercurial's `chg` forks a loaded Mercurial for each command, which spares most of a short one's time. Its servers
 * end when their sockets go with the scratch folder. One that came with another Mercurial will not do.
 */
const HG_FOLDER = process.env.PATH.split(delimiter).find((folder) => existsSync(join(folder, 'hg'))) ?? '';
const QUICK_HG = existsSync(join(HG_FOLDER, 'chg')) ? 'chg' : 'hg';
process.env.CHGSOCKNAME = join(scratch, 'chg');
process.env.CHGHG = join(ROOT, 'test/support/hg-scripts/chg-server.sh');

/** Adds `write-history`. chg starts a server for each set of extensions, so loading this one always saves a start. */
const WITH_HISTORY = ['--config', `extensions.history=${join(ROOT, 'test/support/hg-scripts/history.py')}`];

export function hgBytes(cwd, ...args) {
  return execFileSync(QUICK_HG, [...WITH_HISTORY, ...args], { cwd, stdio: 'pipe', ...BUFFER });
}

export function hg(cwd, ...args) {
  return hgBytes(cwd, ...args).toString();
}

/** Runs a program without blocking, and gives its exit code and all its output, whether or not it fails. */
export function run(program, args, options = {}) {
  return new Promise((resolve, reject) => {
    const child = execFile(program, args, { ...BUFFER, ...options }, (error, stdout, stderr) =>
      error?.code === 'ENOENT'
        ? reject(error)
        : resolve({ code: error?.code ?? 0, stdout, stderr, output: stdout + stderr }),
    );
    child.stdin.on('error', () => {}).end(options.input);
  });
}

export function tryHg(cwd, ...args) {
  return run(QUICK_HG, [...WITH_HISTORY, '--noninteractive', ...args], { cwd });
}

/** The same with a process of its own, at the pace of a user's. */
export function tryPlainHg(cwd, ...args) {
  return run('hg', ['--noninteractive', ...args], { cwd });
}

export function writeFiles(folder, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}

export function configure(repo, text) {
  appendFileSync(join(repo, '.hg', 'hgrc'), `${text}\n`);
  return repo;
}

export const flags = (settings) => settings.flatMap((setting) => ['--config', setting]);

/** Commits changesets as hg-scripts/history.py describes them. */
export function addHistory(repo, commits) {
  const args = [...WITH_HISTORY, ...flags(['experimental.evolution=createmarkers']), 'write-history'];
  execFileSync(QUICK_HG, args, { cwd: repo, input: JSON.stringify(commits), stdio: 'pipe' });
  return repo;
}

/** Options for `makeRepo`. Each draft root makes Mercurial's next commit slower, which tells among thousands of heads. */
export const AS_PUBLIC = { hgrc: '[phases]\nnew-commit = public' };

/** For `settings`: a `.hg` with no list of requirements, in which Mercurial writes revlogs of version 0. */
export const NO_REQUIREMENTS = 'test.requirements=none';

export function makeRepo(commits = [], { at = join(tempFolder(), 'repo'), settings = [], hgrc } = {}) {
  mkdirSync(at, { recursive: true });
  if (settings.includes(NO_REQUIREMENTS)) mkdirSync(join(at, '.hg'));
  else hg(at, 'init', ...flags(settings));
  if (hgrc) configure(at, hgrc);
  return commits.length > 0 ? addHistory(at, commits) : at;
}

/** Writes files into a working copy and commits them. */
export function commit(repo, files, ...args) {
  hg(writeFiles(repo, files), 'commit', '-A', '-m', `Change ${Object.keys(files)}`, ...args);
  return nodeOf(repo, '.');
}

export function nodesOf(repo, revset) {
  return hg(repo, 'log', '--hidden', '-r', revset, '-T', '{node}\n').split('\n').filter(Boolean);
}

export const nodeOf = (repo, revset) => nodesOf(repo, `${revset}`)[0];

/** Runs Python that may import Mercurial, with `data` given, and returns what it sets `result` to. */
export function withMercurial(code, data) {
  const extension = join(tempFolder(), 'ask.py');
  const body = code.replaceAll('\n', '\n    ');
  writeFileSync(
    extension,
    `import json, sys\nfrom mercurial import registrar\ncmdtable = {}\n@registrar.command(cmdtable)(b'ask', [], b'', norepo=True)\ndef ask(ui):\n    data = json.load(sys.stdin)\n    ${body}\n    ui.write(json.dumps(result).encode())\n`,
  );
  return JSON.parse(
    execFileSync('hg', ['--config', `extensions.ask=${extension}`, 'ask'], { input: JSON.stringify(data), ...BUFFER }),
  );
}
