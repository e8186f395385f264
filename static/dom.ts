export function all<T extends HTMLElement = HTMLElement>(selector: string): T[] {
  return [...document.querySelectorAll<T>(selector)];
}

export function element<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  properties: Partial<HTMLElementTagNameMap[K]> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[K] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** An address with one parameter set, or removed if it is empty. The others keep their bytes, UTF-8 or not. */
export function withParameter(href: string, name: string, value: string): URL {
  const url = new URL(href, location.href);
  const others = url.search
    .slice(1)
    .split('&')
    .filter((pair) => pair && !pair.startsWith(`${name}=`));
  url.search = [...others, ...(value ? [`${name}=${encodeURIComponent(value)}`] : [])].join('&');
  return url;
}

/**
 * An address with an anchor. A range of lines goes into the query too: no element has its id unless the server is told
 * to add one, and without that the link would not work for a reader who has no JavaScript.
 */
export function withAnchor(href: string, anchor: string): string {
  const url = withParameter(href, 'lines', /^#([lr][\d.rn]+-[lr][\d.rn]+)$/.exec(anchor)?.[1] ?? '');
  url.hash = anchor;
  return url.pathname + url.search + url.hash;
}

/** Shows a dialog, which a click outside it or Escape closes and removes. */
export function showDialog(label: string, content: Node): void {
  const dialog = element('dialog', { ariaLabel: label }, content);
  dialog.addEventListener('click', (event) => event.target === dialog && dialog.close());
  dialog.addEventListener('close', () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
}

/** Acts in place of some links, those that are added later too, unless they are to be opened elsewhere. */
export function onPlainClick(selector: string, act: (link: HTMLAnchorElement) => void): void {
  addEventListener('click', (event) => {
    const link = (event.target as Element).closest<HTMLAnchorElement>(selector);
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    act(link);
  });
}

/** The same function, which is called again only if it has failed. */
export function untilLoaded<T>(load: () => Promise<T>): () => Promise<T> {
  let loading: Promise<T> | undefined;
  return () =>
    (loading ??= load().catch((error: unknown) => {
      loading = undefined;
      throw error;
    }));
}

async function fetchWhole(url: string): Promise<Response> {
  const response = await fetch(url);
  if (!response.ok) throw new Error(`status ${response.status}`);
  return response;
}

export async function fetchJson<T>(url: string): Promise<T> {
  return (await (await fetchWhole(url)).json()) as T;
}

export async function fetchPage(url: string): Promise<Document> {
  return new DOMParser().parseFromString(await (await fetchWhole(url)).text(), 'text/html');
}
