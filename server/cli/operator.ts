import { HgwebError } from '../base/errors.js';
import type { Request } from '../http/message.js';
import type { Site } from '../site/site.js';
import { Web } from '../app/context.js';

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
export async function openAsOperator(site: Site, name: string, root: string): Promise<Web> {
  const { outcome } = await site.opening(name, root);
  if (outcome instanceof HgwebError) throw outcome;
  return new Web({ site, request: site.located(NO_REQUEST), byOperator: true, volatile: true }, outcome, new Map());
}
