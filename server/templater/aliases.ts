import { placeIn, TemplateFault, type Source } from './fault.js';
import { mapChildren, parseExpression, type Syntax } from './parse.js';

/* `[templatealias]`: `name = expression`, or `name(a, b) = expression`. */

export interface Alias {
  /** Undefined for one that is used without brackets. */
  readonly parameters: readonly string[] | undefined;
  readonly body: Source;
}

export type Aliases = ReadonlyMap<string, Alias>;

const MAX_EXPANSIONS = 10_000;

export function declareAlias(declaration: string, body: Source): [name: string, Alias] {
  const [, name, list] = /^(\w+)\s*(?:\((.*)\))?$/.exec(declaration) ?? [];
  if (!name) throw new TemplateFault(`"${declaration}" cannot be the name of an alias`, placeIn(body, 0));
  return [
    name,
    {
      parameters: list
        ?.split(',')
        .map((word) => word.trim())
        .filter(Boolean),
      body,
    },
  ];
}

/** `x|f` is the call `f(x)`, so an alias with one parameter is a filter too. */
function asCall(node: Syntax, aliases: Aliases): Syntax {
  if (node.kind !== 'binary' || node.operator !== '|' || node.right.kind !== 'name') return node;
  const { name } = node.right;
  return aliases.get(name)?.parameters ? { kind: 'call', at: node.at, name, args: [{ value: node.left }] } : node;
}

export function expandAliases(tree: Syntax, aliases: Aliases): Syntax {
  let expansions = 0;
  /** Within an alias, everything has the place at which that was used. */
  const expand = (
    written: Syntax,
    given: ReadonlyMap<string, Syntax>,
    within: readonly string[],
    usedAt?: number,
  ): Syntax => {
    if (++expansions > MAX_EXPANSIONS + size) throw new TemplateFault('its aliases expand to too much');
    const node = { ...asCall(written, aliases), at: usedAt ?? written.at };
    const below = (child: Syntax): Syntax => expand(child, given, within, usedAt);
    if (node.kind !== 'name' && node.kind !== 'call') return mapChildren(node, below);
    const argument = node.kind === 'name' ? given.get(node.name) : undefined;
    if (argument) return argument;
    const alias = aliases.get(node.name);
    if (!alias || (node.kind === 'call') !== (alias.parameters !== undefined)) return mapChildren(node, below);

    const { parameters = [] } = alias;
    const args = node.kind === 'call' ? node.args.map(({ value }) => below(value)) : [];
    if (within.includes(node.name))
      throw new TemplateFault(`the alias ${node.name} uses itself`, placeIn(alias.body, 0));
    if (args.length !== parameters.length)
      throw new TemplateFault(`the alias ${node.name} takes ${parameters.length} arguments`, placeIn(alias.body, 0));
    return expand(
      parseExpression(alias.body),
      new Map(parameters.map((name, i) => [name, args[i]])),
      [...within, node.name],
      node.at,
    );
  };
  let size = 0;
  const count = (node: Syntax): Syntax => {
    size++;
    return mapChildren(node, count);
  };
  return aliases.size === 0 ? tree : expand(count(tree), new Map(), []);
}
