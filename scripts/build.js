// Compiles src/ into dist/, copies the data files beside the code, saves the parsed tables, and
// bundles `convert`. Types are checked by `npm run typecheck`, so that a build takes a second or two.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

const inProject = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');

function needsCopy(source, copy) {
  const file = statSync(source);
  if (file.isDirectory()) return true;
  return !source.endsWith('.ts') && (!existsSync(copy) || statSync(copy).mtimeMs < file.mtimeMs);
}

execFileSync(process.execPath, [tsc, '--noCheck', '-p', inProject('')], { stdio: 'inherit' });
cpSync(inProject('src'), inProject('dist'), { recursive: true, filter: needsCopy });
chmodSync(inProject('dist/cli/main.js'), 0o755);

const { SAVED_TREES, savedForm } = await import('../dist/mapping/tables/parsed.js');
const tables = readdirSync(inProject('mappings'), { recursive: true })
  .filter((name) => name.endsWith('.yaml'))
  .map((name) => [`mappings/${name}`, readFileSync(inProject(`mappings/${name}`), 'utf8')]);
writeFileSync(SAVED_TREES, savedForm(new Map(tables)));

execFileSync(process.execPath, [inProject('scripts/bundle.js')], { stdio: 'pipe' });
