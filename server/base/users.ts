import { cut } from './text.js';

/** "Ada Lovelace" of "Ada Lovelace <ada.l@example.org>". */
export function personOf(user: string): string {
  if (!user.includes('@')) return user;
  const [name, address] = cut(user, '<');
  if (address === undefined) return cut(user, '@')[0].replaceAll('.', ' ');
  return name.replace(/^[ "]+|(?<![ "])[ "]+$/g, '').replaceAll('\\"', '"');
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
