import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';
import { layers, publicApi } from './config/setup/import-rules.js';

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
  {
    files: ['server/**'],
    plugins: { hgweb: { rules: { layers, 'public-api': publicApi } } },
    rules: { 'hgweb/layers': 'error' },
  },
  { files: ['server/extensions/**'], rules: { 'hgweb/public-api': 'error' } },
);
