import { HgwebError } from '../base/errors.js';

/** A repository that has a request at work cannot take this share of the places, which are the last. */
const RESERVED = 1 / 4;

export interface Claim {
  /** The repository. */
  readonly owner: string;
  /** How many may be at work at once. */
  readonly places: number;
  /** Whether other repositories may come, for which some places are kept. */
  readonly sharing: boolean;
  readonly patienceMs: number;
  readonly longestLine: number;
  isGone(): boolean;
}

interface Waiting {
  readonly claim: Claim;
  readonly timer: NodeJS.Timeout;
  resolve(leave: () => void): void;
  reject(error: Error): void;
}

const tooBusy = (why: string): HgwebError => new HgwebError('busy', `${why}; try again shortly`);

/** Limits the requests that Mercurial works on at once. The others wait, in the order in which they came. */
export class Turns {
  private readonly atWork = new Map<string, number>();
  private total = 0;
  private readonly line = new Set<Waiting>();

  get waiting(): number {
    return this.line.size;
  }

  private hasRoom({ owner, places, sharing }: Claim): boolean {
    return this.total < places - (sharing && this.atWork.has(owner) ? Math.ceil(places * RESERVED) : 0);
  }

  private count(owner: string, change: number): void {
    const own = (this.atWork.get(owner) ?? 0) + change;
    if (own > 0) this.atWork.set(owner, own);
    else this.atWork.delete(owner);
    this.total += change;
  }

  private enter({ owner }: Claim): () => void {
    this.count(owner, 1);
    return () => {
      this.count(owner, -1);
      this.advance();
    };
  }

  private remove(waiting: Waiting): Waiting {
    clearTimeout(waiting.timer);
    this.line.delete(waiting);
    return waiting;
  }

  private advance(): void {
    for (const waiting of this.line) {
      if (waiting.claim.isGone()) this.remove(waiting).reject(tooBusy('the client has left'));
      else if (this.hasRoom(waiting.claim)) this.remove(waiting).resolve(this.enter(waiting.claim));
    }
  }

  /** Resolves, when it is the request's turn, with what ends that turn. */
  async take(claim: Claim): Promise<() => void> {
    this.advance();
    if (this.hasRoom(claim)) return this.enter(claim);
    // Counted for each repository, so that one cannot fill the line for all.
    const ahead = [...this.line].filter((waiting) => waiting.claim.owner === claim.owner);
    if (ahead.length >= claim.longestLine) throw tooBusy('too many requests wait for Mercurial');
    return new Promise((resolve, reject) => {
      const giveUp = (): void => this.remove(waiting).reject(tooBusy('no Mercurial became free in time'));
      const waiting: Waiting = { claim, resolve, reject, timer: setTimeout(giveUp, claim.patienceMs) };
      this.line.add(waiting);
    });
  }

  /** Turns away all that wait. */
  clear(): void {
    for (const waiting of this.line) this.remove(waiting).reject(tooBusy('the server is stopping'));
  }
}
