import { setTimeout as sleep } from 'node:timers/promises';

const PATIENCE_MS = 50_000;

/** Waits until `check` gives something, and returns that. */
export async function until(check) {
  for (const started = Date.now(); Date.now() - started < PATIENCE_MS; await sleep(25)) {
    const found = await check();
    if (found) return found;
  }
  throw new Error(`the demo waited in vain for ${check}`);
}
