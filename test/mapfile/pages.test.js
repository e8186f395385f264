import t from 'tap';
import { encodePath } from '../support/compare.js';
import { awkwardRepo } from '../support/fixtures.js';
import { configure, hg, makeRepo, tempFolder, writeFiles } from '../support/hg.js';
import { application, configFile, hgServe, hgweb, serve } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';
import { plainTheme } from '../support/theme.js';

const small = makeRepo([{ files: { a: 'one\n' } }, { files: { a: 'two\n' } }]);
const siteWith = (folder, style, repo = small, more = '') =>
  configFile(`[web]\ntemplates = ${folder}\nstyle = ${style}\nallow-archive = zip\n${more}\n[paths]\nr = ${repo}`);
const themeOf = (map) => writeFiles(tempFolder(), { 'mine/map': map });
const withMap = (map, ...config) => application({ webConf: siteWith(themeOf(map), 'mine'), config });

t.test('every page is what hgweb makes of the same theme', async (t) => {
  const repo = awkwardRepo();
  const webConf = siteWith(
    plainTheme({ 'map-other': '__base__ = plain/map\nfooter = "other"' }),
    'plain',
    repo,
    'stripes = 2',
  );
  const [ours, theirs] = [await serve(t, webConf), await hgServe(t, webConf)];
  const once = ['', 'summary', 'tags', 'bookmarks', 'branches', 'log?rev=a', 'log/3?revcount=2', 'graph?revcount=4'];
  const paths = [
    '/',
    '/r/tags?style=other',
    '/r/tags?style=../plain',
    '/static/plain.css',
    ...once.map((path) => `/r/${path}`),
  ];
  // Later changesets share files with concealed ones, which hgweb gives away.
  for (const line of hg(repo, 'log', '-r', '0:16', '-T', '{rev} {files|json}\n').trim().split('\n')) {
    const [, rev, json] = /^(\d+) (.*)/.exec(line);
    const [file] = JSON.parse(json).filter((name) => /^[ -~]+$/.test(name));
    const commands = file ? ['file', 'annotate', 'diff', 'comparison', 'log'] : [];
    paths.push(`/r/rev/${rev}`, `/r/file/${rev}`, ...commands.map((name) => `/r/${name}/${rev}/${encodePath(file)}`));
  }
  // Changeset 12 removes this file.
  const missing = ['/r/file/12/crlf.txt', '/r/annotate/12/crlf.txt'];
  for (const path of paths) {
    const [got, wanted] = await Promise.all([ours.get(path), theirs.get(path)]);
    const status = missing.includes(path) ? 404 : 200;
    t.same([got.status, wanted.status], [status, status], path);
    if (status === 200) t.equal(got.bytes.toString('latin1'), wanted.bytes.toString('latin1'), path);
  }
  t.match(await ours.get('/nowhere'), { status: 404, text: 'no nowhere' });
  t.match(await ours.get('/r/rev/nothing'), { status: 404, text: /failed$/ });
});

t.test("lines of one changeset differ in all that is the line's own, however a template gets at it", async (t) => {
  const repo = makeRepo([{ files: { a: 'a\nb\nc\nd\n' } }, { files: { a: 'a\nB\nC\nd\n' } }]);
  const parts = [
    '{index}',
    '{if(blockhead, rev, lineid)}',
    '{own}',
    '{parents % "{lineno}"}',
    '{ifeq(node, originalnode, line)}',
  ];
  const map = `mimetype = 'text/plain'\nown = '{linenumber}'\neach = '{rev} ${parts.join(' ')};'\nfileannotate = '{annotate % each}'`;
  const webConf = siteWith(themeOf(map), 'mine', repo);
  const [ours, theirs] = [await application({ webConf }), await hgServe(t, webConf)];
  t.match(await ours('/r/annotate/1/a'), { status: 200 });
  t.equal((await ours('/r/annotate/1/a')).text, (await theirs.get('/r/annotate/1/a')).text);
});

t.test('a theme may build on an installed one, and gets its static files', async (t) => {
  const webConf = siteWith(themeOf('__base__ = paper/map\nfooter = "mine"'), 'mine');
  const [ours, theirs] = [await application({ webConf }), await hgServe(t, webConf)];
  t.equal((await ours('/r/rev/1')).text, (await theirs.get('/r/rev/1')).text);
  t.equal((await ours('/static/style-paper.css')).status, 200);
  t.equal(
    (await (await withMap('%include paper/map\nfooter = "mine"'))('/r/rev/1')).text,
    (await ours('/r/rev/1')).text,
  );
});

