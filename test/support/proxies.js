/** The real nginx, Apache and Caddy, each on loopback with the file that we ship for it. */
import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { openFolder, ROOT, tempFolder, writeFiles } from './hg.js';
import { clientOf, freePort, makeCertificate, passwordFile, start, until } from './servers.js';

const APACHE_MODULES = [
  ...['mpm_event', 'alias', 'authz_core', 'authz_host', 'authz_user', 'authn_core', 'authn_file', 'auth_basic'],
  ...['ssl', 'proxy', 'proxy_http', 'headers'],
];
const NOBODY = 65534;

const { key, certificate } = await makeCertificate();
export { certificate };

// Under root, Apache reads passwords as another user.
const passwords = readFileSync(await passwordFile('ann', 'bob'), 'utf8');
const logins = writeFiles(openFolder(), { htpasswd: passwords, users: passwords.replaceAll(':', ' ') });
export const htpasswd = join(logins, 'htpasswd');
chmodSync(htpasswd, 0o644);

/** Fails if the text is not there, so that no test goes on with a file that it did not mean. */
export function replaced(text, replacements) {
  for (const [before, after] of Object.entries(replacements)) {
    if (!text.includes(before)) throw new Error(`the file has no "${before}"`);
    text = text.replaceAll(before, () => after);
  }
  return text;
}

export const withLoginLines = (text) => replaced(text, { '#login ': '' });

const PATHS = {
  '/etc/ssl/certs/hg.example.org.pem': certificate,
  '/etc/ssl/private/hg.example.org.key': key,
  '/etc/hgweb.htpasswd': htpasswd,
};

/** A whole configuration with this in its `http` block. nginx then stays in the foreground, and writes only to `folder`. */
export const nginxAround = (site, folder) => `
    ${process.getuid() === 0 ? 'user root;' : ''}
    daemon off;
    pid ${folder}/pid;
    events {}
    http {
      access_log off;
      ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${folder}/${kind};`).join('\n')}
      ${site}
    }`;

export const nginx = {
  name: 'nginx',
  file: 'nginx.conf',
  command: (file) => ['nginx', '-e', 'stderr', '-c', file],
  configure: (shipped, port, folder) =>
    nginxAround(
      replaced(shipped, {
        ...PATHS,
        'listen 443': `listen 127.0.0.1:${port}`,
        '/var/cache/nginx-hgweb': `${folder}/cache`,
      }),
      folder,
    ),
};

export const apache = {
  name: 'Apache',
  file: 'apache.conf',
  command: (file) => ['apache2', '-D', 'FOREGROUND', '-f', file],
  configure: (shipped, port, folder) => `
    ${APACHE_MODULES.map((name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`).join('\n')}
    ServerRoot ${folder}
    DefaultRuntimeDir ${folder}
    PidFile pid
    ErrorLog "|/bin/cat"
    ServerName localhost
    User #${NOBODY}
    Group #${NOBODY}
    Listen 127.0.0.1:${port}
    ${replaced(shipped, { ...PATHS, '*:443': `*:${port}` })}`,
};

export const caddy = {
  name: 'Caddy',
  file: 'Caddyfile',
  command: (file) => ['caddy', 'run', '--adapter', 'caddyfile', '--config', file],
  configure: (shipped, port) => `{
      admin off
      auto_https off
      ocsp_stapling off
    }
    ${replaced(shipped, {
      'hg.example.org {': `https://localhost:${port} {\nbind 127.0.0.1\ntls ${certificate} ${key}`,
      '/etc/caddy/hgweb.users': join(logins, 'users'),
    })}`,
};

/** Starts a proxy in front of the servers at `urls`. Gives a client for /hg, with `root`, a client for /. */
export async function startProxy(t, proxy, urls, edit = (text) => text) {
  const [port, folder] = [await freePort(), tempFolder()];
  const shipped = edit(readFileSync(join(ROOT, 'config', proxy.file), 'utf8')).replace(
    /127\.0\.0\.1:800([01])/g,
    (_, i) => new URL(urls[i] ?? urls[0]).host,
  );
  writeFiles(folder, { [proxy.file]: proxy.configure(shipped, port, folder) });
  const [program, ...args] = proxy.command(join(folder, proxy.file));
  const started = start(t, program, args, {
    stopWith: 'SIGTERM',
    // Caddy keeps its state below $HOME.
    env: { PATH: `${process.env.PATH}:/usr/sbin`, HOME: folder },
  });

  const trust = { ca: readFileSync(certificate) };
  const root = clientOf(`https://localhost:${port}`, trust);
  await until(() => {
    if (started.child.exitCode !== null) throw new Error(`${program} did not start: ${started.stderr}`);
    return root.get('/robots.txt').catch(() => false);
  });
  return { ...clientOf(`${root.url}/hg`, trust), root };
}
