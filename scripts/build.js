// Compiles src/ into dist/ and copies the data files that sit beside the code.
// Types are checked by `npm run typecheck`, so that a build takes a second or two.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, statSync } from 'node:fs';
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