t.test("a theme's help pages list and describe the commands", async (t) => {
  const get = await withMap(
    `helptopics = '{othercommands % "[{topic}]"}{earlycommands % "[{topic}]"}'\nhelp = '{topic}: {rstdoc(doc, "html")}'`,
  );
  t.match(await get('/r/help'), { status: 200, text: /\[tags\]/ });
  t.match(await get('/r/help/tags'), { status: 200, text: /^tags: <pre>\n.*The tags, newest first/s });
});

t.test('a page that the theme lacks is our own, under our own policy', async (t) => {
  const get = await withMap('tags = "<script>1</script>"');
  t.equal((await get('/r/tags')).headers['content-security-policy'], undefined);
  t.match(await get('/r/branches'), { text: 'hgweb.css', headers: { 'content-security-policy': /default-src/ } });
  const { text, headers } = await (await withMap('tags = "{nonce}"', "web.csp=script-src 'nonce-%nonce%'"))('/r/tags');
  t.equal(headers['content-security-policy'], `script-src 'nonce-${text}'`);
  t.ok(text.length > 16);
});

t.test('extensions add to the language, and their wrappers and commands hold', async (t) => {
  const extension = setUpBy(`r.templatekeyword('who', ({ changeset }) => changeset.user.toUpperCase());
    r.templatefilter('twice', (text) => text + text);
    r.templatefunc('sum', (numbers) => numbers.reduce((a, b) => a + b));
    r.webcommand('hello', () => ({ view: 'hello', data: { names: [{ name: 'é' }] } }));
    r.wrapwebcommand('tags', (orig, web) => { throw web.error('forbidden', 'no tags'); });`);
  const map = `changeset = '{who} {rev|twice} {sum(1, 2, rev)}'\nhello = '{names % "<{name}>"}'\ntags = 'tags'\nerror = '{error}'`;
  const get = await withMap(map, extension);
  t.match((await get('/r/rev/1')).text, /^TEST <TEST@EXAMPLE.ORG> 2 4$/);
  t.equal((await get('/r/hello')).text, '<é>');
  t.match(await get('/r/tags'), { status: 403, text: 'no tags' });
});

t.test('the text of a request or a repository is never a template', async (t) => {
  const repo = makeRepo([{ files: { '{rev}': '{node}' } }]);
  const map = `search = '{query}'\nfilerevision = '{file}{text % "{line}"}'`;
  const get = await application({ webConf: siteWith(themeOf(map), 'mine', repo) });
  t.equal((await get('/r/log?rev=%7Bfooter%7D')).text, '{footer}');
  t.equal((await get('/r/file/0/%7Brev%7D')).text, '{rev}{node}');
});

t.test('a faulty template is a plain 500, and its place is in the log and in check', async (t) => {
  const faults = {
    '{nosuch(1)}': /no filter or function called nosuch/,
    '{if(': /./,
    '{tags}': /nested more than/,
    '{1/0}': /zero/,
  };
  for (const [template, cause] of Object.entries(faults)) {
    const get = await withMap(`\n\ntags = '${template}'`);
    t.match(await get('/r/tags'), { status: 500, text: /^a template has an error\n$/ }, template);
    t.match(get.logs, [{ message: /mine\/map:3: / }]);
    t.match(get.logs, [{ message: cause, extension: undefined }]);
  }
  const huge = await withMap(`tags = '{pad("", 2000000000)}'`);
  t.equal((await huge('/r/tags')).status, 422);
  const webConf = siteWith(themeOf(`tags = '{nosuch(1)}'\nbranches = '{colour}'`), 'mine');
  const { code, output } = await hgweb(['check', '--web-conf', webConf]);
  t.equal(code, 1);
  t.match(output, /map:1: .*nosuch.*map:2: .*colour/s);
});

t.test('a repository that is not trusted cannot name a theme', async (t) => {
  const repo = configure(
    makeRepo([{ files: { a: '' } }]),
    `[web]\ntemplates = ${themeOf('tags = "mine"')}\nstyle = mine`,
  );
  const pageOf = async (...config) => (await (await application({ repository: repo, config }))('/tags')).text;
  t.equal(await pageOf(), 'mine');
  const owner = process.getuid();
  t.capture(process, 'getuid', () => owner + 1);
  t.match(await pageOf(), 'hgweb.css');
});

t.test('a lone map answers for the data styles too, unless it makes HTML', async (t) => {
  const rawTags = async (type) => {
    const folder = writeFiles(tempFolder(), { map: `mimetype = '${type}'\ntags = 'mine'` });
    return (await (await application({ webConf: siteWith(folder, 'any') }))('/r/raw-tags')).text;
  };
  t.match([await rawTags('text/plain'), await rawTags('text/html')], [/^mine$/, /^tip\t/]);
});
