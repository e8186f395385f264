/** Letters that are no ASCII letter with an accent, and how docutils spells them in an id. */
const SPELLINGS: Partial<Record<string, string>> = {
  ß: 'sz',
  æ: 'ae',
  œ: 'oe',
  ø: 'o',
  đ: 'd',
  ħ: 'h',
  ı: 'i',
  ł: 'l',
  ŧ: 't',
};

function wordsOf(name: string): string {
  const letters = name.toLowerCase().normalize('NFKD');
  const ascii = letters.replace(/\P{ASCII}/gu, (letter) => SPELLINGS[letter] ?? '');
  return ascii.replace(/[^a-z\d]+/g, '-').replace(/^[-\d]+|-$/g, '');
}

/** The ids of one document, as docutils makes them. */
export class Ids {
  private readonly taken = new Set<string>();
  private readonly counts = new Map<string, number>();

  /** A name without ASCII letters is numbered after the `kind` of thing that has it. */
  make(name: string, kind: string): string {
    const words = wordsOf(name);
    const stem = words || kind;
    let id = words;
    while (!id || this.taken.has(id)) {
      const count = (this.counts.get(stem) ?? 0) + 1;
      this.counts.set(stem, count);
      id = `${stem}-${count}`;
    }
    this.taken.add(id);
    return id;
  }
}
