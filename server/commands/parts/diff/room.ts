import type { Web } from '../../../registrar/web.js';

/** What a file costs a page beside its rows, in bytes. */
const FILE_WEIGHT = 4000;
/** How many pages' worth is read only to count its lines. */
const COUNTED_PAGES = 8;
/** While other files wait, one may take this much of the room that is left. */
const FAIR_SHARE = 1 / 4;

/** What is left of a page for diffs, and of the work that may go into those that it leaves out. Several diffs may share one. */
export class DiffRoom {
  readonly whole: number;
  private left: number;
  private counting: number;

  constructor(web: Web) {
    this.whole = this.left = web.config.get('web.max-page-text');
    this.counting = COUNTED_PAGES * this.whole;
  }

  get isSpent(): boolean {
    return this.left <= 0 && this.counting <= 0;
  }

  /** Whether a file of this size is worth comparing, to be shown or to be counted. */
  mayRead(size: number): boolean {
    return this.counting > 0 || size < this.left;
  }

  fits(weight: number, othersWait: boolean): boolean {
    return weight <= this.left * (othersWait ? FAIR_SHARE : 1);
  }

  show(weight: number): void {
    this.left -= weight + FILE_WEIGHT;
  }

  /** Work that is thrown away counts too, or a page of huge files would never end. */
  passOver(bytesRead: number): void {
    if (this.counting > 0) this.counting -= bytesRead + FILE_WEIGHT;
    else this.left -= FILE_WEIGHT;
  }
}
