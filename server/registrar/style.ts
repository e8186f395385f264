export const DATA_STYLES = ['json', 'raw', 'atom', 'rss'] as const;
export type Style = 'html' | (typeof DATA_STYLES)[number];

const HTML_STYLES = ['html', 'paper', 'gitweb', 'monoblue', 'coal', 'spartan'];

/** Whether a name means something with no theme in `web.templates`. */
export const isOurStyle = (name: string): boolean => [...HTML_STYLES, ...DATA_STYLES].includes(name);

/** The first name that is a style wins; hgweb's looks all mean ours. */
export function chooseStyle(...names: (string | undefined)[]): Style {
  for (const name of names) {
    const style = HTML_STYLES.includes(name ?? '') ? 'html' : DATA_STYLES.find((known) => known === name);
    if (style) return style;
  }
  return 'html';
}
