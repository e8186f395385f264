import type { Path } from '../base/text/bytes.js';
import { encodePath, encodeRevision, formatQuery, type Query } from './url.js';

/** Builds one repository's URLs, right under any prefix or proxy. */
export class Links {
  /** The path of the site's front page, with a final slash. */
  readonly site: string;
  /** The path of the repository's front page, with a final slash. */
  readonly home: string;

  /** @internal */
  constructor(
    /** What makes a path absolute: "https://hg.example.org". */
    readonly origin: string,
    prefix: string,
    name: string,
  ) {
    this.site = `${prefix}/`;
    this.home = name ? `${this.site}${encodePath(name)}/` : this.site;
  }

  /** @example web.links.to('annotate', 'tip', 'src/main.c', { ignorews: 1 }) */
  to(command: string, revision?: string, path?: Path, query?: Query): string {
    let url = this.home + command;
    if (revision !== undefined) url += `/${encodeRevision(revision)}`;
    if (path) url += `/${encodePath(path)}`;
    return query ? url + formatQuery(query) : url;
  }
}
