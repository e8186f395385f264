import type { Encoded } from '../html/markup.js';

const RANGE = /^([lr][\d.rn]{1,30})-[lr][\d.rn]{1,30}$/;

/**
 * Gives the first line of a range, such as "l10-l20", an element with the range's id. A browser without JavaScript can
 * then follow a link to it. Text in a page has its "<" escaped, so only a tag can match.
 */
export function withRangeAnchor(body: Encoded, range: string | undefined): Encoded {
  const first = RANGE.exec(range ?? '')?.[1].replaceAll('.', '\\.');
  if (!first) return body;
  const row = new RegExp(`<div(?: class="[^"]*")? id="${first}"[^<>]*>`);
  return body.replace(row, (tag) => `${tag}<span class="range" id="${range}"></span>`);
}
