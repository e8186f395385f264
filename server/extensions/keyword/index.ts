import {
  contentOf,
  filePattern,
  formatDate,
  isBinary,
  setting,
  templatefilter,
  toBytes,
  wrapfiles,
  type Changeset,
  type HgDate,
  type Tree,
  type TreeFile,
  type Web,
} from '../../index.js';

export { version } from '../../index.js';

/** The keywords of CVS, and, with `keywordset.svn`, those of Subversion. */
function defaultKeywords(svn: boolean): Record<string, string> {
  const [who, revision, name, source] = ['{author|user}', '{node|short}', '{file|basename},v', '{root}/{file},v'];
  const stamp = (file: string, date: string): string => `${file} ${revision} {date|${date}} ${who}`;
  const when = svn ? '{date|svnisodate}' : '{date|utcdate}';
  const own: Record<string, string> = svn
    ? { Id: stamp(name, 'svnutcdate'), LastChangedDate: when, LastChangedRevision: revision, LastChangedBy: who }
    : { Id: stamp(name, 'utcdate'), Header: stamp(source, 'utcdate'), RCSFile: name, RCSfile: name, Source: source };
  return { Author: who, Date: when, Revision: revision, ...own };
}

interface KeywordRules {
  applies(path: string): boolean;
  /** By the keyword's bytes, one a character. */
  readonly templates: ReadonlyMap<string, string>;
}

const rulesByConfig = new WeakMap<object, KeywordRules>();

function rulesOf(web: Web): KeywordRules {
  let rules = rulesByConfig.get(web.config);
  if (rules) return rules;
  const patterns = web.config.items('keyword', { trusted: true });
  const test = (pattern: string): ((path: string) => boolean) => filePattern(pattern, { folders: true });
  const included = patterns.filter(({ value }) => value !== 'ignore').map(({ name }) => test(name));
  const excluded = ['.hg*', ...patterns.filter(({ value }) => value === 'ignore').map(({ name }) => name)].map(test);
  const own = web.config.items('keywordmaps', { trusted: true }).map(({ name, value }) => [name, value]);
  const templates = own.length > 0 ? own : Object.entries(defaultKeywords(web.setting<'boolean'>('keywordset.svn')));
  rules = {
    applies: (path) => included.some((matches) => matches(path)) && !excluded.some((matches) => matches(path)),
    templates: new Map(templates.map(([keyword, template]) => [toBytes(keyword).toString('latin1'), template])),
  };
  rulesByConfig.set(web.config, rules);
  return rules;
}

function expanded(file: TreeFile, web: Web): TreeFile {
  const rules = rulesOf(web);
  if (file.flags === 'l' || file.revision.path !== file.path || !rules.applies(file.path)) return file;
  return {
    ...file,
    open() {
      const content = file.open();

      const bytes = content.size > web.config.get('web.max-file-size') ? undefined : content.read();
      if (!bytes?.includes('$') || isBinary(bytes)) return content;
      const { changeset } = file.revision;
      const values = new Map<string, string>();
      let size = bytes.length;
      const anyKeyword = [...rules.templates.keys()]
        .map((keyword) => keyword.replace(/[^\w\x80-\xff]/g, '\\$&'))
        .join('|');
      const text = bytes.toString('latin1').replace(new RegExp(`\\$(${anyKeyword})\\$`, 'g'), (_, keyword: string) => {
        const expand = (): string => {
          const filled = web.expand(rules.templates.get(keyword) ?? '', changeset, {
            file: file.path,
            root: web.folders.root,
          });
          return `$${keyword}: ${filled.toString('latin1').split(/[\r\n]/, 1)[0]} $`;
        };
        const value = values.get(keyword) ?? expand();
        values.set(keyword, value);
        size += value.length;
        if (size > web.config.get('web.max-answer-size'))
          throw web.error('too-large', `with its keywords, ${file.path} is larger than web.max-answer-size`);
        return value;
      });
      return contentOf(Buffer.from(text, 'latin1'));
    },
  };
}

@setting('keywordset.svn', { type: 'boolean', doc: "Expand Subversion's keywords and date formats instead of CVS's." })
export class KeywordExpansion {
  @templatefilter('utcdate')
  utcDate([seconds]: HgDate): string {
    return formatDate([seconds, 0], '%Y/%m/%d %H:%M:%S');
  }

  @templatefilter('svnutcdate')
  svnUtcDate([seconds]: HgDate): string {
    return formatDate([seconds, 0], '%Y-%m-%d %H:%M:%SZ');
  }

  @templatefilter('svnisodate')
  svnIsoDate(date: HgDate): string {
    return formatDate(date, '%Y-%m-%d %H:%M:%S %z (%a, %d %b %Y)');
  }

  @wrapfiles()
  expandKeywords(tree: Tree, _changeset: Changeset, web: Web): Tree {
    return {
      file(path) {
        const file = tree.file(path);
        return file && expanded(file, web);
      },
      list(folder) {
        const { files, folders } = tree.list(folder);
        return { files: files.map((file) => expanded(file, web)), folders };
      },
    };
  }
}
