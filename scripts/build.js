// Compiles src/ into dist/, copies the data files beside the code, saves the parsed tables, and
// bundles `convert`. Only what has changed is compiled again, and `npm run typecheck` checks the
// types, so a build takes a second or two. With --declarations it writes the library's types too.
import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { rmSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { transformSync } from 'rolldown/utils';

const inProject = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const changedAt = (file) => statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** Lists the files of src/ that the last whole build was made from. */
const MANIFEST = inProject('dist/.sources');

/**
 * As `useDefineForClassFields: false` in tsconfig.json. A field that is first defined as undefined
 * and then assigned costs two stores, and V8 can no longer rely on its type.
 */
const ASSIGNED_FIELDS = {
  assumptions: { setPublicClassFields: true },
  typescript: { removeClassFieldsWithoutInitializer: true },
};

function filesIn(folder) {
  return readdirSync(inProject(folder), { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(inProject(folder), join(entry.parentPath, entry.name)));
}

const outputOf = (name) => inProject(`dist/${name.replace(/\.ts$/, '.js')}`);

function compile(name) {
  const [source, output] = [inProject(`src/${name}`), outputOf(name)];
  mkdirSync(dirname(output), { recursive: true });
  if (!name.endsWith('.ts')) return copyFileSync(source, output);
  const { code, errors } = transformSync(source, readFileSync(source, 'utf8'), ASSIGNED_FIELDS);
  if (errors.length > 0) throw errors[0];
  writeFileSync(output, code);
}

async function saveParsedTables(tables) {
  const { SAVED_TREES, savedForm } = await import('../dist/mapping/tables/parsed.js');
  const texts = tables.map((name) => [name, readFileSync(inProject(name), 'utf8')]);
  writeFileSync(SAVED_TREES, savedForm(new Map(texts)));
}

const builtAt = changedAt(MANIFEST);
const isNew = (path) => changedAt(inProject(path)) >= builtAt;
const sources = filesIn('src');
const builtFrom = new Set(builtAt > 0 ? readFileSync(MANIFEST, 'utf8').split('\n') : []);
const removed = [...builtFrom].filter((name) => !sources.includes(name));
const changed = sources.filter((name) => !builtFrom.has(name) || isNew(`src/${name}`));
const tables = filesIn('mappings')
  .filter((name) => name.endsWith('.yaml'))
  .map((name) => `mappings/${name.replaceAll('\\', '/')}`);

if (builtAt === 0) rmSync(inProject('dist'), { recursive: true, force: true });
if (removed.length > 0 || changed.length > 0 || tables.some(isNew)) {
  for (const name of removed) rmSync(outputOf(name), { force: true });
  changed.forEach(compile);
  chmodSync(inProject('dist/cli/main.js'), 0o755);
  await saveParsedTables(tables);
  execFileSync(process.execPath, [inProject('scripts/bundle.js')], { stdio: 'pipe' });
  writeFileSync(MANIFEST, sources.join('\n'));
}

if (process.argv.includes('--declarations')) {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const flags = ['--noCheck', '--emitDeclarationOnly', '-p', inProject('')];
  execFileSync(process.execPath, [tsc, ...flags], { stdio: 'inherit' });
}
