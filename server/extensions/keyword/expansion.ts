import {
  emailOf,
  formatDate,
  HgwebError,
  loginOf,
  personOf,
  type Changeset,
  type HgDate,
  type Path,
} from '../../index.js';

/** The part of Mercurial's template language that keyword maps use: `{field|filter|filter}`. */
type Value = string | HgDate;

export interface Subject {
  readonly changeset: Changeset;
  readonly path: Path;
  readonly root: string;
}

const FIELDS: Record<string, (subject: Subject) => Value> = {
  author: ({ changeset }) => changeset.user,
  user: ({ changeset }) => changeset.user,
  date: ({ changeset }) => changeset.date,
  node: ({ changeset }) => changeset.node,
  rev: ({ changeset }) => `${changeset.rev}`,
  branch: ({ changeset }) => changeset.branch,
  desc: ({ changeset }) => changeset.description,
  phase: ({ changeset }) => changeset.phase,
  tags: ({ changeset }) => changeset.tags.join(' '),
  bookmarks: ({ changeset }) => changeset.bookmarks.join(' '),
  file: ({ path }) => path,
  root: ({ root }) => root,
};

export const firstLine = (text: string): string => text.split(/[\r\n]/, 1)[0];

const TEXT_FILTERS: Record<string, (text: string) => string> = {
  user: loginOf,
  person: personOf,
  email: emailOf,
  emailuser: (text) => emailOf(text).split('@')[0],
  short: (text) => text.slice(0, 12),
  basename: (text) => text.slice(text.lastIndexOf('/') + 1),
  dirname: (text) => text.slice(0, Math.max(0, text.lastIndexOf('/'))),
  firstline: firstLine,
  strip: (text) => text.trim(),
  lower: (text) => text.toLowerCase(),
  upper: (text) => text.toUpperCase(),
};

const inZone =
  (format?: string) =>
  (date: HgDate): string =>
    formatDate(date, format);
const inUtc =
  (format: string) =>
  ([seconds]: HgDate): string =>
    formatDate([seconds, 0], format);

const DATE_FILTERS: Record<string, (date: HgDate) => string> = {
  date: inZone(),
  isodate: inZone('%Y-%m-%d %H:%M %z'),
  isodatesec: inZone('%Y-%m-%d %H:%M:%S %z'),
  shortdate: inZone('%Y-%m-%d'),
  rfc822date: inZone('%a, %d %b %Y %H:%M:%S %z'),
  rfc3339date: inZone('%Y-%m-%dT%H:%M:%S%1:%2'),
  svnisodate: inZone('%Y-%m-%d %H:%M:%S %z (%a, %d %b %Y)'),
  svnutcdate: inUtc('%Y-%m-%d %H:%M:%SZ'),
  utcdate: inUtc('%Y/%m/%d %H:%M:%S'),
  hgdate: ([seconds, offset]) => `${Math.trunc(seconds)} ${offset}`,
};

export function expandTemplate(template: string, subject: Subject): string {
  return template.replace(/\{([^{}]*)\}/g, (whole, expression: string) => {
    const known = <T>(table: Record<string, T>, name: string): T => {
      if (Object.hasOwn(table, name)) return table[name];
      throw new HgwebError('bad-config', `[keywordmaps] uses ${whole}, and this server does not know "${name}" there`);
    };
    const [field, ...filters] = expression.split('|').map((word) => word.trim());
    const value = filters.reduce<Value>(
      (at, name) => (typeof at === 'string' ? known(TEXT_FILTERS, name)(at) : known(DATE_FILTERS, name)(at)),
      known(FIELDS, field)(subject),
    );
    return typeof value === 'string' ? value : `${value[0].toFixed(1)}${value[1]}`;
  });
}
