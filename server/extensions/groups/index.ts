import { HgwebError, setting, usergroups, type Extension, type Web } from '../../index.js';
import { GroupFile, type Groups } from './group-file.js';

export { version } from '../../index.js';

const ALLOWING = ['web.allow_read', 'web.allow-push', 'experimental.server.allow-hidden-access'] as const;
const DENYING = ['web.deny_read', 'web.deny_push'] as const;

function namedIn(web: Web, rules: typeof ALLOWING | typeof DENYING): string[] {
  const names = rules.flatMap((rule) => web.config.get(rule));
  return names.filter((name) => name.startsWith('@')).map((name) => name.slice(1));
}

const untold = (why: string): HgwebError =>
  new HgwebError('bad-config', "the groups that this repository's rules name cannot be read", why);

/** `groups =` may also be left from a Python extension of that name, which guarded the site in its own way. */
export const extsetup: Extension['extsetup'] = (_registrar, config) => {
  if (!config.item('groups', 'file', { trusted: true })?.value)
    throw new HgwebError('bad-config', 'set "file" under [groups] in the configuration of the site');
};

@setting('groups.file', {
  type: 'path',
  trusted: true,
  doc: 'The path of an Apache group file, with lines of the form "name: user user".',
})
export class GroupsFromFile {
  /** By path and encoding. */
  private readonly files = new Map<string, GroupFile>();
  /** The unknown groups that the log has been told of, for each state of a file. */
  private readonly reported = new WeakMap<Groups, Set<string>>();

  private read(web: Web, path: string): Groups {
    const key = `${path}\0${web.config.get('web.encoding')}`;
    const file = this.files.get(key) ?? new GroupFile(path);
    this.files.set(key, file);
    try {
      return file.read(web);
    } catch (error) {
      throw untold(`${path}: ${(error as Error).message}`);
    }
  }

  @usergroups()
  groupsOfUser(web: Web): string[] {
    const path = web.setting<'path'>('groups.file');
    const groups = this.read(web, path);
    const isUnknown = (name: string): boolean => !groups.has(name.toLowerCase());
    const [allowed, denied] = [namedIn(web, ALLOWING), namedIn(web, DENYING)];
    // A misspelt name, or a file that is half written, must let nobody in.
    const missing = denied.find(isUnknown);
    if (missing !== undefined)
      throw untold(
        `${path} lacks the group ${missing}, which a rule denies; if it is empty, add the line "${missing}:"`,
      );

    const reported = this.reported.get(groups) ?? new Set();
    this.reported.set(groups, reported);
    for (const name of new Set(allowed.filter((name) => isUnknown(name) && !reported.has(name)))) {
      reported.add(name);
      web.log('warn', `${path} lacks the group ${name}, so @${name} allows nobody`);
    }
    const { user } = web;
    return user === undefined
      ? []
      : [...allowed, ...denied].filter((name) => groups.get(name.toLowerCase())?.has(user));
  }
}
