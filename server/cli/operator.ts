import { localRuntime } from '../app/application.js';
import { RepositoryContext } from '../app/context.js';
import type { Route } from '../app/exchange.js';
import { HgwebError } from '../base/errors.js';
import { logToStandardError, type FullLog } from '../base/log.js';
import type { Request } from '../http/message.js';
import type { Site } from '../site/site.js';

const NO_REQUEST: Request = {
  method: 'GET',
  origin: 'http://localhost',
  prefix: '',
  path: '/',
  query: '',
  headers: {},
  remoteAddress: '',
  secure: false,
};

/** A repository as the operator sees it from the command line, where access rules do not apply. */
export async function openAsOperator(
  site: Site,
  name: string,
  root: string,
  log: FullLog = logToStandardError,
): Promise<RepositoryContext> {
  const { outcome } = await site.open(name, root);
  if (outcome instanceof HgwebError) throw outcome;
  const route: Route = {
    kind: 'command',
    command: '',
    params: new Map(),
    style: 'raw',
    permission: 'read',
    lane: 'page',
  };
  const request = site.located(NO_REQUEST);
  const runtime = localRuntime(site, log);
  const exchange = { runtime, site, request, route, keys: {}, repository: outcome, log, byOperator: true };
  return new RepositoryContext(exchange, outcome);
}
