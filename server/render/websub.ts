import { escapeRegExp } from '../base/text.js';
import type { Config } from '../config/config.js';

/** One line of `[websub]`: `s/pattern/replacement/flags`, in Python's syntax, applied to escaped HTML. */
export interface Substitution {
  readonly pattern: RegExp;
  readonly replacement: string;
}

function parse(rule: string): Substitution {
  const mark = escapeRegExp(rule[1] ?? '/');
  const part = `((?:\\\\.|(?!${mark}).)*)`;
  const match = new RegExp(`^s${mark}${part}${mark}(.*)${mark}([ilmsux]*)$`, 's').exec(rule);
  if (!match?.[1]) throw new Error('expected s/pattern/replacement/flags');
  const [, written, replacement] = match;
  const inline = /^\(\?([ilmsux]+)\)/.exec(written);
  const flags = match[3] + (inline?.[1] ?? '');
  let source = written
    .slice(inline?.[0].length ?? 0)
    .replaceAll('(?P<', '(?<')
    .replace(/\(\?P=(\w+)\)/g, '\\k<$1>');
  source = source.replace(/\\.|\[(?:\\.|[^\]])*\]|\s+|#.*/g, (token) =>
    token === '\\A' ? '^' : token === '\\Z' ? '$' : flags.includes('x') && /^[\s#]/.test(token) ? '' : token,
  );
  return {
    pattern: new RegExp(source, `g${[...new Set(flags.replace(/[lux]/g, ''))].join('')}`),
    replacement: replacement.replace(
      /\$|\\(?:(\d\d?)|g<(\w+)>|(.))/g,
      (_, number?: string, name?: string, other?: string) => {
        const group = number ?? name;
        if (group === undefined) return other === undefined ? '$$' : other === 'n' ? '\n' : other;
        return group === '0' ? '$&' : /^\d+$/.test(group) ? `$${group.padStart(2, '0')}` : `$<${group}>`;
      },
    ),
  };
}

const compiled = new WeakMap<Config, { rules: Substitution[]; warnings: string[] }>();

/** The rules write HTML, so only trusted files may set them. */
export function substitutionsOf(config: Config): { rules: Substitution[]; warnings: string[] } {
  let result = compiled.get(config);
  if (result) return result;
  compiled.set(config, (result = { rules: [], warnings: [] }));
  for (const item of ['websub', 'interhg'].flatMap((section) => config.items(section, { trusted: true }))) {
    try {
      result.rules.push(parse(item.value));
    } catch (error) {
      result.warnings.push(`${item.source}: websub.${item.name} is ignored: ${(error as Error).message}`);
    }
  }
  return result;
}
