import type { HgDate } from '../base/text/dates.js';
import { Compound, Decimal, type Data } from './values.js';

export class DateValue extends Compound {
  protected readonly what = 'a date';

  /** A changeset's time is a float to Mercurial, and runs into its zone when it is printed. In a log, its JSON is whole. */
  constructor(
    readonly date: HgDate,
    private readonly form: 'float' | 'log' | 'whole' | 'spaced' = 'float',
  ) {
    super();
  }

  data(): Data {
    return [this.form === 'float' ? new Decimal(this.date[0]) : Math.trunc(this.date[0]), this.date[1]];
  }

  texts(): string[] {
    const [seconds, offset] = this.date;
    if (this.form === 'spaced') return [`${Math.trunc(seconds)} ${offset}`];
    return [this.form === 'whole' ? `${seconds}` : new Decimal(seconds).toString(), `${offset}`];
  }
}
