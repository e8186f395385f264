import { element, languageClass, type RstNode } from './nodes.js';
import { namesHtml, rawHtml } from './raw-html.js';
import { asWritten, unescaped } from './syntax.js';

/** It gets text whose escapes are marked, and gives undefined if that does not suit it. */
type Role = (text: string) => RstNode | undefined;

const PEP_DIGITS = 4;

const tagged =
  (tag: string): Role =>
  (text) =>
    element(tag, [unescaped(text)]);

const code =
  (language?: string): Role =>
  (text) =>
    element('code', [asWritten(text)], languageClass(language));

function pep(text: string): RstNode | undefined {
  if (!/^\d{1,4}$/.test(text)) return undefined;
  return element('a', [`PEP ${text}`], { href: `https://peps.python.org/pep-${text.padStart(PEP_DIGITS, '0')}` });
}

function rfc(text: string): RstNode | undefined {
  const [, digits, section = ''] = /^(\d{1,9})(#.*)?$/.exec(text) ?? [];
  const number = Number(digits);
  if (!number) return undefined;
  return element('a', [`RFC ${number}`], { href: `https://tools.ietf.org/html/rfc${number}.html${section}` });
}

const STANDARD: [names: string, role: Role][] = [
  ['emphasis', tagged('em')],
  ['strong', tagged('strong')],
  ['literal', tagged('code')],
  ['code math', code()],
  ['subscript sub', tagged('sub')],
  ['superscript sup', tagged('sup')],
  ['title-reference title t', tagged('cite')],
  ['abbreviation ab acronym ac', tagged('abbr')],
  ['pep-reference pep', pep],
  ['rfc-reference rfc', rfc],
  // Sphinx's. Its others name things that are not in this document.
  ['kbd', tagged('kbd')],
];
const DEFAULT = 'title-reference';

/** The roles of interpreted text, with those that one document defines. */
export class Roles {
  private readonly roles = new Map(STANDARD.flatMap(([names, role]) => names.split(' ').map((name) => [name, role])));
  private usual = DEFAULT;

  /** Undefined if the role is unknown, or refuses the text. */
  apply(name: string | undefined, text: string): RstNode | undefined {
    return this.roles.get(name?.toLowerCase() ?? this.usual)?.(text);
  }

  /** Says whether the role is known. An empty name restores the default. */
  setDefault(name: string): boolean {
    const key = name.toLowerCase() || DEFAULT;
    if (this.roles.has(key)) this.usual = key;
    return this.usual === key;
  }

  private derived(base: string | undefined, options: ReadonlyMap<string, string>): Role | undefined {
    if (base === undefined) return tagged('span');
    if (base === 'code') return code(options.get('language'));
    if (base === 'raw') return namesHtml(options.get('format')) ? (text) => rawHtml(asWritten(text)) : code();
    return this.roles.get(base);
  }

  /** Says whether the base is known. */
  define(name: string, base: string | undefined, options: ReadonlyMap<string, string>): boolean {
    const role = this.derived(base?.toLowerCase(), options);
    if (role) this.roles.set(name.toLowerCase(), role);
    return role !== undefined;
  }
}
