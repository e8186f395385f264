import { fileURLToPath } from 'node:url';
import { append } from '../base/collections.js';
import { explain, isTransient } from '../base/errors.js';
import { expectWork } from '../base/work/interrupt.js';
import { SETTINGS, type Setting } from '../config/settings.js';
import { compileTemplate, templateFault, type Template } from '../html/templates.js';
import { staticFolder, type StaticFolder } from '../http/static-files.js';
import type { Params } from '../http/url.js';
import type { PredicateEntry } from '../repo/revset/evaluate.js';
import { answering, attributed, identifying, isOurs, judging, listing, type Owner } from './attribution.js';
import {
  PLACES,
  type CommandOptions,
  type OnSite,
  type Place,
  type RouteOptions,
  type SettingOptions,
} from './options.js';
import type {
  Authenticator,
  CapabilityList,
  Command,
  FilesWrapper,
  GroupList,
  Guard,
  HeaderList,
  PageAddition,
  PushEventListener,
  PushListener,
  Registration,
  RequestListener,
  RouteHandler,
  RowAddition,
  SiteGuard,
  TemplateFilter,
  TemplateFunc,
  TemplateKeyword,
  Wrapper,
} from './registrar.js';
import { canMatch, describeRoute, Routes } from './routes.js';
import { timed, timedReceiver, timedWrapper, type ExtensionCall } from './timeouts.js';
import type { Catalog, ListedCommand, Result, SiteWeb, Web } from './web.js';
import { WireTable } from './wire-table.js';

export interface Contribution {
  readonly owner: Owner;
  readonly registrations: readonly Registration[];
}

export interface CommandEntry<W = Web> extends ListedCommand {
  /** The command within all its wrappers. */
  run: (web: W) => Promise<Result>;
  /** The command, or one of its wrappers, is from an extension that we do not ship. */
  isExtended: boolean;
}

export function isCostly({ costly }: CommandOptions, params: Params): boolean {
  return typeof costly === 'function' ? costly(params) : costly === true;
}

export class RegistrationError extends Error {
  constructor(
    readonly owner: Owner,
    problem: string,
  ) {
    super(problem);
  }
}

const WRAPPERS: readonly Registration['kind'][] = ['wrapwebcommand', 'wrapwirecommand'];

/** What a setting of each type is when it has no default. */
const UNSET = { string: '', path: '', list: '', boolean: 'no', integer: '0', size: '0' };

/** The same function, which never runs on the main thread unless it is ours. The request starts again on a worker. */
function onWorker<A extends unknown[], R>(owner: Owner, run: (...args: A) => R): (...args: A) => R {
  if (isOurs(owner)) return run;
  return (...args) => {
    expectWork(Infinity);
    return run(...args);
  };
}

/** For a function that our commands and templates call while they work. */
function callback<A extends unknown[], R>(owner: Owner, run: (...args: A) => R): (...args: A) => R {
  return onWorker(owner, attributed(owner, run));
}

function addOnce<T>(map: Map<string, T>, what: string, name: string, value: T): void {
  if (typeof name !== 'string' || !/^\w[\w.-]*$/.test(name))
    throw new Error(`"${name}" cannot be the name of a ${what}`);
  if (map.has(name)) throw new Error(`the ${what} "${name}" is registered already`);
  map.set(name, value);
}

function compiled(name: string, source: string): Template {
  try {
    return compileTemplate(source);
  } catch (error) {
    throw new Error(`the template "${name}" has an error: ${templateFault(error)}`, { cause: error });
  }
}

