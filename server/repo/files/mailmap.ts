import { emailOf, personOf } from '../../base/text/users.js';
import { checkpoint, expectWork, REPLACING_WORK } from '../../base/work/interrupt.js';
import { checkoutOf } from '../core/checkout.js';
import type { Repo } from '../core/model.js';

/*
 * A line of `.mailmap` has one of these forms, and a word that starts with "#" begins a comment. Names and addresses
 * are compared exactly, and the last line about an author counts.
 *
 *   Name <recorded address>
 *   <address> <recorded address>
 *   Name <address> <recorded address>
 *   Name <address> Recorded Name <recorded address>
 */
const MAILMAP_FILE = '.mailmap';
const LARGEST = 1 << 20;
/** Only an author of this form is looked up. */
const NAME_AND_ADDRESS = /^[^<]+\s<[^<>]+@[^<>]+>$/;
const LONGEST_AUTHOR = 1000;

/** The addresses of a line, each with the words before it. */
function identitiesIn(line: string): { name: string; email: string }[] {
  const identities = [];
  let words: string[] = [];
  for (const word of line.match(/[^ \t\v\f]+/g) ?? []) {
    if (word.startsWith('#')) break;
    if (!word.startsWith('<') || !word.endsWith('>')) words.push(word);
    else {
      identities.push({ name: words.join(' '), email: emailOf(word) });
      words = [];
    }
  }
  return identities;
}

export class Mailmap {
  /** By the recorded address, with the recorded name after a newline if the line has one. */
  private readonly proper = new Map<string, { name: string; email: string }>();

  constructor(text: string) {
    expectWork(text.length * REPLACING_WORK);
    for (const line of text.split(/[\r\n]+/)) {
      checkpoint();
      const [first, second] = identitiesIn(line);
      if (!second && !first?.name) continue;
      // As in Mercurial, a line's only name is the proper one, wherever it stands.
      const key = second && first.name && second.name ? `${second.email}\n${second.name}` : (second ?? first).email;
      this.proper.set(key, { name: first.name || second.name, email: first.email });
    }
  }

  /** What the project calls an author, as "Name <address>". */
  nameOf(user: string): string {
    if (user.length > LONGEST_AUTHOR || !NAME_AND_ADDRESS.test(user)) return user;
    const [name, email] = [personOf(user), emailOf(user)];
    const found = this.proper.get(`${email}\n${name}`) ?? this.proper.get(email);
    return `${found?.name || name} <${found?.email || email}>`;
  }
}

/** A `Repo` is replaced when the store changes. */
const mailmaps = new WeakMap<Repo, Mailmap | undefined>();

function readMailmap(repo: Repo): Mailmap | undefined {
  // This spares most repositories the branch map.
  if (!repo.mayHave(MAILMAP_FILE)) return undefined;
  const file = repo.changeset(checkoutOf(repo).rev).file(MAILMAP_FILE);
  if (!file || file.flags === 'l' || file.censored || file.size > LARGEST) return undefined;
  return new Mailmap(repo.charset.text(file.content()) ?? '');
}

/** The `.mailmap` of the revision that a clone checks out, if that has one. */
export function mailmapOf(repo: Repo): Mailmap | undefined {
  if (!mailmaps.has(repo)) mailmaps.set(repo, readMailmap(repo));
  return mailmaps.get(repo);
}
