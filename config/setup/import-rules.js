// @ts-check
/** ESLint rules for what each file in server/ may import. A folder that has no layer is an error, not exempt. */
import { dirname, join, relative, sep } from 'node:path';
import ts from 'typescript';
import { ROOT } from './run.js';

/** Imports point down this list, never up. A folder's subfolders, at any depth, are in its layer. */
const LAYERS = [
  'internals',
  'index',
  'cli',
  'replay',
  'host',
  'extensions',
  'app',
  'runtime',
  'mapfile',
  'commands',
  'wire',
  'site',
  'mercurial',
  'render',
  'registrar',
  'templater',
  'html',
  'http',
  'repo/revset',
  'repo/files',
  'repo/core',
  'repo/names',
  'repo/manifest',
  'repo/history',
  'repo/indexes',
  'repo/diff',
  'store',
  'config',
  'base',
];

/** Each of these may be imported from the rest of its layer, and imports nothing from there. */
const INNER = ['host/auth', 'commands/parts', 'commands/formats'];

/** @type {(module: string, folder: string) => boolean} */
const isIn = (module, folder) => `${module}/`.startsWith(`${folder}/`);

/** @type {(module: string) => number} */
const layerOf = (module) => LAYERS.findIndex((layer) => isIn(module, layer));

/** A file's path below server/, without its ending. @type {(file: string) => string} */
const moduleOf = (file) =>
  relative(join(ROOT, 'server'), file)
    .replaceAll(sep, '/')
    .replace(/\.[jt]s$/, '');

/** Why one module may not import another, if it may not. @type {(from: string, to: string) => string | undefined} */
function violation(from, to) {
  if (isIn(from, 'extensions')) {
    const isAllowed = to === 'index' || isIn(to, from.split('/', 2).join('/'));
    return isAllowed ? undefined : 'A shipped extension imports only its own files and the public API.';
  }
  if (layerOf(to) < 0) return `${to} is in no layer.`;
  if (layerOf(to) < layerOf(from))
    return `Imports point down the layers, and ${LAYERS[layerOf(to)]} is above this file.`;
  const inner = INNER.find((folder) => isIn(from, folder));
  if (inner && layerOf(to) === layerOf(from) && !isIn(to, inner))
    return `${inner} imports nothing from the folder around it.`;
  return undefined;
}

/** @type {import('eslint').Rule.RuleModule} */
export const layers = {
  create(context) {
    const from = moduleOf(context.filename);
    return {
      Program(node) {
        if (layerOf(from) < 0)
          context.report({
            node,
            message: 'This file is in no layer. Add its folder to config/setup/import-rules.js.',
          });
      },
      // `import`, `export … from`, `import()` and the type `import('…')`.
      ':matches(ImportDeclaration, ExportAllDeclaration, ExportNamedDeclaration, ImportExpression, TSImportType) > Literal'(
        /** @type {import('estree').Literal} */ node,
      ) {
        if (typeof node.value !== 'string' || !node.value.startsWith('.')) return;
        const message = violation(from, moduleOf(join(dirname(context.filename), node.value)));
        if (message) context.report({ node, message });
      },
    };
  },
};

/**
 * A shipped extension is an example for others, so it may use no name that is marked as internal or deprecated.
 * @type {import('eslint').Rule.RuleModule}
 */
export const publicApi = {
  create(context) {
    /** @type {import('@typescript-eslint/utils').ParserServices} */
    const { program, esTreeNodeToTSNodeMap } = context.sourceCode.parserServices;
    const checker = program?.getTypeChecker();
    if (!checker) return {};
    return {
      Identifier(node) {
        const name = esTreeNodeToTSNodeMap.get(/** @type {never} */ (node));
        const symbol = symbolOf(checker, name);
        const isOurs = symbol?.declarations?.some((at) => !at.getSourceFile().fileName.includes('node_modules'));
        const tag = symbol?.getJsDocTags().find((tag) => tag.name === 'internal' || tag.name === 'deprecated');
        if (isOurs && tag) context.report({ node, message: `${node.name} is @${tag.name}, not public API.` });
      },
    };
  },
};

/**
 * What a name refers to: through an import, and for a key in an object or a pattern, the property of that one's type.
 * @type {(checker: ts.TypeChecker, name: ts.Node) => ts.Symbol | undefined}
 */
function symbolOf(checker, name) {
  const { parent } = name;
  if (ts.isBindingElement(parent)) return checker.getTypeAtLocation(parent.parent).getProperty(name.getText());
  if (ts.isObjectLiteralElement(parent) && parent.name === name && ts.isObjectLiteralExpression(parent.parent))
    return checker.getContextualType(parent.parent)?.getNonNullableType().getProperty(name.getText());
  const symbol = checker.getSymbolAtLocation(name);
  return symbol && symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
}
