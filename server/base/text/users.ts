import { cut } from './text.js';

/** "Ada Lovelace" of "Ada Lovelace <ada.l@example.org>". */
export function personOf(user: string): string {
  if (!user.includes('@')) return user;
  let end = user.indexOf('<');
  if (end < 0) return cut(user, '@')[0].replaceAll('.', ' ');
  let start = 0;
  while (start < end && (user[start] === ' ' || user[start] === '"')) start++;
  while (end > start && (user[end - 1] === ' ' || user[end - 1] === '"')) end--;
  const name = user.slice(start, end);
  return name.includes('\\') ? name.replaceAll('\\"', '"') : name;
}

/** "ada.l@example.org" of the same. */
export function emailOf(user: string): string {
  const close = user.indexOf('>');
  return user.slice(user.indexOf('<') + 1, close < 0 ? undefined : close);
}

/** "ada" of the same. */
export function loginOf(user: string): string {
  const [mailbox] = cut(user, '@');
  return mailbox.slice(mailbox.indexOf('<') + 1).split(/[ .]/, 1)[0];
}
