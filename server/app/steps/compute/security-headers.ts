import { randomBytes } from 'node:crypto';
import { merged } from '../../../base/collections.js';
import { withHeaders, type Response } from '../../../http/message.js';
import type { Exchange, Step } from '../../exchange.js';

const NONCE_BYTES = 16;

/** The security headers for a response that has `headers`. They limit what a browser may run. */
export function protectiveHeaders(
  { site, repository, route, isUnthemed, nonce = '' }: Exchange,
  headers: Response['headers'],
): Record<string, string> {
  const { theme, config } = repository ?? site;
  const own = headers['content-security-policy'];
  // A download has its own policy, and hgweb's themes use inline script, so neither gets our default policy. The
  // operator's `web.csp` applies to both.
  const isOurPage = headers['content-disposition'] === undefined && (route.theme === undefined || isUnthemed);
  const general = isOurPage || config.get('web.csp') ? theme.policy.replaceAll('%nonce%', nonce) : '';
  const policy = own && general && !own.endsWith(general) ? `${own}, ${general}` : own || general;
  const protective = { 'x-content-type-options': 'nosniff' };
  return policy ? merged(protective, { 'content-security-policy': policy }) : protective;
}

export const securityHeaders: Step = async (exchange, next) => {
  const { theme } = exchange.repository ?? exchange.site;
  if (theme.policy.includes('%nonce%')) exchange.nonce = randomBytes(NONCE_BYTES).toString('base64url');
  const response = await next(exchange);
  return withHeaders(response, protectiveHeaders(exchange, response.headers));
};
