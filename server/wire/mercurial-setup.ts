import { fileURLToPath } from 'node:url';
import { toBytes } from '../base/bytes.js';
import type { Assignment } from '../config/config.js';
import { PUBLISHED_PATHS } from '../site/paths.js';
import { mayPush } from '../site/permissions.js';
import { wireView, type WireCall } from './call.js';

/** All that Mercurial and its hooks inherit. Nothing that a client sends can add to it. */
const INHERITED =
  /^(PATH|HOME|USER|LOGNAME|EMAIL|TZ|TMPDIR|LANG|LC_\w+|XDG_\w+|PYTHONPATH|PYTHONHOME|VIRTUAL_ENV|SSH_AUTH_SOCK|SYSTEMROOT)$/;
const PROTOCOL_HEADER = /^x-hg(arg-\d+|proto-\d+|args-post)$/;
/** Of the extensions that we ship, Mercurial needs its own twins of these to take a push. */
const NEEDED_BY_MERCURIAL = ['lfs', 'largefiles'];

/** The configuration that lies below each repository's own, as a file that Mercurial can read. */
export function hgrcFor(assignments: readonly Assignment[]): Buffer {
  const lines = assignments
    .filter(({ section }) => section && section !== PUBLISHED_PATHS)
    .map(
      ({ section, name, value }) =>
        `[${section}]\n${value === undefined ? `%unset ${name}` : `${name} = ${value.replaceAll('\n', '\n  ')}`}\n`,
    );
  return toBytes(lines.join(''));
}

export function argumentsFor({ web, site, repository, command }: WireCall): string[] {
  const ours = repository.extensions.listed.filter(
    ({ kind, name }) => (kind === 'ours' || kind === 'missing') && !NEEDED_BY_MERCURIAL.includes(name),
  );
  const settings = [
    ...site.spec.above.map(({ section, name, value }) => `${section}.${name}=${value}`),
    ...ours.map(({ name }) => `extensions.${name}=!`),
    `extensions.hgweb_ts=${fileURLToPath(new URL('handover.py', import.meta.url))}`,
    'ui.report_untrusted=no',
    'experimental.changegroup3=yes',
    `server.view=${wireView(web.config)}`,
    // A batch, or an extension's command, may hold a write that we have not checked.
    ...(mayPush(web.config, web.user) ? [] : ['web.deny_push=*']),
    // Mercurial itself would stream hidden changesets.
    ...(web.repo.concealsAny ? ['server.uncompressed=no'] : []),
  ];
  return [
    ...settings.flatMap((setting) => ['--config', setting]),
    '--noninteractive',
    'hgweb-ts-answer',
    '--',
    repository.root,
    command,
  ];
}

export function environmentFor({ web, request, command }: WireCall, hgrc: string): NodeJS.ProcessEnv {
  const { method, query, headers, remoteAddress, secure, user } = request;
  const protocol = Object.entries(headers).filter(([name]) => PROTOCOL_HEADER.test(name));
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => INHERITED.test(name))),
    ...Object.fromEntries(protocol.map(([name, value]) => [`HTTP_${name.toUpperCase().replaceAll('-', '_')}`, value])),
    HGRCPATH: hgrc,
    HGENCODING: web.config.get('web.encoding'),
    PYTHONDONTWRITEBYTECODE: '1',
    GATEWAY_INTERFACE: 'CGI/1.1',
    REQUEST_METHOD: method,
    SCRIPT_NAME: web.links.home.slice(0, -1),
    PATH_INFO: '',
    // Only the command that we checked, however the client spelled or repeated it.
    QUERY_STRING: [
      ...query.split('&').filter((pair) => /^\w+=/.test(pair) && !pair.startsWith('cmd=') && !pair.includes(';')),
      `cmd=${command}`,
    ].join('&'),
    CONTENT_LENGTH: headers['content-length'] ?? '0',
    CONTENT_TYPE: headers['content-type'],
    SERVER_NAME: web.links.origin.replace(/^\w+:\/\/|:\d+$/g, ''),
    SERVER_PORT: /:(\d+)$/.exec(web.links.origin)?.[1] ?? (secure ? '443' : '80'),
    HTTPS: secure ? 'on' : 'off',
    REMOTE_ADDR: remoteAddress,
    REMOTE_HOST: remoteAddress,
    REMOTE_USER: user,
  };
}
