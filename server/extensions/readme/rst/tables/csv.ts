export interface Dialect {
  readonly delimiter: string;
  readonly quote: string;
  /** Without one, a quote within quotes is doubled. */
  readonly escape?: string;
  readonly keepsSpace?: boolean;
}

/** The fields of each record. Undefined if a quote is left open. */
export function recordsOf(text: string, { delimiter, quote, escape, keepsSpace }: Dialect): string[][] | undefined {
  const characters = [...text, '\n'];
  const records: string[][] = [];
  let fields: string[] = [];
  let field: string | undefined;
  let isQuoted = false;
  for (let at = 0; at < characters.length; at++) {
    const character = characters[at];
    const isDoubled = isQuoted && escape === undefined && character === quote && characters[at + 1] === quote;
    if (character === escape || isDoubled) field = (field ?? '') + (characters[++at] ?? '');
    else if (character === quote && (isQuoted || field === undefined)) {
      isQuoted = !isQuoted;
      field ??= '';
    } else if (isQuoted) field += character;
    else if (character === ' ' && field === undefined && !keepsSpace) continue;
    else if (character === delimiter) {
      fields.push(field ?? '');
      field = undefined;
    } else if (character === '\n') {
      if (fields.length > 0 || field !== undefined) records.push([...fields, field ?? '']);
      [fields, field] = [[], undefined];
    } else field = (field ?? '') + character;
  }
  return field === undefined && fields.length === 0 ? records : undefined;
}
