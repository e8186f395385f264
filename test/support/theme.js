import { tempFolder, writeFiles } from './hg.js';

const CHANGESET = `{rev} {node|short} {author|person|escape} {date|isodate} {desc|escape|websub} {phase} {obsolete}
{branch % "b={name}"} {inbranch % "i={name}"} {branches % "t={name}"} {tags % tagline} {bookmarks % "k={name}"}
{parent % "p={rev} in {originalnode|short} "} {child % "c={rev} "}`;
const PAGING = `{revcount} {lessvars % variable} {morevars % variable} {changenav % "{before % step}|{after % step}"}`;
const FILE = `${CHANGESET} {file|urlescape} {symrev} {rename % "from {file} {node|short}"}`;

const PAGES = {
  index:
    '{entries % "{parity} {name} {url} {contact|obfuscate} {description} {lastchange|hgdate} {archives % "{type}"}\\n"}',
  shortlog: `${PAGING} {entries % row} {nextentry % "next {rev}"}`,
  changelog: `${PAGING} {entries % "{row}{files}"}`,
  search: '{query|escape} {modedesc} {entries}',
  graph: '{rows} {uprev} {downrev} {nodes % "{row} {col} {color} {edges % "{col}>{nextcol} "}\\n"} {jsdata|json}',
  changeset: `${CHANGESET} {basenode} {files} {diffsummary} {diffstat} {diff}`,
  manifest: `{path} {up} {dentries % "{parity} {path} {emptydirs}\\n"}
{fentries % "{parity} {basename} {size} {permissions|permissions} {date|shortdate}\\n"}`,
  filerevision: `${FILE} {ishead} {text % "{parity} {lineid} {linenumber} {line|escape}"}`,
  fileannotate: `${FILE} {annotate % "{blockparity} {blockhead} {rev} {targetline} {parents % "{rev},"} {line}"}`,
  filediff: `${FILE} {diff}`,
  filecomparison: `${FILE} {leftrev} {rightrev} {comparison}`,
  filelog: '{nav % "{before % step}|{after % step}"} {entries % "{parity} {filerev} {rev} {file}\\n"}',
  tags: '{entries % "{parity} {tag} {node|short}\\n"} {entriesnotip|count}',
  bookmarks: '{entries % "{parity} {bookmark} {date|rfc3339date}\\n"}',
  branches: '{entries % "{parity} {branch} {status}\\n"}',
  summary: '{desc} {owner} {lastchange|rfc822date} {tags} {shortlog} {branches % "{branch} "}',
};

const MAP = String.raw`%include parts
[templates]
default = 'shortlog'
mimetype = 'text/plain; charset={encoding}'
header = "{repo} at {url}{sessionvars % variable} {staticurl} {logourl}\n"
footer = '\n{bracketed(motd)}'
error = '{header}failed'
notfound = 'no {repo|escape}'
variable = '{separator}{name}={value|urlescape}'
step = '{label}:{node|short} '
tagline = '<{name|escape}>'
row = row.tmpl
${Object.keys(PAGES)
  .map((name) => `${name} = ${name}.tmpl`)
  .join('\n')}
[templatealias]
bracketed(text) = "[{text}]"
`;

const PARTS = String.raw`searchentry = '{rev} '
shortlogentry = '{parity}{rev} '
tagentry = '{tag} '
filedifflink = '{file} '
fileellipses = '...'
filenodelink = '+{file} '
filenolink = '-{file} '
diffstatlink = '{fileno} {file} {total} {addpct} {removepct}\n'
diffstatnolink = '({file})\n'
diffblock = '{blockno} {parity}\n{lines}'
diffline = '{lineid} {linenumber} {line}'
difflineplus = 'plus {line}'
difflineminus = 'minus {line}'
difflineat = 'at {line}'
comparisonblock = '--\n{lines}'
comparisonline = '{type} {lineid} {leftlinenumber} {leftline} | {rightlinenumber} {rightline}\n'
`;

/** A folder with a theme called `plain`, which prints the keywords of every page. */
export function plainTheme(more = {}) {
  const pages = Object.entries(PAGES).map(([name, text]) => [`plain/${name}.tmpl`, `{header}${text}{footer}`]);
  return writeFiles(tempFolder(), {
    'plain/map': MAP,
    'plain/parts': PARTS,
    'plain/row.tmpl': `{parity} ${CHANGESET}\n`,
    'static/plain.css': 'p {}',
    ...Object.fromEntries(pages),
    ...more,
  });
}
