/** Goes to a document's anchor where the browser cannot: if the page has an id of that name, or the case differs. */
const PREFIX = 'md-';
const FORGE_PREFIX = /^user-content-/;

function nameInAddress(): string {
  try {
    return decodeURIComponent(location.hash.slice(1));
  } catch {
    return '';
  }
}

function hasAnchor(name: string): boolean {
  const quoted = CSS.escape(PREFIX + name);
  return document.querySelector(`.prose :is(#${quoted}, a[name=${quoted}])`) !== null;
}

function follow(): void {
  const name = nameInAddress();
  if (!name || document.querySelector('.prose :target')) return;
  const meant = [name, name.toLowerCase(), name.replace(FORGE_PREFIX, '')].find(hasAnchor);
  if (meant !== undefined) location.replace(`#${PREFIX}${encodeURIComponent(meant)}`);
}

/** The page's own links, such as the one that skips to the content, mean the page's own ids. */
function isPagesOwn(): boolean {
  const links = document.querySelectorAll<HTMLAnchorElement>('a[href^="#"]:not(.prose a)');
  return [...links].some((link) => link.hash === location.hash);
}

// The browser has not gone to its own choice before this.
addEventListener('load', follow);
addEventListener('hashchange', () => isPagesOwn() || follow());
