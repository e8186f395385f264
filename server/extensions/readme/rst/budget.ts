export class TooLong extends Error {}

const CELL_WEIGHT = '<td></td>'.length;
const SPENT_PER_CHECKPOINT = 256;

/** Names can repeat long text many times, and a table can be mostly empty cells. So what is made is counted. */
export class Budget {
  private untilCheckpoint = SPENT_PER_CHECKPOINT;

  constructor(
    private room: number,
    private readonly checkpoint: () => void,
  ) {}

  spendOnCells(count: number): void {
    this.spend(count * CELL_WEIGHT);
  }

  spend(amount: number): void {
    this.room -= amount;
    if (this.room < 0) throw new TooLong();
    this.untilCheckpoint -= amount;
    if (this.untilCheckpoint > 0) return;
    this.untilCheckpoint = SPENT_PER_CHECKPOINT;
    this.checkpoint();
  }
}
