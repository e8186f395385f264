import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** Imports point down this list, never up. */
const LAYERS = [
  'cli',
  'replay',
  'host',
  'extensions',
  'app',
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
  'repo/diff',
  'store',
  'config',
  'base',
];
/** Each of these may be imported from the folder around it, and imports nothing from there. */
const INNER = ['host/workers', 'host/auth', 'commands/parts', 'commands/formats'];

/** What an import of a layer looks like from another, which may share its parent folder. */
const importsOf = (above, layer) => {
  const [parent, name] = above.split('/');
  return name && layer.startsWith(`${parent}/`) ? `\\.\\./${name}/` : `(\\.\\./)+${above}/`;
};
const upwards = (layer) => [
  ...LAYERS.slice(0, LAYERS.indexOf(layer)).map((above) => importsOf(above, layer)),
  '(\\.\\./)+index\\.js',
];

const forbid = (files, regex, message) => ({
  files,
  rules: { 'no-restricted-imports': ['error', { patterns: [{ regex, message }] }] },
});

const PUBLIC_ONLY = 'A shipped extension uses the public API alone.';

export default typescript.config(
  { ignores: ['dist', '.tap'] },
  js.configs.recommended,
  { files: ['**/*.js', '**/*.mjs', '**/*.cjs'], languageOptions: { globals: globals.node } },
  { files: ['test/render/**'], languageOptions: { globals: globals.browser } },
  {
    files: ['**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: {
      parserOptions: { project: ['tsconfig.json', 'static/tsconfig.json'], tsconfigRootDir: import.meta.dirname },
    },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      // An async generator or iterator is an interface here, whether or not it has anything to await.
      '@typescript-eslint/require-await': 'off',
      // One thought a line.
      'no-nested-ternary': 'error',
      'no-sequences': ['error', { allowInParentheses: false }],
      'no-cond-assign': ['error', 'always'],
    },
  },
  ...LAYERS.map((layer) =>
    forbid([`server/${layer}/**`], `^(${upwards(layer).join('|')})`, 'Imports point down the layers.'),
  ),
  ...INNER.map((folder) =>
    forbid(
      [`server/${folder}/**`],
      `^(\\.\\./[^.]|${upwards(folder.split('/')[0]).join('|')})`,
      'An inner folder imports nothing from the one around it.',
    ),
  ),
  forbid(['server/extensions/*/*'], '^\\.\\./(?!\\.\\./index\\.js$)', PUBLIC_ONLY),
  forbid(['server/extensions/*/*/*'], '^\\.\\./\\.\\./(?!\\.\\./index\\.js$)', PUBLIC_ONLY),
);
