import js from '@eslint/js';
import reactHooks from 'eslint-plugin-react-hooks';
import globals from 'globals';
import tseslint from 'typescript-eslint';
import { PLAIN_CODE } from './scripts/lib/plain-code.js';

const TESTS = ['**/*.test.{ts,tsx}', '**/testing/**'];
const USER_INTERFACE = ['electron', 'react', 'react-dom', 'zustand', '@fluentui/*', 'i18next'];

const forbid = (files, group, message) => ({
  files,
  ignores: TESTS,
  rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns: [{ group, message }] }] },
});

export default tseslint.config(
  { ignores: ['build', 'dist', 'release', 'test-results'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: { eqeqeq: 'error', '@typescript-eslint/no-unused-vars': ['error', { ignoreUsingDeclarations: true }] },
  },
  {
    files: ['{app,core,native}/**/*.{ts,tsx}'],
    ignores: TESTS,
    rules: { '@typescript-eslint/explicit-module-boundary-types': 'error' },
  },
  {
    files: ['app/{reader,renderer}/**'],
    plugins: { 'react-hooks': reactHooks },
    rules: { 'react-hooks/rules-of-hooks': 'error', 'react-hooks/exhaustive-deps': 'error' },
  },
  PLAIN_CODE,
  forbid(['app/**'], ['**/native/**', '**/e2e/**'], 'app/ reaches native code through core/.'),
  forbid(['core/**'], ['**/app/**', '**/e2e/**', ...USER_INTERFACE], 'core/ knows nothing of the user interface.'),
  forbid(['native/**'], ['**/app/**', '**/core/**', ...USER_INTERFACE], 'Imports run app -> core -> native.'),
);
