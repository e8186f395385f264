/** The address of the first link in a page that has some text. */
export function linkIn(page, label) {
  const links = page.matchAll(/<a [^>]*href="([^"]*)"[^>]*>(.*?)<\/a>/gs);
  const found = [...links].find(([, , text]) => text === label);
  if (!found) throw new Error(`the page has no link called ${label}`);
  return found[1].replaceAll('&amp;', '&');
}

/** What a reader sees of a page's main part. */
export const textIn = (page) =>
  /<main.*<\/main>/s
    .exec(page)[0]
    .replace(/<[^>]*>/g, ' ')
    .replace(/\s+/g, ' ');
