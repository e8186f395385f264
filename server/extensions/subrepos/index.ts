import {
  addtopage,
  afterpush,
  isView,
  template,
  walkTree,
  webcommand,
  wrapwebcommand,
  type ArchiveData,
  type Changeset,
  type Markup,
  type Orig,
  type Result,
  type Rev,
  type View,
  type Web,
} from '../../index.js';
import { isSafePath, pinsOf } from './hgsub.js';
import { checkPins, findPinned, hasSubrepos, keyOf, pinsIn, type CheckedPin } from './pins.js';
import { SCHEMA } from './schema.js';

export { version } from '../../index.js';

type Members = ArchiveData['members'];

const MAX_NESTING = 16;
const MAX_WARNINGS = 20;

const PAGE = `<% page.title = 'Subrepositories'; page.section = 'subrepos' %>
<div class="page-head"><h1>Subrepositories</h1>
<form class="inline-form" action="<%= page.to('subrepos') %>"><input name="rev" value="<%= it.revset %>" aria-label="Revset"><button>Check</button></form></div>
<% if (it.pins.length === 0) { %><p class="empty">These changesets pin no subrepository. Try <code>all()</code>.</p><% } else { %>
<div class="box scroll" tabindex="0"><table class="listing">
<thead><tr><th>Path</th><th>Revision</th><th>On this server</th><th>Kind</th><th>Source</th><th>Pinned by</th></tr></thead>
<tbody><% for (const pin of it.pins) { %>
<tr><td><%= pin.path %></td>
<td class="hash"><% if (pin.url) { %><a href="<%= pin.url %>"><%= page.short(pin.revision) %></a><% } else { %><%= page.short(pin.revision) %><% } %></td>
<td><span class="badge <%= pin.present === false ? 'warning' : '' %>"><%= pin.present === null ? 'unknown' : pin.present ? 'present' : 'missing' %></span></td>
<td><%= pin.kind %></td><td><%= pin.source %></td>
<td class="hash"><a href="<%= page.to('rev', page.short(pin.changeset)) %>"><%= page.short(pin.changeset) %></a></td></tr>
<% } %></tbody></table></div><% } %>`;

const within = (path: string, folder: string): boolean =>
  folder === '' || path === folder || path.startsWith(`${folder}/`);

function* prefixed(members: Members, folder: string): Members {
  for (const member of members)
    yield { path: `${folder}/${member.path}`, flags: member.flags, open: () => member.open() };
}

/** The files of each pinned subrepository, and of theirs. An archive with one missing would mislead. */
async function nestedMembers(
  web: Web,
  changeset: Changeset,
  above: string,
  only: string,
  depth: number,
): Promise<Members[]> {
  const groups: Members[] = [];
  for (const pin of pinsOf(changeset, web).sort((a, b) => (a.path < b.path ? -1 : 1))) {
    const path = above + pin.path;
    if (pin.kind !== 'hg' || /^0+$/.test(pin.revision) || !within(path, only)) continue;
    const allowed = web.config.get('subrepos.allowed') && web.config.get('subrepos.hg:allowed');
    if (!allowed || !isSafePath(pin.path) || depth > MAX_NESTING)
      throw web.error('forbidden', `the subrepository ${path} cannot be put into an archive`);
    const found = await findPinned(web, pin);
    if (!found) throw web.error('not-found', `this server lacks revision ${pin.revision} of the subrepository ${path}`);
    groups.push(
      prefixed(walkTree(found.subrepo.tree(found.changeset), ''), path),
      ...(await nestedMembers(found.subrepo, found.changeset, `${path}/`, '', depth + 1)),
    );
  }
  return groups;
}

function noteOf({ kind, revision, present }: CheckedPin): string {
  return `${kind === 'hg' ? '' : `${kind} `}subrepository at ${revision.slice(0, 12)}${present === false ? ', not on this server' : ''}`;
}

@template('subrepos', PAGE)
export class Subrepos {
  @webcommand('subrepos', {
    usage: '[?rev={revset}]',
    doc: 'The subrepository revisions that some changesets pin, and whether this server has them. By default, those of the branch heads.',
    costly: true,
    long: true,
    json: SCHEMA,
    parameters: { rev: { type: 'string', description: 'A revset. By default, the branch heads.' } },
  })
  async subrepos(web: Web): Promise<View<{ revset: string; pins: CheckedPin[] }>> {
    const revset = web.params.get('rev') || web.params.get('node') || 'head()';
    return { view: 'subrepos', data: { revset, pins: await checkPins(web, pinsIn(web, web.revset(revset))) } };
  }

  @addtopage('nav')
  tab(view: View, web: Web): Markup | undefined {
    if (view.view === 'error' || !hasSubrepos(web)) return undefined;
    return web.html`<a href="${web.links.to('subrepos')}"${view.view === 'subrepos' && web.html` aria-current="page"`}>Subrepositories</a>`;
  }

  @wrapwebcommand('manifest')
  async list(orig: Orig<'manifest'>, web: Web): Promise<Result> {
    const result = await orig(web);
    if (!isView(result, 'manifest')) return result;
    const { data } = result;
    const all = web.unlessDamaged(() => pinsIn(web, [data.changeset.rev])) ?? [];
    if (all.length === 0) return result;
    const listed = new Set(data.folders.map(({ name }) => name));
    const nameOf = (path: string): string => path.slice(data.path ? data.path.length + 1 : 0);
    // One whose folder holds nothing else is listed further up, under its longer path.
    const here = all.filter(({ path }) => within(path, data.path) && !listed.has(nameOf(path).split('/', 1)[0]));
    const pins = await checkPins(web, here);
    data.links.push(
      ...pins.map((pin) => ({
        name: nameOf(pin.path),
        href: pin.url,
        note: noteOf(pin),
      })),
    );
    if (pins.length > 0) result.extra = { ...result.extra, subrepos: pins };
    return result;
  }

  @wrapwebcommand('archive')
  async archive(orig: Orig<'archive'>, web: Web): Promise<Result> {
    const result = await orig(web);
    if (!web.config.get('web.archivesubrepos') || !hasSubrepos(web) || !isView(result, 'archive')) return result;
    const { data } = result;
    const groups = [data.members, ...(await nestedMembers(web, data.changeset, '', data.path, 1))];
    data.members = (function* () {
      for (const group of groups) yield* group;
    })();
    return result;
  }

  @afterpush()
  async warn(web: Web, added: readonly Rev[]): Promise<string[]> {
    const changesPins = (rev: Rev): boolean => web.repo.changeset(rev).files.some((path) => path.startsWith('.hgsub'));
    if (!added.some(changesPins)) return [];
    const pushed = new Set(added);
    const bases = added
      .flatMap((rev) => web.repo.changeset(rev).parents.map((parent) => parent.rev))
      .filter((rev) => !pushed.has(rev));
    const old = new Set(pinsIn(web, bases).map(keyOf));
    const pins = pinsIn(web, added).filter((pin) => !old.has(keyOf(pin)));
    const missing = (await checkPins(web, pins)).filter((pin) => pin.present === false);
    const lines = missing.map(
      ({ changeset, path, revision }) =>
        `warning: ${changeset.slice(0, 12)} pins revision ${revision.slice(0, 12)} of the subrepository ${path}, which this server lacks`,
    );
    return lines.length > MAX_WARNINGS
      ? [...lines.slice(0, MAX_WARNINGS), `warning: and ${lines.length - MAX_WARNINGS} more`]
      : lines;
  }
}
