/**
 * Scripts call `convert` once for each file, and loading a hundred modules would be a third of such
 * a run. So the build joins them into one file, and saves V8's bytecode for it.
 */
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Script } from 'node:vm';

export const BUNDLE = new URL('convert-alone.bundle', import.meta.url);
export const BYTECODE = new URL('convert-alone.bytecode', import.meta.url);

type Body = (library: NodeJS.Require, bundleUrl: string) => void;

/**
 * Loads the bundle. Under another version of Node, V8 ignores the bytecode and compiles the text.
 */
export function loadBundle(): { script: Script; run(): void } {
  const script = new Script(readFileSync(BUNDLE, 'utf8'), {
    filename: 'orderbridge-convert',
    cachedData: existsSync(BYTECODE) ? readFileSync(BYTECODE) : undefined,
  });
  const require = createRequire(BUNDLE);
  return { script, run: () => (script.runInThisContext() as Body)(require, BUNDLE.href) };
}
