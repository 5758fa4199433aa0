import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

// A folder of src/ may import only from the folders in the rows above its own.
const layers = [
  ['common'],
  ['v2', 'fhir'],
  ['ledger', 'mllp'],
  ['mapping', 'store'],
  ['cds'],
  ['pipeline'],
  ['outbox'],
  ['inbound'],
  ['replay', 'console'],
  ['http'],
  ['app'],
  ['cli'],
];
const pure = ['v2', 'fhir', 'ledger'];

const importRules = layers.flatMap((layer, depth) =>
  layer.map((folder) => {
    const outer = layers.slice(depth).flat();
    const banned = outer.filter((other) => other !== folder).map((other) => `${other}/`);
    const patterns = [
      {
        regex: `^(\\.\\./)+(${[...banned, 'index\\.js'].join('|')})`,
        message: 'Imports point from the doors inward: see docs/architecture.md.',
      },
    ];
    if (pure.includes(folder)) {
      patterns.push({ regex: '^node:(fs|net|tls|https?)', message: `${folder}/ does no I/O.` });
    }
    return {
      files: [`src/${folder}/**/*.ts`],
      rules: { 'no-restricted-imports': ['error', { patterns }] },
    };
  }),
);

export default defineConfig(
  { ignores: ['dist/', 'coverage/'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['test/console/**'],
    languageOptions: { globals: globals.browser },
  },
  { files: ['test/**/*.ts'], extends: [ts.configs.recommended] },
  {
    files: ['src/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-non-null-assertion': 'error',
    },
  },
  { rules: { eqeqeq: 'error', 'no-eval': 'error', 'no-new-func': 'error' } },
  importRules,
);
