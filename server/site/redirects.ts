import type { Charset } from '../base/text/charset.js';
import { trimSlashes } from '../base/text/text.js';
import { charsetOf, type Config } from '../config/config.js';
import { holdsRepositories, matchMount, type Mounts } from './paths.js';

const SECTION = 'redirects';

/** `[redirects]`, which maps old URL paths to new ones. All paths here are decoded, and have no slash at either end. */
export class Redirects {
  private readonly targets: ReadonlyMap<string, string>;
  private readonly charset: Charset;

  constructor(private readonly config: Config) {
    const items = config.items(SECTION, { trusted: true }).filter(({ value }) => value);
    this.targets = new Map(items.map(({ name, value }) => [trimSlashes(name), trimSlashes(value)]));
    this.charset = charsetOf(config);
  }

  /** The redirect that applies to a path. As in `[paths]` the longest match wins, and what is served wins a tie. */
  private match(path: string, mounts: Mounts): { from: string; to: string } | undefined {
    const redirect = matchMount(this.targets, path, this.charset);
    if (!redirect) return undefined;
    const { name: from, root: target, rest } = redirect;
    const served = matchMount(mounts, path, this.charset);
    if ((served && served.name.length >= from.length) || holdsRepositories(mounts, path)) return undefined;
    return { from, to: trimSlashes(`${target}/${rest}`) };
  }

  /** Follows every redirect from a path. It stops at one that it has used before, and then `isLoop` is set. */
  private trace(start: string, mounts: Mounts): { path: string; used: string[]; isLoop: boolean } {
    const used: string[] = [];
    for (let path = start; ;) {
      const step = this.match(path, mounts);
      if (!step || used.includes(step.from)) return { path, used, isLoop: step !== undefined };
      used.push(step.from);
      path = step.to;
    }
  }

  /** The path's last new address. Undefined if no redirect applies to it, or if the redirects form a loop. */
  follow(start: string, mounts: Mounts): string | undefined {
    if (this.targets.size === 0) return undefined;
    const { path, used, isLoop } = this.trace(start, mounts);
    return used.length > 0 && !isLoop ? path : undefined;
  }

  private problemOf(from: string, value: string, mounts: Mounts): [level: 'error' | 'warn', why: string] | undefined {
    if (!value) return ['error', 'has no target; write / for the top of the site'];
    if (/^\w+:\/\//.test(value)) return ['error', 'must lead to a path on this site, not to a full URL'];
    if (mounts.has(from)) return ['warn', 'is not used, because a repository is served there'];
    const { path, used, isLoop } = this.trace(trimSlashes(value), mounts);
    if (isLoop) return ['error', `leads into a loop: /${[...used, path].join(' -> /')}`];
    const exists = path === '' || mounts.has(path) || holdsRepositories(mounts, path);
    return exists ? undefined : ['error', `leads to /${path}, which is neither a repository nor a folder of them`];
  }

  /** For `hgweb check`. */
  problems(mounts: Mounts): [level: 'error' | 'warn', message: string][] {
    return this.config.items(SECTION, { trusted: true }).flatMap(({ name, value, source }) => {
      const from = trimSlashes(name);
      const problem = this.problemOf(from, value, mounts);
      return problem ? [[problem[0], `${source}: the redirect from /${from} ${problem[1]}`]] : [];
    });
  }

  /** The places of the lines in a repository's own hgrc, which have no effect. */
  ignoredIn(repository: Config): string[] {
    const ofSite = new Set(this.config.items(SECTION).map(({ source }) => source));
    return repository.items(SECTION).flatMap(({ source }) => (ofSite.has(source) ? [] : source));
  }
}
