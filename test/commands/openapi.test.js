import { mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Validator } from '@seriousme/openapi-schema-validator';
import { Ajv2020 } from 'ajv/dist/2020.js';
import t from 'tap';
import { example, examplesIn } from '../support/examples.js';
import { awkwardRepo, cloneOf } from '../support/fixtures.js';
import { commit, hg, makeRepo, nodeOf, nodesOf, ROOT, run, tryHg } from '../support/hg.js';
import { OPEN } from '../support/mercurials.js';
import { application, configFile, serve } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

const awkward = awkwardRepo();
/** What `awkward` lacks: a topic, an obsolete changeset, a largefile, a subrepository, a damaged file, a legacy name. */
const rare = makeRepo([
  { files: { a: '1\n2\n', '.hglf/big': `${'1'.repeat(40)}\n` } },
  { files: { lost: 'x', '.hgsub': 'lib = ../../awkward\n', '.hgsubstate': `${nodeOf(awkward, 0)} lib\n` } },
  { files: { a: '1\n' }, extra: { topic: 'work' } },
  { files: { b: 'b', 'caf\udce9': '' }, extra: { topic: 'work' } },
  { files: { a: '2\n' }, parents: [1], rewrites: 2 },
]);
rmSync(join(rare, '.hg/store/data/lost.i'));
const webConf = configFile(`[paths]\nawkward = ${awkward}\nteam/rare = ${rare}`);
const SETTINGS = ['extensions.topic=', 'extensions.largefiles=', 'web.allow-archive=zip', 'web.labels=label'];

/** Notes the name of each parameter that a request's command reads. */
const SPY = setUpBy(`r.guard(({ params }) => {
  for (const method of ['get', 'has']) params[method] = (name) => (globalThis.read.add(name), Map.prototype[method].call(params, name));
})`);

globalThis.read = new Set();
const get = await application({ webConf, config: [...SETTINGS, example('described'), SPY] });
const document = (await get('/.hg/openapi.json')).json;

const URLS = [
  ...['/?style=json', '/team/?style=json&sort=-name'],
  ...`summary tags bookmarks branches log shortlog/5 changelog?rev=merge() search?rev=nothing() graph graph/10 rev
    changeset/4 rev/2:12 compare/1/12 diff/9/src%2Fapp.py filediff/4/dot.gif comparison/9/src%2Fapp.py
    comparison/11/src%2Fapp.py file file/4 file/4/link file/1/dir manifest/0/one files?q=a files/0
    annotate/12/src%2Fmain.py log/12/src filelog/12/src%2Fmain.py?linerange=1:9&patch=1 log/12/copy.txt?follow=1
    grep/tip?q=step help help/log subrepos touched/1?suffix=.txt rev/999`
    .split(/\s+/)
    .map((url) => `/awkward/json-${url}`),
  ...'branches log graph rev/0?context=0 rev/2 file/3 files/3 file/3/a log/3/a subrepos'
    .split(' ')
    .map((url) => `/team%2Frare/json-${url}`),
];

function operationAt(url) {
  const [path] = url.split('?');
  const fits = (template) => new RegExp(`^${template.replace(/\{\w+\}/g, '[^/]+')}$`).test(path);
  return document.paths[Object.keys(document.paths).find(fits)].get;
}

/** The document's schemas, changed so that they allow no other fields, and note each field that they meet. */
function strictValidator(met) {
  const ajv = new Ajv2020({ allowUnionTypes: true }).addKeyword('components');
  ajv.addKeyword({
    keyword: 'note',
    validate: (title, value) => Object.keys(value ?? {}).map((key) => met.add(`${title}.${key}`)) !== undefined,
  });
  const strict = (schema) =>
    schema.properties ? { ...schema, additionalProperties: false, note: schema.title } : schema;
  const schemas = Object.fromEntries(
    Object.entries(document.components.schemas).map(([name, one]) => [name, strict(one)]),
  );
  return (schema, value) => (ajv.validate({ ...schema, components: { schemas } }, value) ? [] : ajv.errors);
}

t.test('a standard validator accepts the descriptions of a site and of a repository', async (t) => {
  const lone = await application(awkward);
  const others = [await get('/team/rare/.hg/openapi.json'), await lone('/.hg/openapi.json', { prefix: '/hg' })];
  for (const one of [document, ...others.map(({ json }) => json)]) {
    t.same(await new Validator().validate(structuredClone(one)), { valid: true });
    const ids = Object.values(one.paths).map((item) => item.get.operationId);
    t.equal(new Set(ids).size, ids.length);
  }
  t.same(
    others.map(({ json }) => [json.servers[0].url, '/json-log/{revision}/{path}' in json.paths]),
    [
      ['http://hg.test/team/rare', true],
      ['http://hg.test/hg', true],
    ],
  );
});

