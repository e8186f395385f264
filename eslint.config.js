import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** Imports point down this list, never up. */
const LAYERS = ['cli', 'host', 'extensions', 'commands', 'wire', 'web', 'repo', 'store', 'config', 'base'];

const forbid = (files, regex, message) => ({
  files,
  rules: { 'no-restricted-imports': ['error', { patterns: [{ regex, message }] }] },
});

export default typescript.config(
  { ignores: ['dist', '.tap'] },
  js.configs.recommended,
  { files: ['**/*.js', '**/*.mjs'], languageOptions: { globals: globals.node } },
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
    },
  },
  ...LAYERS.map((layer, i) =>
    forbid(
      [`server/${layer}/**`],
      `^(\\.\\./)+(${[...LAYERS.slice(0, i).map((above) => `${above}/`), 'index\\.js'].join('|')})`,
      'Imports point down the layers.',
    ),
  ),
  forbid(['server/extensions/**'], '^\\.\\./(?!\\.\\./index\\.js$)', 'A shipped extension uses the public API alone.'),
);
