import { asByteString } from '../base/text/bytes.js';
import type { Links } from '../http/links.js';
import type { Request } from '../http/message.js';

/** Changes to an environment, with a character for each byte. Null removes a variable. */
export type Variables = Record<string, string | null>;

/** The variables that a web server derives from a request for a CGI program. They include `HTTP_PROXY`. */
const FROM_A_REQUEST =
  /^(REDIRECT_)*(HTTP_.*|ALL_HTTP|ALL_RAW|AUTH_PASSWORD|CONTENT_\w+|DOCUMENT_URI|PATH_INFO|PATH_TRANSLATED|QUERY_STRING|REQUEST_URI|SCRIPT_UR[IL]|UNENCODED_URL|URL)$/;
/** Passwords are withheld, and the other headers would be mistaken for a setting or for a second length. */
const WITHHELD_HEADER = /^(authorization|proxy|proxy-authorization|expect|content-length|content-type)$/;

/** Headers from a socket already have one character for each byte, but an embedding program's headers may not. */
const headerBytes = (value: string): string => (/[^\0-\xff]/.test(value) ? asByteString(value) : value);

export const isCgi = (): boolean => 'REQUEST_METHOD' in process.env || 'GATEWAY_INTERFACE' in process.env;

/** The server's environment, without the variables that a request could have set. */
export function inheritedEnvironment(): NodeJS.ProcessEnv {
  const all = Object.entries(process.env);
  return Object.fromEntries(isCgi() ? all.filter(([name]) => !FROM_A_REQUEST.test(name)) : all);
}

/** The request's variables for hooks. Each name is always set or removed, so none is inherited from the server. */
export function requestVariables(request: Request, command: string, { home, origin }: Links): Variables {
  const { query, headers, remoteAddress, secure, user } = request;
  // Pass only the command that we authorized, however the client spelled or repeated it. Drop `access-hidden` too.
  const pairs = query
    .split('&')
    .filter((pair) => /^\w+=/.test(pair) && !pair.startsWith('cmd=') && !pair.includes(';'));
  return {
    SCRIPT_NAME: asByteString(home.slice(0, -1)),
    PATH_INFO: '',
    QUERY_STRING: headerBytes([...pairs, `cmd=${command}`].join('&')),
    CONTENT_LENGTH: headers['content-length'] ?? '0',
    CONTENT_TYPE: headers['content-type'] === undefined ? null : headerBytes(headers['content-type']),
    SERVER_NAME: headerBytes(origin.replace(/^\w+:\/\/|:\d+$/g, '')),
    SERVER_PORT: /:(\d+)$/.exec(origin)?.[1] ?? (secure ? '443' : '80'),
    HTTPS: secure ? 'on' : 'off',
    REMOTE_ADDR: remoteAddress,
    REMOTE_HOST: remoteAddress,
    REMOTE_USER: user === undefined ? null : asByteString(user),
  };
}

/**
 * Variables for Python's `ui.environ` only: the headers, and the CGI markers, which would make programs ignore the
 * operator's `HTTP_PROXY`. A header with an underscore in its name is dropped, as it could pose as another header.
 */
export function wsgiVariables({ method, headers }: Request): Variables {
  const variables: Variables = { GATEWAY_INTERFACE: 'CGI/1.1', REQUEST_METHOD: method };
  for (const [name, value] of Object.entries(headers)) {
    if (typeof value === 'string' && /^[a-z\d-]+$/.test(name) && !WITHHELD_HEADER.test(name))
      variables[`HTTP_${name.toUpperCase().replaceAll('-', '_')}`] = headerBytes(value);
  }
  return variables;
}
