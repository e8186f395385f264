import { randomBytes, randomUUID } from 'node:crypto';
import { parseCookie, stringifySetCookie } from 'cookie';
import { sign, unsign } from 'cookie-signature';
import type { SiteWeb, Web } from '../../index.js';

/* A pass is the cookie that a click earns. Its value is "EXPIRY.ID.SIGNATURE", so the server stores nothing. */

const COOKIE = 'hgweb-pass';
const LIFETIME_SECONDS = 7 * 24 * 3600;
/** For a site with no `scrapers.secret`. It lasts as long as the process, so a reload keeps the passes valid. */
const OWN_SECRET = randomBytes(32).toString('base64');

const nowInSeconds = (): number => Math.floor(Date.now() / 1000);

/** The Set-Cookie header for a new pass. */
export function newPass({ links, request }: Web | SiteWeb, secret: string): string {
  return stringifySetCookie({
    name: COOKIE,
    value: sign(`${nowInSeconds() + LIFETIME_SECONDS}.${randomUUID()}`, secret || OWN_SECRET),
    path: links.site,
    maxAge: LIFETIME_SECONDS,
    httpOnly: true,
    sameSite: 'lax',
    secure: request.secure,
  });
}

/** The id of the request's pass, if it has one that is genuine and has not expired. */
export function passOf({ request }: Web | SiteWeb, secret: string): string | undefined {
  const signed = parseCookie(request.headers.cookie ?? '')[COOKIE];
  const value = signed && unsign(signed, secret || OWN_SECRET);
  if (!value) return undefined;
  const [expiry, id] = value.split('.');
  return Number(expiry) > nowInSeconds() ? id : undefined;
}
