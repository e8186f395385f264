import t from 'tap';
import { parseTemplate, TemplateFault } from '../../dist/server/internals.js';
import { awkwardRepo } from '../support/fixtures.js';
import { configure, hgBytes, nodesOf, tryHg } from '../support/hg.js';
import { randomSource } from '../support/random.js';
import { application } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

const repo = configure(awkwardRepo(), '[web]\nname = named\ndescend = yes');
const expanding = setUpBy(`r.webcommand('expand', (web) =>
  ({ status: 200, headers: {}, body: web.expand(web.params.get('t'), web.changeset()) }));`);
const get = await application({ repository: repo, config: [expanding] });
const expand = (template, node = 'tip') => get(`/expand/${node}?t=${encodeURIComponent(template)}`);

const KEYWORDS =
  `author user bookmarks branch branches changessincelatesttag children date desc diffstat extras file_adds
  file_copies file_dels file_mods files instabilities latesttag latesttagdistance manifest negrev graphnode file_copies_switch namespaces onelinesummary reporoot node obsfate obsolete p1 p1node
  p1rev p2 p2node p2rev parents phase phaseidx predecessors rev subrepos successorssets tags`.split(/\s+/);
const TEXT_FILTERS =
  `addbreaks basename count dirname domain email emailuser escape fill68 fill76 firstline hex json lower
  nonempty obfuscate permissions person revescape short shortbisect slashpath splitlines stringescape stringify stripdir tabindent upper urlescape
  user utf8 xmlescape`.split(/\s+/);
const DATE_FILTERS = 'hgdate isodate isodatesec rfc3339date rfc822date shortdate json'.split(' ');
const EXPRESSIONS = String.raw`{(rev + 1) * -2 / 3} {mod(rev - 5, 3)} {max(revset("0:2"))} {min(revset("1:3"))}
{files % "{index}:{file}/{path|basename} "} {join(files, ", ")} {files|commondir} {files|json}
{p1.node|short} {p1.p1.rev} {extras.branch} {get(extras, "branch")} {dict(a=rev, b=tags)|json} {dict(rev, node|short)}
{if(tags, "t", "n")} {ifeq(branch, "default", rev, "{branch}")} {ifcontains("a", desc, "y", "n")} {ifcontains("tip", tags, 1, 0)}
{pad(rev, 5)}|{pad(rev, width=5, fillchar="-", left=True)}|{pad(desc|firstline, 8, truncate=True)}
{fill(desc, 12, "> ", "  ")} {indent(desc, "..", "*")} {word(1, desc)} {word(-1, author, "@")} {strip(" a ")} {strip(desc, "Aae")}
{sub(r"(\w)(\w)", r"\2\1", author)} {search(r"(?P<first>\w+)\W", author) % "{first}={1}"} {startswith("A", desc)}
{separate(", ", tags, "", branch)} {label("x", rev)} {shortest(node)} {shortest(node, 8)} {date(date, "%d %b %y %H:%M")}
{localdate(date, "+0530")|isodate} {date(date)} {revset("parents(%d)", rev) % "{rev}:{desc|firstline} "}
{filter(files, startswith("s", file))} {filter(splitlines(desc))|count} {latesttag() % "{tag} {distance} {changes}"}
{file_copies % "{name}<{source} "} {parents % "{rev},"} {files("glob:*.py") % "{path} {size} {status};"}
{date(date, "%e %j %I %p %w %u %U %W %A %B %D %F %T %R %x %X %c %%")} {formatnode(node)} {relpath("a")} {mailmap(author)}
{config("a", "b", "c")} {configint("a", "b", 3)} {configbool("web", "descend")} {config("web", "name")} {latesttag("re:^v")} {latesttag("v1")}
{diff("glob:src/*.py")} {diff("", "glob:**")} {subsetparents(rev, revset("0+3+5+7+9+11+12"))} {files % "{size} {status};"}
{files|reverse} {if(extras, "y")} {ifcontains("branch", extras, "y")} {filter(extras, startswith("b", key))} {max(extras)}
{if(p1, "y")} {date|json} {if(date, "y")} {latesttag()|json}
\{a} \\ \x41\101\t {"a{'b{rev}'}"} {r'\n{rev}'}`.split('\n');

t.test('expressions give what hg log -T gives', async (t) => {
  const templates = [
    ...KEYWORDS.map((name) => `{${name}}`),
    ...TEXT_FILTERS.map((name) => `{desc|${name}} {author|${name}}`),
    ...DATE_FILTERS.map((name) => `{date|${name}}`),
    ...EXPRESSIONS,
  ];
  const whole = templates.join('\\x01');
  const parted = (bytes) => bytes.toString('latin1').split('\x01');
  const nodes = nodesOf(repo, '0:16');
  const logged = hgBytes(repo, 'log', '-r', nodes.join('+'), '-T', `${whole}\\x02`).toString('latin1').split('\x02');
  for (const [i, node] of nodes.entries()) {
    const named = (bytes) => Object.fromEntries(parted(bytes).map((text, at) => [templates[at], text]));
    t.same(named((await expand(whole, node)).bytes), named(Buffer.from(logged[i], 'latin1')), node);
  }
});

t.test('what hg refuses is refused', async (t) => {
  for (const template of [
    '{',
    '{rev',
    '{"a}',
    '{rev|}',
    '{if()}',
    '{pad(rev, x=1)}',
    '{rev % "a"}',
    '{desc.x}',
    '{1 + "a"}',
    '{a b}',
    '{desc|reverse}',
  ]) {
    t.not((await tryHg(repo, 'log', '-l1', '-T', template)).code, 0);
    t.match(await expand(template), { status: 500, text: /a template has an error/ }, template);
  }
});

t.test('any text is parsed, or refused with its place', async (t) => {
  const random = randomSource(15);
  const tokens = [...'{}()"\'\\|%.,=+-*/ \n1', 'r"', 'rev', 'if(', '\\"', '\\x', 'é', '{', '}', '('.repeat(400)];
  const outcomes = { parsed: 0, refused: 0 };
  for (let round = 0; round < 20_000; round++) {
    const text = `{${Array.from({ length: random.below(9) }, () => random.pick(tokens)).join('')}}`;
    try {
      parseTemplate({ text, file: 'map', line: 1 });
      outcomes.parsed++;
    } catch (error) {
      if (!(error instanceof TemplateFault) || !/^map:\d+$/.test(error.place)) return t.fail(`${text}: ${error.stack}`);
      outcomes.refused++;
    }
  }
  t.ok(outcomes.parsed > 200 && outcomes.refused > 500, JSON.stringify(outcomes));
  t.throws(() => parseTemplate({ text: `{${'('.repeat(1e5)}}`, file: 'map', line: 1 }), {
    problem: /nested more than/,
  });
});