t.test('real answers have exactly the described fields, and commands read only described parameters', async (t) => {
  const met = new Set();
  const faultsOf = strictValidator(met);
  // These are in the path, or are the same for every command, or are other spellings of a described parameter.
  const general = ['node', 'file', 'filenode', 'manifest', 'style', 'cmd', 'access-hidden'];
  const others = {
    compare: ['from', 'to', 'date'],
    search: ['date'],
    grep: ['rev'],
    filelog: ['rev'],
    file: ['source'],
  };
  for (const url of URLS) {
    globalThis.read = new Set();
    const { status, json } = await get(url);
    const read = [...globalThis.read];
    const { operationId, parameters, responses } = operationAt(url);
    t.equal(status, url.endsWith('999') ? 404 : 200, url);
    const { content } = responses[status] ?? document.components.responses.Error;
    t.same(faultsOf(content['application/json'].schema, json), [], url);
    const known = [...general, ...(others[operationId.split('_')[0]] ?? []), ...parameters.map(({ name }) => name)];
    t.same(
      read.filter((name) => !known.includes(name)),
      [],
      url,
    );
  }
  const described = Object.entries(document.components.schemas).flatMap(([title, { properties = {} }]) =>
    Object.keys(properties).map((key) => `${title}.${key}`),
  );
  t.same(
    described.filter((field) => !met.has(field)),
    [],
    'every described field was in some answer',
  );
});

t.test('every command that answers in JSON is described', async (t) => {
  const { earlycommands, othercommands } = (await get('/awkward/json-help')).json;
  const isDescribed = (name) => Object.keys(document.paths).some((path) => path.split('/')[2] === `json-${name}`);
  t.same(
    [...earlycommands, ...othercommands].map(({ topic }) => topic).filter((name) => !isDescribed(name)),
    ['archive', 'openapi.json', 'rawfile', 'static', 'highlightcss'],
  );
});

t.test("a repository's own commands are described only to its readers, and a title may be taken", async (t) => {
  const json = { title: 'Changeset', type: 'integer' };
  const [, file] = setUpBy(
    `r.webcommand('own', () => ({ view: 'own', data: 1 }), { json: ${JSON.stringify(json)} })`,
  ).split('=');
  const closed = makeRepo([], { hgrc: `[web]\nallow_read = ann\n[extensions]\nown = ${file}` });
  const ofSite = setUpBy(
    `r.webcommand('count', () => ({ view: 'n', data: 1 }), { site: true, json: { type: 'integer' } })`,
  );
  const ask = await application({ webConf: configFile(`[paths]\nclosed = ${closed}`), config: [ofSite] });
  t.match((await ask('/.hg/openapi.json')).text, /^(?!.*(json-own|closed\/)).*"\/json-count"/);
  t.equal((await ask('/closed/.hg/openapi.json')).status, 401);
  const { paths } = (await ask('/closed/.hg/openapi.json', { user: 'ann' })).json;
  t.same(paths['/json-own'].get.responses[200].content['application/json'].schema, json);
});

t.test("the manual's generated client compiles, and gets what hg log gives while pushes arrive", async (t) => {
  const repo = makeRepo(Array(250).fill({}));
  const { url } = await serve(t, repo, OPEN);
  const folder = examplesIn('docs/urls.md');
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(join(ROOT, 'node_modules/openapi-fetch'), join(folder, 'node_modules/openapi-fetch'));
  const tool = (name, ...args) => run(join(ROOT, 'node_modules/.bin', name), args, { cwd: folder });
  t.has(await tool('openapi-typescript', `${url}.hg/openapi.json`, '--output', 'hgweb.d.ts'), { code: 0 });
  const options = ['--strict', '--skipLibCheck', '--module', 'nodenext', '--target', 'es2022'];
  t.has(await tool('tsc', ...options, 'changesets.mts'), { code: 0, output: '' });

  const { changesets } = await import(join(folder, 'changesets.mjs'));
  const [expected, clone, seen] = [nodesOf(repo, 'reverse(all())'), cloneOf(repo), []];
  for await (const { node } of changesets(url)) {
    if (seen.push(node) % 100 !== 0) continue;
    commit(clone, { late: node });
    t.has(await tryHg(clone, 'push', url), { code: 0 });
  }
  t.same(seen, expected);
  t.equal(hg(repo, 'log', '-r', 'tip', '-T', '{rev}'), '251');
});
