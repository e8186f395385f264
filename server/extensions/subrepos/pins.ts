import { checkpoint, HgwebError, type Changeset, type Node, type Rev, type Web } from '../../index.js';
import { isSafePath, pinsOf, STATE_FILE, type Pin } from './hgsub.js';

export interface FoundPin extends Pin {
  /** The first of the changesets that has this pin. */
  readonly changeset: Node;
}

export interface CheckedPin extends FoundPin {
  /** Null if we cannot tell: it is not Mercurial's, or the user may not read it. */
  readonly present: boolean | null;
  /** Its page here, if it is published. */
  readonly url?: string;
}

export function hasSubrepos(web: Web): boolean {
  return web.repo.mayHave(STATE_FILE);
}

export const keyOf = ({ path, source, kind, revision }: Pin): string => JSON.stringify([path, source, kind, revision]);

/** The distinct pins of some changesets. */
export function pinsIn(web: Web, revs: Iterable<Rev>): FoundPin[] {
  const pins = new Map<string, FoundPin>();
  const seen = new Set<string>();
  for (const rev of hasSubrepos(web) ? revs : []) {
    checkpoint();
    const changeset = web.repo.changeset(rev);
    const versions = `${changeset.file(STATE_FILE)?.node} ${changeset.file('.hgsub')?.node}`;
    if (seen.has(versions)) continue;
    seen.add(versions);
    for (const pin of pinsOf(changeset, web))
      if (!pins.has(keyOf(pin))) pins.set(keyOf(pin), { ...pin, changeset: changeset.node });
  }
  return [...pins.values()];
}

export function pinnedIn(subrepo: Web, { revision }: Pin): Changeset | undefined {
  const changeset = /^[0-9a-f]{40}$/.test(revision) ? subrepo.repo.lookup(revision) : undefined;
  return changeset?.node === revision ? changeset : undefined;
}

/** Looks where a client would, at the source, and then in the parent's own folder. Throws if access is refused. */
export async function findPinned(web: Web, pin: Pin): Promise<{ subrepo: Web; changeset: Changeset } | undefined> {
  for (const location of pin.kind === 'hg' ? [pin.source, ...(isSafePath(pin.path) ? [`./${pin.path}`] : [])] : []) {
    const subrepo = await web.open(location);
    const changeset = subrepo && pinnedIn(subrepo, pin);
    if (subrepo && changeset) return { subrepo, changeset };
  }
  return undefined;
}

async function check(web: Web, pin: FoundPin): Promise<CheckedPin> {
  if (pin.kind !== 'hg') return { ...pin, present: null };
  try {
    const found = await findPinned(web, pin);
    const url = found?.subrepo.published ? found.subrepo.links.to('file', pin.revision) : undefined;
    return { ...pin, present: found !== undefined || /^0+$/.test(pin.revision), url };
  } catch (error) {
    if (error instanceof HgwebError && error.status !== 503) return { ...pin, present: null };
    throw error;
  }
}

export async function checkPins(web: Web, pins: readonly FoundPin[]): Promise<CheckedPin[]> {
  const checked: CheckedPin[] = [];
  for (const pin of pins) checked.push(await check(web, pin));
  return checked;
}