/** Everything that can be reached in a repository, or on the site. An alias is the same entry under another name. */
export class Table implements Catalog {
  readonly commands = new Map<string, CommandEntry>();
  readonly siteCommands = new Map<string, CommandEntry<SiteWeb>>();
  readonly wireCommands: WireTable;
  readonly guards: Guard[] = [];
  readonly siteGuards: SiteGuard[] = [];
  readonly requestListeners: RequestListener[] = [];
  readonly predicates = new Map<string, PredicateEntry>();
  readonly routes = new Routes();
  readonly additions = new Map<Place, PageAddition[]>();
  readonly siteAdditions = new Map<Place, PageAddition<SiteWeb>[]>();
  readonly fileWrappers: FilesWrapper[] = [];
  readonly headerLists: { readonly owner: Owner; readonly list: HeaderList }[] = [];
  readonly rowAdditions: RowAddition[] = [];
  readonly authenticators: { readonly owner: Owner; readonly run: Authenticator }[] = [];
  readonly groupLists: GroupList[] = [];
  readonly pushListeners: PushListener[] = [];
  readonly pushEventListeners: PushEventListener[] = [];
  readonly capabilityLists: CapabilityList[] = [];
  readonly settings = new Map<string, Setting>(Object.entries(SETTINGS));
  readonly requirements = new Set<string>();
  readonly templates = new Map<string, Template>();
  readonly templateKeywords = new Map<string, TemplateKeyword>();
  readonly templateFilters = new Map<string, TemplateFilter>();
  readonly templateFuncs = new Map<string, TemplateFunc>();
  readonly staticFolders = new Map<string, StaticFolder>();
  /** What was registered, but will not do what its author meant. */
  readonly warnings: string[] = [];

  /** Wrappers come last, so that one may wrap the command of an extension that loads after it. `seconds` is the timeout of each call. */
  constructor(
    readonly contributions: readonly Contribution[],
    private readonly seconds: number,
  ) {
    this.wireCommands = new WireTable(seconds);
    for (const wrappers of [false, true]) {
      for (const { owner, registrations } of contributions) {
        try {
          for (const registration of registrations)
            if (WRAPPERS.includes(registration.kind) === wrappers) this.apply(owner, registration);
        } catch (error) {
          throw isTransient(error) ? error : new RegistrationError(owner, explain(error));
        }
      }
    }
  }

  /** Whether an extension that we do not ship has made a registration that passes a test. */
  hasThirdParty(matters: (registration: Registration) => boolean): boolean {
    return this.contributions.some(({ owner, registrations }) => !isOurs(owner) && registrations.some(matters));
  }

  private call(owner: Owner, what: string): ExtensionCall {
    return { owner, what, seconds: this.seconds };
  }

  private addCommand(
    owner: Owner,
    name: string,
    command: Command<Web | SiteWeb>,
    options: CommandOptions & Partial<OnSite> = {},
  ): void {
    const what = `the command "${name}"`;
    const run = onWorker(owner, timed(this.call(owner, what), answering(owner, what, command)));
    const entry = { ...options, name, owner, run, isExtended: !isOurs(owner) };
    const commands = options.site ? this.siteCommands : this.commands;
    for (const key of [name, ...(options.aliases ?? [])]) {
      // A command that we come to ship must not break an extension which had the name first.
      const givesWay = ({ shipped, builtIn }: Owner): boolean => !!shipped && !builtIn;
      const earlier = commands.get(key)?.owner;
      if (earlier && givesWay(earlier)) commands.delete(key);
      else if (earlier && givesWay(owner)) continue;
      addOnce<CommandEntry<never>>(commands, 'command', key, entry);
    }
  }

  private wrapCommand(owner: Owner, name: string, wrapper: Wrapper): void {
    // A wrapper is given whatever its command is, so the two kinds need not be told apart here.
    const entry = this.commands.get(name) ?? (this.siteCommands.get(name) as CommandEntry | undefined);
    if (!entry) throw new Error(`it wraps the command "${name}", which does not exist`);
    const inner = entry.run;
    const what = `the wrapper of "${name}"`;
    const outer = timedWrapper<Web, Result>(this.call(owner, what), answering(owner, what, wrapper));
    entry.run = onWorker(owner, (web) => outer(inner, web));
    entry.isExtended ||= !isOurs(owner);
  }

