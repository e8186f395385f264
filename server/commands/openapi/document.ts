import { version } from '../../base/package.js';
import type { Response } from '../../http/message.js';
import { webcommand } from '../../registrar/decorators.js';
import { record, text } from '../../registrar/json-schema.js';
import type { ListedCommand, SiteWeb, Web } from '../../registrar/web.js';
import { operationOf, pathParameters, pathsOf } from './paths.js';

/** The command's name. Its address is `.hg/` and this, where no repository can be. */
export const OPENAPI = 'openapi.json';

const ABOUT = `The JSON of a Mercurial server. Responses have every field that hgweb's have, and may gain more.

In a path or a line of text, a byte that is not valid UTF-8 is a lone surrogate: U+DC00 plus the value of the byte.`;

const ERROR = {
  description: 'The request failed. An error from a limit, a queue or the password file is plain text.',
  content: {
    'application/json': { schema: record('Error', { error: text('A message.'), code: text('Such as `not-found`.') }) },
    'text/plain': { schema: text() },
  },
};

const JSON_STYLE = { name: 'style', in: 'query', required: true, schema: { type: 'string', enum: ['json'] } };

/** Moves each schema that has a title into `named`, so that a generated client gets one type for it. */
function withReferences(value: unknown, named: Map<string, object>): unknown {
  if (Array.isArray(value)) return value.map((item) => withReferences(item, named));
  if (!(value instanceof Object)) return value;
  const copy = Object.fromEntries(Object.entries(value).map(([key, item]) => [key, withReferences(item, named)]));
  const { title, type } = copy;
  if (typeof title !== 'string' || !type || !/^[\w.-]+$/.test(title)) return copy;
  if (!named.has(title)) named.set(title, copy);
  // An extension may have used a title for another schema.
  return JSON.stringify(named.get(title)) === JSON.stringify(copy) ? { $ref: `#/components/schemas/${title}` } : copy;
}

function describe(web: Web | SiteWeb, paths: Iterable<[string, object]>): Response {
  const named = new Map<string, object>();
  const document = {
    openapi: '3.1.0',
    info: { title: 'hgweb-ts', version, description: ABOUT },
    servers: [{ url: web.links.origin + web.links.home.slice(0, -1) }],
    security: [{}, { password: [] }],
    paths: withReferences(Object.fromEntries(paths), named),
    components: {
      responses: { Error: withReferences(ERROR, named) },
      schemas: Object.fromEntries(named),
      securitySchemes: { password: { type: 'http', scheme: 'basic' } },
    },
  };
  return { status: 200, headers: { 'content-type': 'application/json' }, body: JSON.stringify(document) };
}

/** The index has no command's name in its address. */
function indexPaths(index: ListedCommand): [string, object][] {
  return Object.entries({ index: '/', index_folder: '/{folder}/' }).map(([id, path]) => [
    path,
    { get: operationOf(id, [index], [...pathParameters(path), JSON_STYLE]) },
  ]);
}

export class OpenApi {
  @webcommand(OPENAPI, { doc: "An OpenAPI 3.1 description of this repository's JSON." })
  ofRepository(web: Web): Response {
    return describe(web, pathsOf(web.table.commands, ''));
  }

  @webcommand(OPENAPI, { site: true })
  ofSite(web: SiteWeb): Response {
    const { commands, siteCommands } = web.table;
    const added = new Map([...siteCommands].filter(([, { owner }]) => !owner.builtIn));
    return describe(web, [
      ...indexPaths(siteCommands.get('index') as ListedCommand),
      ...pathsOf(added, '', 'site_'),
      ...pathsOf(commands, '/{repository}'),
    ]);
  }
}
