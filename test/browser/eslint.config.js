import js from '@eslint/js';
import globals from 'globals';

const markupSinks = ['innerHTML', 'outerHTML', 'insertAdjacentHTML'];

// Paths are relative to the repository's root, where `npm run lint` runs ESLint.
export default [
  js.configs.recommended,
  { rules: { eqeqeq: 'error', 'no-shadow': 'error', 'no-var': 'error', 'prefer-const': 'error' } },
  {
    files: ['internal/console/assets/**'],
    languageOptions: { globals: globals.browser },
    rules: {
      'no-eval': 'error',
      'no-restricted-properties': ['error', ...markupSinks.map((property) => ({ property, message: 'Names and labels must stay text.' }))],
    },
  },
  { files: ['test/browser/**'], languageOptions: { globals: { ...globals.node, ...globals.browser } } },
];
