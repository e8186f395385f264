import { HgwebError } from '../base/errors.js';
import { answering, attributed, REPLY, type Owner } from './attribution.js';
import type { WireOptions } from './options.js';
import type { CapabilityList, WireCommand, WireOrig, WireWrapper } from './registrar.js';
import { timedReceiver, timedWrapper } from './timeouts.js';
import type { ListedWireCommand, Web, WireAnswer } from './web.js';

export interface WireEntry extends ListedWireCommand {
  /** In load order. */
  readonly wrappers: ((orig: WireOrig, web: Web) => Promise<WireAnswer>)[];
}

/** Throws if a call lacks an argument that its command declares. */
export function assertArguments({ args = '' }: WireOptions, { params }: Web): void {
  const missing = args.split(' ').find((name) => name && !name.endsWith('?') && !params.has(name));
  if (missing) throw new HgwebError('bad-request', `the argument ${missing} is missing`);
}

/** The commands of the `hg` client, by name. */
export class WireTable extends Map<string, WireEntry> {
  /** Whether an extension has added or wrapped any. */
  isExtended = false;

  /** `seconds` is the timeout of each call into an extension. */
  constructor(private readonly seconds: number) {
    super();
  }

  add(owner: Owner, name: string, command: WireCommand, options: WireOptions): void {
    const what = `the wire command "${name}"`;
    // A batch has no way to write any other character of a name.
    if (typeof name !== 'string' || !/^\w[\w.-]*$/.test(name))
      throw new Error(`"${name}" cannot be the name of a wire command`);
    if (this.has(name)) throw new Error(`${what} is registered already`);
    if (options?.permission !== 'pull' && options?.permission !== 'push')
      throw new Error(`${what} must declare the permission pull or push`);
    const { args, permission } = options;
    if (args !== undefined && typeof args !== 'string')
      throw new Error(`${what} must declare its arguments as text, such as "key depth?"`);
    const gives = owner.builtIn ? options.gives : undefined;
    const run = timedReceiver({ owner, what, seconds: this.seconds }, answering(owner, what, command, REPLY));
    this.set(name, { name, owner, args, permission, gives, run, wrappers: [] });
    this.isExtended ||= !owner.builtIn;
  }

  wrap(owner: Owner, name: string, wrapper: WireWrapper): void {
    const entry = this.get(name);
    if (!entry)
      throw new Error(`it wraps the wire command "${name}", which is not one of ${[...this.keys()].join(', ')}`);
    const what = `the wrapper of the wire command "${name}"`;
    entry.wrappers.push(timedWrapper({ owner, what, seconds: this.seconds }, answering(owner, what, wrapper, REPLY)));
    this.isExtended = true;
  }

  /** As wrappers, they add to Mercurial's answers as well as to ours. */
  announce(owner: Owner, list: CapabilityList): void {
    const listed = attributed(owner, list);
    const announce: WireWrapper = async (orig, web) => {
      const answer = await orig(web);
      if (typeof answer !== 'string') return answer;
      const end = answer.trimEnd().length;
      return [answer.slice(0, end), ...listed(web)].join(' ') + answer.slice(end);
    };
    for (const name of ['capabilities', 'hello']) this.wrap(owner, name, announce);
  }
}
