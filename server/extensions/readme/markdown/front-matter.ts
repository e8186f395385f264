/** YAML between lines of dashes, or TOML between lines of pluses. Without a key first, the dashes are a rule. */
const FRONT_MATTER = [
  [
    'yaml',
    /^---[ \t]*\r?\n(?=(?:[ \t]*(?:#.*)?\r?\n)*["']?[\p{L}\p{N}_$][^\n:]*:\s)([^]*?)\n(?:---|\.\.\.)[ \t]*(?=\r?\n|$)/u,
  ],
  ['toml', /^\+\+\+[ \t]*\r?\n([^]*?)\n\+\+\+[ \t]*(?=\r?\n|$)/],
] as const;

/** The settings that site generators put before a document become a block of code. They would otherwise be a heading. */
export function withFrontMatterAsCode(source: string): string {
  for (const [language, pattern] of FRONT_MATTER) {
    const [whole, settings] = pattern.exec(source) ?? [];
    if (whole === undefined) continue;
    const longest = (settings.match(/~+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 2);
    const fence = '~'.repeat(longest + 1);
    return `${fence}${language}\n${settings}\n${fence}${source.slice(whole.length)}`;
  }
  return source;
}
