/** The value of Apache's `%{REMOTE_USER}s` for a visitor who has not logged in. */
const APACHE_UNSET = '(null)';
/** Caddy leaves a placeholder that has no value as it was written, such as `{http.auth.user.id}`. */
const CADDY_PLACEHOLDER = /\{\w+\.[^{}]+\}/;

/**
 * Whether a proxy's header has a user's name, and not the proxy's placeholder for a missing user. The placeholder may
 * be inside other text, as when the proxy adds a domain to each name.
 */
export function namesUser(value: string): boolean {
  return !value.includes(APACHE_UNSET) && !CADDY_PLACEHOLDER.test(value);
}
