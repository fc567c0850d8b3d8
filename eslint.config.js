import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

export default typescript.config(
  { ignores: ['target/', '**/dist/'] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: { eqeqeq: 'error', 'no-var': 'error', 'prefer-const': 'error' },
  },
  {
    files: ['client/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { project: ['client/explorer/tsconfig.json', 'client/admin/tsconfig.json'], tsconfigRootDir: import.meta.dirname } },
    rules: {
      // Text from the chain must stay text.
      'no-restricted-properties': ['error', ...['innerHTML', 'outerHTML', 'insertAdjacentHTML'].map((property) => ({ property }))],
    },
  },
  {
    // Without types, since only the stage `ethereum` installs what these import.
    files: ['examples/**/*.ts'],
    extends: [typescript.configs.recommended],
  },
  {
    // These hand functions to the browser.
    files: ['tests/network/explorer.test.mjs', 'tests/network/lib/browser*.mjs'],
    languageOptions: { globals: globals.browser },
  },
);
