/** Fills the menu of branches, bookmarks and tags when it first opens, so that pages need not carry them. */
import { all, fetchJson, untilLoaded, withAnchor } from './dom.js';
import { picker, type Choice } from './picker.js';

const KINDS = { branch: 'branches', bookmark: 'bookmarks', tag: 'tags' };

/** A URL takes such a name for a revision's number, or for a range. */
const MISREAD = /^-?\d+$|:/;
const SHORT_NODE = 12;

interface Named {
  readonly name: string;
  readonly note: string;
  readonly node: string;
}

async function namesOf([kind, plural]: [string, string]): Promise<Named[]> {
  const url = `${document.body.dataset.home}json-${plural}`;
  const answer = await fetchJson<Record<string, Record<string, string>[]>>(url);
  return answer[plural].map((entry) => {
    const note = entry.status === 'closed' ? 'closed branch' : kind;
    return { name: entry.fqbn || entry[kind], note: entry.fqbn ? 'topic' : note, node: entry.node };
  });
}

async function choices(pattern: string): Promise<Choice[]> {
  const hrefOf = (symbol: string): string =>
    pattern.replace('@SYMBOL@', () => encodeURIComponent(symbol).replaceAll('%2F', '%252F'));
  const [branches, bookmarks, tags] = await Promise.all(Object.entries(KINDS).map(namesOf));
  // Of those that share a name, the server takes the last in this list.
  const meant = new Map([...branches, ...tags, ...bookmarks].map(({ name, node }) => [name, node]));
  const choice = ({ name, note, node }: Named): Choice => ({
    name,
    note,
    href: hrefOf(meant.get(name) === node && !MISREAD.test(name) ? name : node.slice(0, SHORT_NODE)),
  });
  return [{ name: 'tip', href: hrefOf('tip') }, ...[...branches, ...bookmarks, ...tags].map(choice)];
}

for (const menu of all<HTMLDetailsElement>('[data-switch]')) {
  menu.addEventListener('click', (event) => {
    const link = (event.target as Element).closest('a');
    // The anchors of a diff mean nothing in another revision.
    if (link && !location.hash.includes('.')) link.href = withAnchor(link.href, location.hash);
  });
  menu.addEventListener('toggle', () => {
    if (!menu.querySelector('.picker'))
      menu.querySelector('.popup')?.replaceChildren(
        picker(
          'Branch, bookmark or tag',
          untilLoaded(() => choices(menu.dataset.switch ?? '')),
        ),
      );
    if (menu.open) menu.querySelector('input')?.focus();
  });
}
