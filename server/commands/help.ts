import { webcommand } from '../registrar/decorators.js';
import { described, list, record, text } from '../registrar/json-schema.js';
import { defineView } from '../registrar/view.js';
import type { ListedCommand, Result, Web } from '../registrar/web.js';

interface HelpItem {
  readonly term: string;
  readonly text: string;
  /** The extension that adds it. */
  readonly from?: string;
}

interface HelpSection {
  readonly topic: string;
  readonly title: string;
  readonly summary: string;
  readonly items: HelpItem[];
}

export interface HelpData {
  /** Undefined for the whole help. */
  topic: string | undefined;
  sections: HelpSection[];
}

const items = (table: Record<string, string>): HelpItem[] =>
  Object.entries(table).map(([term, text]) => ({ term, text }));

const SEARCH: HelpSection = {
  topic: 'search',
  title: 'Search',
  summary: 'A query is taken as a revision if it names one, else as a revset, else as keywords.',
  items: items({
    'a revision':
      'A number, a negative number from the end, the start of a hash, `tip`, `null`, `.`, a bookmark, a tag, a branch or a topic.',
    keywords: 'Every word must be in the description, the user or a file name, in any case. Quotes make a phrase.',
    'x and y, x or y, not x': 'Both, either, or all but. Also written `&`, `|` or `+`, and `!`.',
    'x - y': 'Those of x that are not in y.',
    'x::y': 'Descendants of x that are ancestors of y. Either end may be left out.',
    'x:y': 'Every revision number from x to y. Either end may be left out.',
    'x % y': 'Ancestors of x that are not ancestors of y.',
    'x^, x^2, x~n': 'The first parent, the second parent, the nth first ancestor.',
    'x#generations[n]': 'The relatives n generations on, or back if n is negative.',
    'x ## y': 'Two words or strings joined into one.',
  }),
};

const KEYS: HelpSection = {
  topic: 'keys',
  title: 'Keys',
  summary: 'These work wherever JavaScript is on.',
  items: items({
    '/': 'Search, or filter the list.',
    t: 'Go to a file.',
    y: 'Make the address permanent.',
    'j, k': 'Go to the next or the previous row.',
    '?': 'Show these keys.',
    'Enter, or a click': 'On a line number: select the line, and put it in the address.',
    'Shift+Enter, or Shift+click': 'Select all lines from the selected one to this.',
  }),
};

const SYNONYMS: Record<string, string> = { hgweb: 'commands', revisions: 'search', revs: 'search', revset: 'revsets' };

/** hgweb serves all of Mercurial's manual. Links to it get a pointer, as its text is not ours to ship. */
const MERCURIAL_TOPICS = new Set(
  `abort add addremove backout bisect bookmark branch bundle bundlespec cat clone color commit config continue copy dates
  deprecated diffs environment evolution export extensions filesets flags forget glossary graft grep heads hgignore identify
  import incoming init internals locate merge merge-tools outgoing pager parents paths patterns phase phases pull purge push
  recover remove rename resolve revert rollback root rust scripting serve shelve status subrepos tag templating tip unbundle
  unshelve update urls verify version`.split(/\s+/),
);

function commandItem({ name, aliases = [], usage = '', doc = '', owner }: ListedCommand): HelpItem {
  const also = aliases.length > 0 ? ` Also called ${aliases.map((alias) => `\`${alias}\``).join(', ')}.` : '';
  return { term: `/${name}${usage}`, text: doc + also, from: owner.builtIn ? undefined : owner.name };
}

function commandsOf(web: Web): ListedCommand[] {
  return [...new Set(web.repository.table.commands.values())].sort((a, b) => (a.name < b.name ? -1 : 1));
}

function sectionsOf(web: Web): HelpSection[] {
  const predicates = [...web.repository.table.predicates]
    .filter(([, { safe }]) => safe)
    .sort(([a], [b]) => (a < b ? -1 : 1));
  const signature = (args = ''): string => args.replace(/([\w.]+)\?/g, '[$1]').replaceAll(' ', ', ');
  return [
    SEARCH,
    {
      topic: 'revsets',
      title: 'Revset predicates',
      summary: 'What a search can call. Patterns that start with `re:` are not allowed.',
      items: predicates.map(([name, { args, doc = '' }]) => ({ term: `${name}(${signature(args)})`, text: doc })),
    },
    {
      topic: 'commands',
      title: 'Addresses',
      summary: 'Put `json-`, `raw-`, `atom-` or `rss-` before a command, or add `?style=json`, for another style.',
      items: commandsOf(web).map(commandItem),
    },
    KEYS,
  ];
}

export function plainText(sections: HelpSection[]): string {
  return (
    sections
      .map(({ title, summary, items: rows }) =>
        [title, summary, ...rows.map(({ term, text }) => `${term}\n    ${text}`)].join('\n\n'),
      )
      .join('\n\n\n') + '\n'
  );
}

/** Under the names of hgweb's three lists: the topics, our commands, and those of extensions. */
export function helpIndex(sections: HelpSection[], web: Web): Record<string, { topic: string; summary: string }[]> {
  const listed = (builtIn: boolean): { topic: string; summary: string }[] =>
    commandsOf(web)
      .filter(({ owner }) => !!owner.builtIn === builtIn)
      .map(({ name, doc = '' }) => ({ topic: name, summary: doc.split(/(?<=\.) /, 1)[0] }));
  return {
    topics: sections.map(({ topic, summary }) => ({ topic, summary })),
    earlycommands: listed(true),
    othercommands: listed(false),
  };
}

const TOPICS = list(record('HelpSummary', { topic: text(), summary: text() }));

const HELP_SCHEMA = {
  anyOf: [
    record('HelpIndex', {
      topics: TOPICS,
      earlycommands: described(TOPICS, 'The built-in commands.'),
      othercommands: described(TOPICS, 'The commands of extensions.'),
    }),
    record('HelpTopic', { topic: text(), rawdoc: text() }),
  ],
};

const helpView = defineView<HelpData>('help', {
  json: ({ topic, sections }, web) =>
    topic === undefined ? helpIndex(sections, web) : { topic, rawdoc: plainText(sections) },
  raw: ({ sections }) => [plainText(sections)],
});

export class Help {
  @webcommand('help', { usage: '[/{topic}]', doc: 'This help, or one topic or command of it.', json: HELP_SCHEMA })
  help(web: Web): Result {
    const topic = web.params.get('node');
    const all = sectionsOf(web);
    if (topic === undefined) return helpView({ topic, sections: all });
    const command = web.repository.table.commands.get(topic);
    const sections = all.filter((section) => section.topic === topic || section.topic === SYNONYMS[topic]);
    if (command && sections.length === 0)
      sections.push({ topic, title: topic, summary: '', items: [commandItem(command)] });
    if (sections.length === 0 && MERCURIAL_TOPICS.has(topic.split('.')[0])) {
      sections.push({
        topic,
        title: topic,
        summary: `This is a topic of Mercurial itself. Run \`hg help ${topic}\` to read it.`,
        items: [],
      });
    }
    if (sections.length === 0) throw web.error('not-found', `help topic not found: ${topic}`);
    return helpView({ topic, sections });
  }
}
