import { hasCode } from '../base/errors.js';
import { NULL_NODE, shortNode, type Rev } from '../base/text/bytes.js';
import { rawDiff } from '../commands/parts/diff/data.js';
import { parseBoolean, parseInteger } from '../config/values.js';
import type { Repo } from '../repo/core/model.js';
import { walkTree } from '../repo/core/tree.js';
import { compareChangesets } from '../repo/files/changes.js';
import { filePattern, safeRegExp } from '../repo/files/file-pattern.js';
import { TemplateFault } from '../templater/fault.js';
import { latin1 } from '../templater/filters.js';
import { textArgument, type TemplateFunction } from '../templater/functions.js';
import { List } from '../templater/lists.js';
import { integerOf, joinTexts, textOf, type Evaluate, type Scope, type Value } from '../templater/values.js';
import { asInLog, changesetIn, repositoryIn, type ServerScope } from './context.js';
import { latestTags, pathList } from './log-keywords.js';

/* The template functions that need a repository or its settings. */

const readable = (arg: Evaluate | undefined, scope: Scope): string => scope.decode(textArgument(arg, scope));
const quoted = (text: string): string => `'${text.replace(/[\\']/g, '\\$&')}'`;

/** What a theme puts into a revset is only ever a string or a number there, whatever it holds. */
function formatRevset(query: string, args: Evaluate[], scope: Scope): string {
  const left = [...args];
  return query.replace(/%(l?)([%dsnr])/g, (_, list: string, kind: string) => {
    if (kind === '%') return '%';
    const value = left.shift()?.(scope);
    if (value === undefined) throw new TemplateFault('revset() has too few arguments for its query');
    const one = (item: Value): string =>
      kind === 'd' ? `rev(${integerOf(item, scope, 'what %d takes')})` : quoted(scope.decode(textOf(item, scope)));
    if (!list) return one(value);
    return value instanceof List && value.values.length > 0
      ? `(${(value as List).values.map(one).join(' or ')})`
      : 'none()';
  });
}

function revsIn(query: string, scope: Scope): Rev[] {
  try {
    return [...repositoryIn(scope).revset(query)];
  } catch (error) {
    throw hasCode(error, 'bad-request', 'not-found') ? new TemplateFault(`revset(): ${error.message}`) : error;
  }
}

function revList(revs: Rev[], scope: Scope): List {
  const { repo } = repositoryIn(scope);
  return new List(revs, (revision) => asInLog(repo.changeset(revision), { revision }));
}

function shortestPrefix(repo: Repo, node: string, least: number): string {
  for (let length = least; length < node.length; length++) {
    const prefix = node.slice(0, length);
    const isNumber = /^(0|[1-9]\d*)$/.test(prefix) && Number(prefix) < repo.dag.length;
    // All f's name the working copy, and all zeros the null revision.
    const rivals = repo.dag.withPrefix(prefix, (rev) => repo.has(rev), 2).length + Number(/^(f+|0+)$/.test(prefix));
    if (!isNumber && rivals <= 1) return prefix;
  }
  return node;
}

function settingAs(parse: (text: string) => Value | undefined, unset: Value): TemplateFunction {
  return {
    args: 'section name default?',
    run(scope, [section, name, otherwise]) {
      const item = (scope as ServerScope).request.config.item(readable(section, scope), readable(name, scope), {
        trusted: true,
      });
      const value = item ? parse(scope.encode(item.value)) : (otherwise?.(scope) ?? unset);
      if (value === undefined) throw new TemplateFault(`${item?.source} has no value of the kind that is asked for`);
      return value;
    },
  };
}

function tagTest(pattern: string): (tag: string) => boolean {
  return pattern.startsWith('re:')
    ? safeRegExp(pattern.slice('re:'.length))
    : (tag) => tag === pattern.replace(/^literal:/, '');
}

export const LOG_FUNCTIONS: Record<string, TemplateFunction> = {
  config: settingAs((text) => text, null),
  configbool: settingAs(parseBoolean, false),
  configint: settingAs(parseInteger, null),
  diff: {
    args: 'includepattern? excludepattern?',
    run(scope, patterns) {
      const [included, excluded] = patterns.map((arg) =>
        readable(arg, scope) ? filePattern(readable(arg, scope), { folders: true }) : undefined,
      );
      const changeset = changesetIn(scope);
      const comparison = compareChangesets(changeset.base, changeset);
      comparison.changes = comparison.changes.filter(({ path }) => (included?.(path) ?? true) && !excluded?.(path));
      function* texts(): Generator<string> {
        for (const patch of rawDiff(repositoryIn(scope), comparison)) yield latin1(patch);
      }
      return joinTexts(texts(), '', scope);
    },
  },
  files: {
    args: 'pattern',
    run(scope, [pattern]) {
      const matches = filePattern(readable(pattern, scope), { kind: 'glob' });
      const tree = repositoryIn(scope).tree(changesetIn(scope));
      return pathList(Array.from(walkTree(tree, ''), ({ path }) => path).filter(matches));
    },
  },
  formatnode: { args: 'node', run: (scope, [node]) => shortNode(textArgument(node, scope)) },
  latesttag: {
    args: 'pattern?',
    run: (scope, [pattern]) =>
      latestTags(changesetIn(scope), (scope as ServerScope).coder, pattern && tagTest(readable(pattern, scope))),
  },
  // These two look at a working copy, so here they change nothing.
  mailmap: { args: 'author', run: (scope, [author]) => textArgument(author, scope) },
  relpath: { args: 'path', run: (scope, [path]) => textArgument(path, scope) },
  revset: {
    args: 'query formatargs...',
    run(scope, [query, ...args]) {
      const written = readable(query, scope);
      return revList(revsIn(args.length > 0 ? formatRevset(written, args, scope) : written, scope), scope);
    },
  },
  shortest: {
    args: 'node minlength?',
    run(scope, [given, least]) {
      const { repo } = repositoryIn(scope);
      const text = textArgument(given, scope);
      const [rev, other] = /^[0-9a-f]{1,40}$/.test(text) ? repo.dag.withPrefix(text, (at) => repo.has(at), 2) : [];
      const length = least ? integerOf(least(scope), scope, "shortest's length") : 4;
      if (text === NULL_NODE) return text.slice(0, length);
      return rev === undefined || other !== undefined
        ? text
        : shortestPrefix(repo, repo.dag.node(rev), Math.max(1, length));
    },
  },
  subsetparents: {
    args: 'rev revset',
    run(scope, [start, query]) {
      const { dag } = repositoryIn(scope).repo;
      const given = query(scope);
      const text = (): string => readable(() => given, scope);
      const subset = new Set(given instanceof List ? (given as List).values : revsIn(text(), scope));
      const rev = integerOf(start(scope), scope, "subsetparents' rev");
      const reached = new Set(subset.has(rev) && repositoryIn(scope).repo.has(rev) ? dag.parents(rev) : []);
      for (const at of reached) if (!subset.has(at)) for (const parent of dag.parents(at)) reached.add(parent);
      return revList(
        [...reached].filter((at) => subset.has(at)),
        scope,
      );
    },
  },
};