  private addRoute(owner: Owner, options: RouteOptions, handler: RouteHandler): void {
    const what = describeRoute(options);
    this.routes.add(options, timedReceiver(this.call(owner, what), answering(owner, what, handler)));
    if (!canMatch(options))
      this.warnings.push(`extension ${owner.name}: ${what} never matches; expected a path with no leading slash`);
  }

  private addToPage(owner: Owner, place: Place, addition: PageAddition<Web | SiteWeb>, options?: OnSite): void {
    if (!PLACES.includes(place)) throw new Error(`"${place}" is not a place; use ${PLACES.join(', ')}`);
    append<Place, PageAddition<never>>(
      options?.site ? this.siteAdditions : this.additions,
      place,
      attributed(owner, addition),
    );
  }

  private addSetting(name: string, options: SettingOptions): void {
    if (!Object.hasOwn(UNSET, options.type) || !name.includes('.'))
      throw new Error(`the setting "${name}" needs a section.name and a known type`);
    addOnce(this.settings, 'setting', name, {
      doc: '',
      ...options,
      default: `${options.default ?? UNSET[options.type]}`,
    });
  }

  private addStaticFolder(name: string, folder: string | URL): void {
    addOnce(
      this.staticFolders,
      'static folder',
      name,
      staticFolder(folder instanceof URL ? fileURLToPath(folder) : folder),
    );
  }

  private apply(owner: Owner, { kind, args }: Registration): unknown {
    switch (kind) {
      case 'webcommand':
        return this.addCommand(owner, ...args);
      case 'wrapwebcommand':
        return this.wrapCommand(owner, ...args);
      case 'wirecommand':
        return this.wireCommands.add(owner, ...args);
      case 'wrapwirecommand':
        return this.wireCommands.wrap(owner, ...args);
      case 'guard':
        return this.guards.push(timed(this.call(owner, 'its guard'), judging(owner, args[0])));
      case 'siteguard':
        return this.siteGuards.push(timed(this.call(owner, 'its site guard'), judging(owner, args[0])));
      case 'afterrequest':
        return this.requestListeners.push(timed(this.call(owner, kind), attributed(owner, args[0])));
      case 'revsetpredicate':
        return addOnce(this.predicates, 'predicate', args[0], { ...args[2], run: callback(owner, args[1]) });
      case 'webroute':
        return this.addRoute(owner, ...args);
      case 'addtopage':
        return this.addToPage(owner, ...args);
      case 'wrapfiles':
        return this.fileWrappers.push(callback(owner, args[0]));
      case 'addheaders':
        return this.headerLists.push({ owner, list: attributed(owner, args[0]) });
      case 'addtorow':
        return this.rowAdditions.push(callback(owner, args[0]));
      case 'authenticate':
        return this.authenticators.push({ owner, run: timed(this.call(owner, kind), identifying(owner, args[0])) });
      case 'usergroups':
        return this.groupLists.push(timed(this.call(owner, kind), listing(owner, kind, args[0])));
      case 'afterpush':
        return this.pushListeners.push(timed(this.call(owner, kind), listing(owner, kind, args[0], [])));
      case 'pushevent':
        return this.pushEventListeners.push(timed(this.call(owner, kind), attributed(owner, args[0])));
      case 'capabilities':
        // Where Mercurial answers, it tells of a shipped extension's part by itself.
        return owner.shipped
          ? this.capabilityLists.push(attributed(owner, args[0]))
          : this.wireCommands.announce(owner, args[0]);
      case 'setting':
        return this.addSetting(...args);
      case 'requirement':
        return this.requirements.add(args[0]);
      case 'template':
        return addOnce(this.templates, 'template', args[0], attributed(owner, compiled(...args)));
      case 'templatekeyword':
        return addOnce(this.templateKeywords, 'keyword', args[0], callback(owner, args[1]));
      case 'templatefilter':
        return addOnce(this.templateFilters, 'filter', args[0], callback(owner, args[1]));
      case 'templatefunc':
        return addOnce(this.templateFuncs, 'function', args[0], callback(owner, args[1]));
      case 'staticfiles':
        return this.addStaticFolder(...args);
    }
  }
}
