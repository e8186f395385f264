import { fileURLToPath } from 'node:url';
import { escapeRegExp } from '../base/text.js';
import { SETTINGS, type Setting } from '../config/settings.js';
import type { PredicateEntry } from '../repo/revset/evaluate.js';
import { staticFolder, type StaticFolder } from '../http/static-files.js';
import type {
  CapabilityList,
  Command,
  CommandOptions,
  FilesWrapper,
  PageAddition,
  Place,
  PushListener,
  Registration,
  RouteHandler,
  RouteOptions,
} from './registrar.js';
import { compileTemplate, type Template } from '../html/templates.js';
import type { Result } from './view.js';
import type { Web } from '../app/context.js';

/** Who made a registration: an extension, or the server itself. */
export interface Owner {
  readonly name: string;
  readonly builtIn?: boolean;
  readonly testedwith?: string;
  readonly buglink?: string;
}

export interface Contribution {
  readonly owner: Owner;
  readonly registrations: readonly Registration[];
}

export interface CommandEntry extends CommandOptions {
  readonly name: string;
  readonly owner: Owner;
  /** The command within all its wrappers. */
  run: (web: Web) => Promise<Result>;
}

export class RegistrationError extends Error {
  constructor(
    readonly owner: Owner,
    problem: string,
  ) {
    super(problem);
  }
}

const PLACES: readonly Place[] = ['head', 'nav', 'actions', 'before', 'after', 'foot'];
const culprits = new WeakMap<object, Owner>();

/** The owner of the innermost registered function that an error passed through. */
export function culpritOf(error: unknown): Owner | undefined {
  return error instanceof Object ? culprits.get(error) : undefined;
}

export function blame(error: unknown, owner: Owner): Error {
  const thrown = error instanceof Error ? error : new Error(String(error));
  if (!culprits.has(thrown)) culprits.set(thrown, owner);
  return thrown;
}

function blaming<A extends unknown[], R>(owner: Owner, run: (...args: A) => R): (...args: A) => R {
  if (typeof run !== 'function') throw new Error('it registers something that is not a function');
  const rethrow = (error: unknown): never => {
    throw blame(error, owner);
  };
  return (...args) => {
    try {
      const result = run(...args);
      return result instanceof Promise ? (result.catch(rethrow) as R) : result;
    } catch (error) {
      return rethrow(error);
    }
  };
}

const makers = new WeakMap<object, Owner>();

/** Who returned a result first, and so answers for a failure while it is rendered or streamed. */
export function makerOf(result: Result): Owner | undefined {
  return makers.get(result);
}

function answering<A extends unknown[], R extends Result>(
  owner: Owner,
  run: (...args: A) => R | Promise<R>,
): (...args: A) => Promise<R> {
  const checked = blaming(owner, run);
  return async (...args) => {
    const result = (await checked(...args)) as R | undefined;
    if (!(result instanceof Object) || !('view' in result || 'status' in result))
      throw blame(new Error('it returned neither a view nor a response'), owner);
    if (!owner.builtIn && !makers.has(result)) makers.set(result, owner);
    return result;
  };
}

function addOnce<T>(map: Map<string, T>, what: string, name: string, value: T): void {
  if (typeof name !== 'string' || !/^\w[\w.-]*$/.test(name))
    throw new Error(`"${name}" cannot be the name of a ${what}`);
  if (map.has(name)) throw new Error(`the ${what} "${name}" is registered already`);
  map.set(name, value);
}

/** Everything that can be reached in a repository. An alias is the same entry under another name. */
export class Table {
  readonly commands = new Map<string, CommandEntry>();
  readonly predicates = new Map<string, PredicateEntry>();
  readonly routes: (RouteOptions & { pattern: RegExp; run: RouteHandler })[] = [];
  readonly additions = new Map<Place, PageAddition[]>(PLACES.map((place) => [place, []]));
  readonly fileWrappers: FilesWrapper[] = [];
  readonly pushListeners: PushListener[] = [];
  readonly capabilityLists: CapabilityList[] = [];
  readonly settings = new Map<string, Setting>(Object.entries(SETTINGS));
  readonly requirements = new Set<string>();
  readonly templates = new Map<string, Template>();
  readonly staticFolders = new Map<string, StaticFolder>();

