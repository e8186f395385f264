import { wireView } from '../config/rules.js';
import { encodePath } from '../http/url.js';
import type { Invocation } from '../site/mercurial.js';
import { mayPush } from '../site/permissions.js';
import type { WireCall } from './call.js';

const PROTOCOL_HEADER = /^x-hg(arg-\d+|proto-\d+|args-post)$/;

function settingsFor({ web }: WireCall): string[] {
  return [
    'experimental.changegroup3=yes',
    `server.view=${wireView(web.config)}`,
    // A batch, or an extension's command, may hold a write that we have not checked.
    ...(mayPush(web.config, web.user) ? [] : ['web.deny_push=*']),
    // Mercurial itself would stream hidden changesets.
    ...(web.repo.concealsAny ? ['server.uncompressed=no'] : []),
  ];
}

function environmentFor({ web, request, command }: WireCall): NodeJS.ProcessEnv {
  const { method, query, headers, remoteAddress, secure, user } = request;
  const protocol = Object.entries(headers).filter(([name]) => PROTOCOL_HEADER.test(name));
  return {
    ...Object.fromEntries(protocol.map(([name, value]) => [`HTTP_${name.toUpperCase().replaceAll('-', '_')}`, value])),

    HGENCODING: web.config.get('web.encoding'),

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

/** How Mercurial is started to answer a request, as a CGI program. */
export function invocationFor(call: WireCall): Invocation {
  const { site, repository, command } = call;
  return {
    program: site.config.get('web.hg'),
    layers: site.spec,
    listed: repository.extensions.listed,
    script: new URL('handover.py', import.meta.url),
    settings: settingsFor(call),
    args: ['hgweb-ts-answer', '--', encodePath(repository.root), command],
    env: environmentFor(call),
  };
}
