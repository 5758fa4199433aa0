import { setTimeout as sleep } from 'node:timers/promises';
import type { MessageLog } from '../store/store.js';
import type { Log } from './log.js';

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;

/** Prunes old messages now and then every hour, until it is closed. */
export function startRetention(
  messages: Pick<MessageLog, 'prune'>,
  days: number,
  log: Pick<Log, 'pruned' | 'pruningFailed'>,
  intervalMs = HOUR_MS,
): { close(): Promise<void> } {
  const stop = new AbortController();
  const { signal } = stop;

  async function run(): Promise<void> {
    while (!signal.aborted) {
      try {
        log.pruned(await messages.prune(Date.now() - days * DAY_MS, signal));
      } catch (error) {
        if (!signal.aborted) log.pruningFailed(error);
      }
      await sleep(intervalMs, undefined, { signal }).catch(() => undefined);
    }
  }

  const running = run();
  return {
    close() {
      stop.abort();
      return running;
    },
  };
}
