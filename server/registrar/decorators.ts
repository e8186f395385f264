import type { Predicate, PredicateOptions } from '../repo/revset/predicate.js';
import type { CommandOptions, OnSite, Place, RouteOptions, SettingOptions, WireOptions } from './options.js';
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
  Registrar,
  RequestListener,
  RouteHandler,
  RowAddition,
  SiteGuard,
  TemplateFilter,
  TemplateFunc,
  TemplateKeyword,
  WireCommand,
  WireWrapper,
  Wrapper,
} from './registrar.js';
import type { SiteWeb } from './web.js';

/*
 * A decorator only notes, on the method or class, which registrar call to make. There is no global
 * table, and the symbol is a registered one, so an extension may bring its own copy of this package.
 */
const NOTES = Symbol.for('hgweb.declarations');

type Note<F = never> = (registrar: Registrar, method: F) => void;
type Noted = { [NOTES]?: Note[] };
type Decorator<F> = (target: F, context: DecoratorContext) => void;
type Class = new () => object;

function noting<F extends object>(note: Note<F>): Decorator<F> {
  return (target) => {
    (target as Noted)[NOTES] = [note, ...((target as Noted)[NOTES] ?? [])];
  };
}

/** @example @webcommand('hello') hello(web: Web) { return { view: 'hello', data: {} }; } */
export function webcommand(name: string, options: CommandOptions & OnSite): Decorator<Command<SiteWeb>>;
export function webcommand(name: string, options?: CommandOptions): Decorator<Command>;
export function webcommand(name: string, options?: CommandOptions): Decorator<Command<never>> {
  return noting((r, method) => r.webcommand(name, method as Command, options));
}
/** @example @wrapwebcommand('archive') rename(orig: Orig<'archive'>, web: Web) { return orig(web); } */
export const wrapwebcommand = <Name extends string>(name: Name): Decorator<Wrapper<Name>> =>
  noting((r, method) => r.wrapwebcommand(name, method));
/** @example @wirecommand('count', { permission: 'pull' }) count(web: Web) { return `${web.repo.heads.length}`; } */
export const wirecommand = (name: string, options: WireOptions): Decorator<WireCommand> =>
  noting((r, method) => r.wirecommand(name, method, options));
/** @example @wrapwirecommand('getbundle') pull(orig: WireOrig<'getbundle'>, web: Web) { return orig(web); } */
export const wrapwirecommand = <Name extends string>(name: Name): Decorator<WireWrapper<Name>> =>
  noting((r, method) => r.wrapwirecommand(name, method));
/** @example @guard() members(web: Web) { if (!web.user) throw web.error('unauthorized', 'log in first'); } */
export const guard = (): Decorator<Guard> => noting((r, method) => r.guard(method));
/** @example @siteguard() shed(web: Web | SiteWeb, asked: SiteAsked) { return !(asked.costly && asked.overloaded); } */
export const siteguard = (): Decorator<SiteGuard> => noting((r, method) => r.siteguard(method));
export const afterrequest = (): Decorator<RequestListener> => noting((r, method) => r.afterrequest(method));
export const revsetpredicate = (name: string, options?: PredicateOptions): Decorator<Predicate> =>
  noting((r, method) => r.revsetpredicate(name, method, options));
export const webroute = (options: RouteOptions): Decorator<RouteHandler> =>
  noting((r, method) => r.webroute(options, method));
export function addtopage(place: Place, options: OnSite): Decorator<PageAddition<SiteWeb>>;
export function addtopage(place: Place): Decorator<PageAddition>;
export function addtopage(place: Place, options?: OnSite): Decorator<PageAddition<never>> {
  return noting((r, method) => r.addtopage(place, method as PageAddition<SiteWeb>, options as OnSite));
}
export const wrapfiles = (): Decorator<FilesWrapper> => noting((r, method) => r.wrapfiles(method));
export const addheaders = (): Decorator<HeaderList> => noting((r, method) => r.addheaders(method));
export const addtorow = (): Decorator<RowAddition> => noting((r, method) => r.addtorow(method));
/** @example @authenticate() token(request: Request) { return users.get(request.headers['x-token']); } */
export const authenticate = (): Decorator<Authenticator> => noting((r, method) => r.authenticate(method));
export const usergroups = (): Decorator<GroupList> => noting((r, method) => r.usergroups(method));
export const afterpush = (): Decorator<PushListener> => noting((r, method) => r.afterpush(method));
/** @example @pushevent() note(web: Web, event: PushEvent) { web.log('info', 'pushed', { tags: event.tags }); } */
export const pushevent = (): Decorator<PushEventListener> => noting((r, method) => r.pushevent(method));
export const capabilities = (): Decorator<CapabilityList> => noting((r, method) => r.capabilities(method));

export const templatekeyword = (name: string): Decorator<TemplateKeyword> =>
  noting((r, method) => r.templatekeyword(name, method));
export const templatefilter = (name: string): Decorator<TemplateFilter> =>
  noting((r, method) => r.templatefilter(name, method));
export const templatefunc = (name: string): Decorator<TemplateFunc> =>
  noting((r, method) => r.templatefunc(name, method));

/* These four decorate the class. */
export const setting = (name: string, options: SettingOptions): Decorator<Class> =>
  noting((r) => r.setting(name, options));
export const requirement = (name: string): Decorator<Class> => noting((r) => r.requirement(name));
export const template = (name: string, source: string): Decorator<Class> => noting((r) => r.template(name, source));
export const staticfiles = (name: string, folder: string | URL): Decorator<Class> =>
  noting((r) => r.staticfiles(name, folder));

type Method = ((...args: unknown[]) => unknown) & Noted;

/** Makes the calls that a class's decorators noted. Anything but a decorated class gives false. */
export function collect(candidate: unknown, registrar: Registrar): boolean {
  if (typeof candidate !== 'function' || !candidate.prototype) return false;
  const members = Object.values(Object.getOwnPropertyDescriptors(candidate.prototype)).map(
    ({ value }) => value as Method | undefined,
  );
  // `constructor` is among these, and carries the notes on the class itself.
  const noted = members.filter((member): member is Method => member?.[NOTES] !== undefined);
  if (noted.length === 0) return false;
  const instance = new (candidate as Class)();
  for (const method of noted) for (const note of method[NOTES] ?? []) note(registrar, method.bind(instance) as never);
  return true;
}
