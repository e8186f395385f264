import { ensure } from '../base/collections.js';
import { printable } from '../base/text/text.js';

export type Level = 'error' | 'warn' | 'note';

const LABELS: Record<Level, string> = { error: 'error', warn: 'warning', note: 'note' };

const counted = (count: number, one: string, many = `${one}s`): string => `${count} ${count === 1 ? one : many}`;

/** What `check` has found. Each message is printed once, however many repositories it applies to. */
export class CheckReport {
  /** The folder of each repository, by its URL's path. */
  readonly repositories = new Map<string, string>();
  /** For each message, the paths that it applies to; none if it is about the whole site. */
  private readonly found: Record<Level, Map<string, Set<string>>> = {
    error: new Map(),
    warn: new Map(),
    note: new Map(),
  };

  get hasErrors(): boolean {
    return this.found.error.size > 0;
  }

  add(level: Level, message: string, path?: string): void {
    const isOfSite = this.found[level].get(message)?.size === 0;
    const paths = ensure(this.found[level], message, () => new Set());
    if (path !== undefined && !isOfSite) paths.add(path);
  }

  private where(paths: ReadonlySet<string>): string {
    if (paths.size === 0 || this.repositories.size === 1) return '';
    return paths.size === this.repositories.size ? ' (in every repository)' : ` (in ${[...paths].join(', ')})`;
  }

  private lines(level: Level, isWanted: (paths: ReadonlySet<string>) => boolean = () => true): string[] {
    const wanted = [...this.found[level]].filter(([, paths]) => isWanted(paths));
    return wanted.map(([message, paths]) => `${LABELS[level]}: ${message}${this.where(paths)}`);
  }

  get problems(): string[] {
    return [...this.lines('error'), ...this.lines('warn')];
  }

  /** The shared notes, and then each repository with the notes that are its alone. */
  get details(): string[] {
    const own = [...this.found.note].filter(([, paths]) => paths.size === 1);
    const listing = [...this.repositories].flatMap(([path, root]) => [
      `${path} -> ${root}`,
      ...own.filter(([, paths]) => paths.has(path)).map(([note]) => `  note: ${note}`),
    ]);
    return [...this.lines('note', (paths) => paths.size !== 1), ...listing];
  }

  get totals(): string {
    const { error, warn } = this.found;
    const repositories = counted(this.repositories.size, 'repository', 'repositories');
    return `${repositories}, ${counted(error.size, 'error')}, ${counted(warn.size, 'warning')}`;
  }
}

export function printLines(lines: readonly string[]): void {
  for (const line of lines) process.stdout.write(`${printable(line)}\n`);
}
