import { loadSite } from '../app/application.js';
import { append } from '../base/collections.js';
import { printable } from '../base/text/text.js';
import type { Extensions } from '../registrar/extension-loader.js';
import type { Registration } from '../registrar/registrar.js';
import { describeRoute } from '../registrar/routes.js';
import { readSiteSpec } from '../site/site-spec.js';
import { SITE_FLAGS, type Subcommand } from './flags.js';
import { siteOptions } from './site-options.js';

function describe({ kind, args }: Registration): string {
  switch (kind) {
    case 'webcommand':
      return `adds the ${args[2]?.site ? "site's " : ''}command ${[args[0], ...(args[2]?.aliases ?? [])].join(', ')}`;
    case 'wrapwebcommand':
      return `wraps ${args[0]}`;
    case 'wirecommand':
      return `adds the wire command ${[args[0], args[2].args].join(' ').trim()} (${args[2].permission})`;
    case 'wrapwirecommand':
      return `wraps the wire command ${args[0]}`;
    case 'guard':
      return 'guards every request';
    case 'afterrequest':
      return 'hears of finished requests';
    case 'siteguard':
      return 'may reject any request to the site';
    case 'revsetpredicate':
      return `adds the predicate ${args[0]}()${args[2]?.safe ? '' : ', which is not open to search'}`;
    case 'webroute':
      return `adds ${describeRoute(args[0])} (${args[0].permission})`;
    case 'addtopage':
      return args[2]?.site
        ? `adds to the place "${args[0]}" on the site's own pages`
        : `adds to the place "${args[0]}" on each page`;
    case 'wrapfiles':
      return 'wraps the files shown';
    case 'addheaders':
      return 'adds headers to answers';
    case 'addtorow':
      return 'adds to each row of a log';
    case 'authenticate':
      return 'says who the user is';
    case 'usergroups':
      return 'says which groups a user is in';
    case 'afterpush':
      return 'runs after a push';
    case 'pushevent':
      return 'hears what each push has changed';
    case 'capabilities':
      return 'adds wire capabilities';
    case 'requirement':
      return `supports the requirement ${args[0]}`;
    case 'staticfiles':
      return `serves static/${args[0]}/`;
    default:
      return `adds the ${kind} ${args[0]}`;
  }
}

function report({ table, loaded, listed, failures }: Extensions): string[] {
  const passedOver = {
    python: 'passed over: a Python extension, or not installed',
    untrusted: 'left out: its hgrc is not trusted',
  };
  return [
    ...loaded.flatMap(({ owner, module }) => [
      `${owner.name} ${module.version ?? '(no version)'}${owner.testedwith ? `, tested with ${owner.testedwith}` : ''}`,
      ...new Set(
        table.contributions.find((made) => made.owner === owner)?.registrations.map((made) => `  ${describe(made)}`),
      ),
    ]),
    ...Array.from(failures, ([name, why]) => `${name} is left out: ${why}`),
    ...table.warnings,
    ...listed.flatMap(({ name, kind }) =>
      kind === 'python' || kind === 'untrusted' ? `${name} is ${passedOver[kind]}` : [],
    ),
  ];
}

export const extensions: Subcommand = {
  summary: 'List the loaded extensions, and what each extension adds or wraps.',
  flags: SITE_FLAGS,
  async run(given) {
    const site = await loadSite(readSiteSpec(siteOptions(given)), () => undefined);
    /** The repositories that have each set of extensions. */
    const groups = new Map<string, string[]>();
    for (const [name, root] of await site.mounts()) {
      const { extensions } = await site.open(name, root);
      const text = (extensions ? report(extensions) : ['cannot be opened; see "hgweb check"'])
        .map((line) => `  ${printable(line)}\n`)
        .join('');
      append(groups, text, `/${name}`);
    }
    for (const [text, names] of groups) process.stdout.write(`${printable(names.join(', '))}:\n${text}`);
    return 0;
  },
};
