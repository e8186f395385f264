const text = (description: string): Record<string, unknown> => ({ type: 'string', description });
const count = (description: string): Record<string, unknown> => ({ type: 'integer', description });
const toggle = (description: string): Record<string, unknown> => ({ type: 'integer', enum: [0, 1], description });

const MATCH = {
  path: text('The file.'),
  line: count('Counted from 1.'),
  text: text('The line. For a line of more than 1,000 characters, only the part around the match.'),
  offset: count('The position in the line at which `text` starts.'),
  ranges: {
    type: 'array',
    items: { type: 'array', items: { type: 'integer' }, minItems: 2, maxItems: 2 },
    description: 'The start and end of each match within `text`.',
  },
};

const FIELDS = {
  node: text('The changeset that was searched.'),
  symbol: text('The revision, as the request named it.'),
  folder: text('As in the request.'),
  query: text("The request's `q`."),
  re: { type: 'boolean' },
  ignorecase: { type: 'boolean' },
  files: text('As in the request.'),
  matches: {
    type: 'array',
    items: { title: 'GrepMatch', type: 'object', properties: MATCH, required: Object.keys(MATCH) },
  },
  truncated: { type: 'boolean', description: 'The search stopped at a limit.' },
  unmatched: { type: 'array', items: { type: 'string' }, description: 'The patterns in `files` that match no file.' },
  skipped: count('The number of files that were too large, censored or missing.'),
};

export const SCHEMA = { title: 'Grep', type: 'object', properties: FIELDS, required: Object.keys(FIELDS) };

export const PARAMETERS = {
  q: text('The text to find.'),
  re: toggle('Takes `q` as a regular expression in RE2 syntax.'),
  i: toggle('Ignores case.'),
  files: text(
    'Searches only these files: globs that match in any folder, or Mercurial patterns, with spaces or commas between them.',
  ),
  limit: count('Stops after this many lines, if that is less than `grep.max-matches`.'),
  timeout: { type: 'number', description: 'Stops at the next file after this many seconds.' },
  cursor: text('Where the page starts. Take it from the `Link` header of the page before.'),
};
