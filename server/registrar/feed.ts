import type { HgDate } from '../base/text/dates.js';

/** What both Atom and RSS are written from. All URLs are absolute. */
export interface Feed {
  readonly title: string;
  readonly id: string;
  /** The page that shows the same. */
  readonly link: string;
  readonly entries: readonly FeedEntry[];
}

export interface FeedEntry {
  readonly title: string;
  /** Readers know an entry by its id in Atom and by its link in RSS, so neither may ever change. */
  readonly id: string;
  readonly link: string;
  readonly date: HgDate;
  readonly user: string;
  readonly text: string;
  /** @internal The same as HTML, if escaping the text will not do. */
  readonly html?: string;
}
