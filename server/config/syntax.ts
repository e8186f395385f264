import { HgwebError } from '../base/errors.js';
import { printable } from '../base/text/text.js';

/**
 * One statement of an hgrc file:
 *
 *     [section]
 *     name = value
 *       more of the value, on indented lines
 *     # a comment, or ; a comment, from the first column only
 *     %include other-file
 *     %unset name
 */
export type Statement = { line: number } & (
  | { kind: 'set'; section: string; name: string; value: string }
  | { kind: 'unset'; section: string; name: string }
  | { kind: 'include'; path: string }
);

export function configError(place: string, problem: string): HgwebError {
  return new HgwebError('bad-config', 'the configuration has an error', `${place}: ${problem}`);
}

export function parseHgrc(text: string, file: string): Statement[] {
  const statements: Statement[] = [];
  let section = '';
  let open: { value: string } | undefined;
  text.split(/\r\n?|\n/).forEach((source, index) => {
    const line = index + 1;
    // Not trim(), which would take the byte A0 off the end of a map file's UTF-8.
    const content = /[\x80-\xff]\xa0\s*$/.test(source)
      ? source.replace(/(?<![ \t])[ \t]+$/, '').trimStart()
      : source.trim();
    if (/^[#;]/.test(source)) return;
    const indented = /^\s/.test(source);
    if (open && indented && content) {
      open.value += `\n${content}`;
      return;
    }
    open = undefined;
    if (!content) return;
    if (indented) throw configError(`${file}:${line}`, `this line is indented, but continues no value: ${content}`);

    const include = /^%include\s+(.+)/s.exec(content);
    const heading = /^\[([^[]+)\]/.exec(content);
    const unset = /^%unset\s+(\S+)/.exec(content);
    const equals = content.indexOf('=');
    if (include) statements.push({ kind: 'include', path: include[1], line });
    else if (heading) section = heading[1];
    else if (equals > 0) {
      const name = content.slice(0, equals).trimEnd();
      const setting = { kind: 'set' as const, section, name, value: content.slice(equals + 1).trimStart(), line };
      statements.push(setting);
      open = setting;
    } else if (unset) statements.push({ kind: 'unset', section, name: unset[1], line });
    else throw configError(`${file}:${line}`, `expected "name = value" or "[section]": ${printable(content)}`);
  });
  return statements;
}