  /** Wrappers come last, so that one may wrap the command of an extension that loads after it. */
  constructor(readonly contributions: readonly Contribution[]) {
    for (const wrappers of [false, true]) {
      for (const { owner, registrations } of contributions) {
        try {
          for (const registration of registrations)
            if ((registration.kind === 'wrapwebcommand') === wrappers) this.apply(owner, registration);
        } catch (error) {
          throw new RegistrationError(owner, error instanceof Error ? error.message : String(error));
        }
      }
    }
  }

  private addCommand(owner: Owner, name: string, command: Command, options: CommandOptions = {}): void {
    const entry = { ...options, name, owner, run: answering(owner, command) };
    for (const key of [name, ...(options.aliases ?? [])]) addOnce(this.commands, 'command', key, entry);
  }

  private addRoute(owner: Owner, options: RouteOptions, handler: RouteHandler): void {
    const { method, path, permission } = options;
    if (!['read', 'pull', 'push'].includes(permission))
      throw new Error(`the route ${String(path)} must declare the permission read, pull or push`);
    const pattern = new RegExp(`^(?:${typeof path === 'string' ? escapeRegExp(path) : path.source})$`);
    if (this.routes.some((route) => route.method === method.toUpperCase() && route.pattern.source === pattern.source)) {
      throw new Error(`the route ${method} ${String(path)} is registered already`);
    }
    this.routes.push({ ...options, method: method.toUpperCase(), pattern, run: answering(owner, handler) });
  }

  private apply(owner: Owner, { kind, args }: Registration): unknown {
    switch (kind) {
      case 'webcommand':
        return this.addCommand(owner, ...args);
      case 'wrapwebcommand': {
        const entry = this.commands.get(args[0]);
        if (!entry) throw new Error(`it wraps the command "${args[0]}", which does not exist`);
        const [inner, wrapper] = [entry.run, answering(owner, args[1])];
        return (entry.run = (web) => wrapper(inner, web));
      }
      case 'revsetpredicate':
        return addOnce(this.predicates, 'predicate', args[0], { ...args[2], run: blaming(owner, args[1]) });
      case 'webroute':
        return this.addRoute(owner, ...args);
      case 'addtopage':
        if (!PLACES.includes(args[0])) throw new Error(`"${args[0]}" is not a place; use ${PLACES.join(', ')}`);
        return this.additions.get(args[0])?.push(blaming(owner, args[1]));
      case 'wrapfiles':
        return this.fileWrappers.push(blaming(owner, args[0]));
      case 'afterpush':
        return this.pushListeners.push(blaming(owner, args[0]));
      case 'capabilities':
        return this.capabilityLists.push(blaming(owner, args[0]));
      case 'setting': {
        const { type } = args[1];
        const unset = { string: '', path: '', list: '', boolean: 'no', integer: '0', size: '0' }[type];
        if (unset === undefined || !args[0].includes('.'))
          throw new Error(`the setting "${args[0]}" needs a section.name and a known type`);
        return addOnce(this.settings, 'setting', args[0], {
          doc: '',
          ...args[1],
          default: `${args[1].default ?? unset}`,
        });
      }
      case 'requirement':
        return this.requirements.add(args[0]);
      case 'template':
        return addOnce(this.templates, 'template', args[0], blaming(owner, compileTemplate(args[1])));
      case 'staticfiles':
        return addOnce(
          this.staticFolders,
          'static folder',
          args[0],
          staticFolder(args[1] instanceof URL ? fileURLToPath(args[1]) : args[1]),
        );
    }
  }
}
