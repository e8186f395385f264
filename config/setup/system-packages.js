// @ts-check
/** Makes sure that the programs which the tests or the benchmark run are there. */
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { run } from './run.js';

/** Debian's package for each program. @type {Record<string, Record<string, string>>} */
const NEEDS = {
  test: {
    hg: 'mercurial',
    nginx: 'nginx-light',
    apache2: 'apache2-bin',
    caddy: 'caddy',
    chromium: 'chromium',
    openssl: 'openssl',
    htpasswd: 'apache2-utils',
    python3: 'python3',
    git: 'git',
    rst2html5: 'python3-docutils',
    mypy: 'mypy',
    'systemd-notify': 'systemd',
    unshare: 'util-linux',
    prometheus: 'prometheus',
    logrotate: 'logrotate',
    'fail2ban-regex': 'fail2ban',
    goaccess: 'goaccess',
    jq: 'jq',
    buildbot: 'buildbot',
    'buildbot-worker': 'buildbot-worker',
  },
  bench: {
    hg: 'mercurial',
    gunicorn: 'gunicorn',
    nginx: 'nginx-light',
    openssl: 'openssl',
    htpasswd: 'apache2-utils',
    python3: 'python3',
  },
};

const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
/** @type {(program: string) => boolean} */
const has = (program) => folders.some((folder) => existsSync(join(folder, program)));

const missing = Object.entries(NEEDS[process.argv[2]]).flatMap(([program, name]) => (has(program) ? [] : name));
const evolve = ['extensions.evolve=', 'extensions.topic='].flatMap((setting) => ['--config', setting]);
const env = { ...process.env, HGRCPATH: '' };
const helped = spawnSync('hg', [...evolve, 'help', '--command', 'stack'], { env });
if (helped.status !== 0) missing.push('mercurial-evolve');
// Pygments counts only in the Python that Mercurial runs on, which need not be the first on PATH.
const python = spawnSync('hg', ['debuginstall', '-T', '{pythonexe}'], { env, encoding: 'utf8' }).stdout;
if (!python || spawnSync(python, ['-c', 'import pygments']).status !== 0) missing.push('python3-pygments');
if (missing.length > 0) {
  const install = `apt-get update && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends ${missing.join(' ')}`;
  const isRoot = process.getuid?.() === 0;
  if (has('apt-get') && isRoot) run('sh', ['-c', install]);
  else if (has('apt-get') && spawnSync('sudo', ['-n', 'true']).status === 0) run('sudo', ['-n', 'sh', '-c', install]);
  else {
    console.error(`Some programs are missing. On Debian, run:\n\n  sudo sh -c '${install}'\n`);
    process.exit(1);
  }
}
