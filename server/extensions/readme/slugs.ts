/* Each is given a title in lower case. */

/** As forges make it. */
export function slugOf(title: string): string {
  return title.replace(/[^\p{Alphabetic}\p{M}\p{Nd}\p{Pc} -]/gu, '').replaceAll(' ', '-');
}

/** Links to these have been given out. They differ in marks, and in numbers such as ². */
export function earlierSlugOf(title: string): string {
  return title.replace(/[^\p{L}\p{N}_ -]/gu, '').replaceAll(' ', '-');
}
