// Writes the two files that src/cli/bundle.ts loads. The bytecode is saved after a real run, so
// that it holds every function that a conversion calls.
import { rmSync, writeFileSync } from 'node:fs';
import { dirname, isAbsolute, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';
import { BUNDLE, BYTECODE, loadBundle } from '../dist/cli/bundle.js';

const inProject = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

/** Each module still finds its data files and threads from where it stands in dist/. */
function keepOwnUrl(code, file) {
  const path = relative(dirname(fileURLToPath(BUNDLE)), file).replaceAll('\\', '/');
  return code.replaceAll('import.meta.url', `new URL(${JSON.stringify(path)}, bundleUrl).href`);
}

/** Libraries stay outside. As "external" all would load at once, and not when they are needed. */
const libraries = {
  name: 'libraries',
  resolveId: (name) => (name.startsWith('.') || isAbsolute(name) ? null : `library:${name}`),
  load: (id) =>
    id.startsWith('library:') ? `module.exports = library('${id.replace('library:', '')}')` : null,
};

const { output } = await build({
  input: inProject('dist/cli/convert-alone.js'),
  platform: 'node',
  plugins: [{ name: 'own-url', transform: keepOwnUrl }, libraries],
  output: { format: 'cjs', codeSplitting: false, comments: false },
  write: false,
});
// V8 knows a text by its length alone, so older bytecode must never meet this one.
rmSync(BYTECODE, { force: true });
writeFileSync(BUNDLE, `(function (library, bundleUrl) { 'use strict'; ${output[0].code}\n})`);

const { script, run } = loadBundle();
process.argv.splice(2, Infinity, 'convert', inProject('samples/3-resulted.hl7'));
process.on('exit', () => writeFileSync(BYTECODE, script.createCachedData()));
run();
