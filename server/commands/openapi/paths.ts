import type { JsonSchema } from '../../registrar/options.js';
import type { ListedCommand } from '../../registrar/web.js';

/* Turns a command's declaration into the paths of an OpenAPI document. */

type Commands = ReadonlyMap<string, ListedCommand>;

const PLACEHOLDER = /\{(\w+)\}/g;
/** The parameters that the segments after a command's name stand for. */
const SEGMENT_PARAMETERS = ['node', 'file'];

const REVISION =
  'A revision number, a hash or its start, `tip`, a bookmark, a tag or a branch. Replace a slash in a name with `%2F` before you encode it.';
const PLACEHOLDERS: Record<string, string | undefined> = {
  repository: "The repository's path in URLs, as the index gives it in `url`, without the site's prefix.",
  revision: REVISION,
  from: REVISION,
  to: REVISION,
  path: 'A path in the repository.',
  folder: 'The path of a folder.',
};

const NEXT_LINK = {
  description: 'If the list has more: `<URL>; rel="next"`. The URL has the `cursor` of the next page.',
  schema: { type: 'string' },
};

/** Each path that a usage such as "[/{revision}[/{path}]]" allows. What is optional within a segment is left out. */
function formsOf(usage: string): string[] {
  const form = usage.replace(/\[?\?.*/, '').replace(/\[[^[\]/]*\]/g, '');
  const innermost = /\[([^[\]]*)\]/;
  if (!innermost.test(form)) return [form];
  return [...new Set([...formsOf(form.replace(innermost, '')), ...formsOf(form.replace(innermost, '$1'))])];
}

/** The command that answers a URL with these parameters, such as `filelog` for `log` with a path. */
function answering(command: ListedCommand, names: readonly string[], commands: Commands): ListedCommand {
  const next = commands.get(command.runs?.(new Map(names.map((name) => [name, '1'])), 'json') ?? '');
  return next ? answering(next, names, commands) : command;
}

function queryParameter([name, { description, ...schema }]: [string, JsonSchema]): object {
  return { name, in: 'query', description, schema };
}

const placeholdersIn = (path: string): string[] => Array.from(path.matchAll(PLACEHOLDER), ([, name]) => name);

export function pathParameters(path: string): object[] {
  return placeholdersIn(path).map((name) => ({
    name,
    in: 'path',
    required: true,
    description: PLACEHOLDERS[name],
    schema: { type: 'string' },
  }));
}

/** A GET that any of some commands may answer. The first is the usual one. */
export function operationOf(operationId: string, commands: readonly ListedCommand[], fixed: object[]): object {
  const parameters = Object.assign({}, ...commands.map((command) => command.parameters)) as Record<string, JsonSchema>;
  const schemas = commands.map(({ json }) => json);
  const { doc = '', owner } = commands[0];
  return {
    operationId,
    summary: doc.split(/(?<=\.) /, 1)[0] || undefined,
    description: doc || undefined,
    tags: [owner.name],
    parameters: [...fixed, ...Object.entries(parameters).map(queryParameter)],
    responses: {
      200: {
        description: 'Success.',
        headers: 'cursor' in parameters ? { Link: NEXT_LINK } : undefined,
        content: { 'application/json': { schema: schemas.length > 1 ? { anyOf: schemas } : schemas[0] } },
      },
      default: { $ref: '#/components/responses/Error' },
    },
  };
}

/** The paths of every command that declares its JSON, under each of its names. `base` comes before each path. */
export function* pathsOf(commands: Commands, base: string, idPrefix = ''): Generator<[path: string, item: object]> {
  for (const [name, command] of commands) {
    for (const form of formsOf(command.usage ?? '')) {
      const located = SEGMENT_PARAMETERS.slice(0, form.split('/').length - 1);
      const usual = answering(command, located, commands);
      if (!usual.json) continue;
      // A parameter may hand the request to another command, as `rev` makes a log a search.
      const others = Object.keys(usual.parameters ?? {}).map((one) => answering(command, [...located, one], commands));
      const path = `${base}/json-${name}${form}`;
      const id = [idPrefix + name, ...placeholdersIn(form)].join('_');
      yield [path, { get: operationOf(id, [...new Set([usual, ...others])], pathParameters(path)) }];
    }
  }
}
