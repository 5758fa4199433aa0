/** A store that lasts for one piece of work, such as a replay or a test story. */
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Release } from '../fhir/resource.js';
import { openStore } from '../store/open.js';
import type { Store } from '../store/store.js';

const SCRATCH = /^orderbridge-replay-(\d+)-/;

/** Makes an empty store in the temporary folder, and removes it when `work` ends. */
export async function withScratchStore<T>(
  release: Release,
  work: (scratch: Store) => Promise<T>,
): Promise<T> {
  removeAbandonedScratch();
  const data = mkdtempSync(join(tmpdir(), `orderbridge-replay-${process.pid}-`));
  try {
    const scratch = await openStore({ data, release });
    return await work(scratch).finally(() => scratch.close());
  } finally {
    rmSync(data, { recursive: true, force: true });
  }
}

/** Removes the scratch stores of runs that were killed, since they hold patient data. */
function removeAbandonedScratch(): void {
  for (const name of readdirSync(tmpdir())) {
    const pid = SCRATCH.exec(name)?.[1];
    if (pid === undefined || isRunning(Number(pid))) continue;
    try {
      rmSync(join(tmpdir(), name), { recursive: true, force: true });
    } catch {
      // The folder belongs to another user.
    }
  }
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== 'ESRCH';
  }
}
