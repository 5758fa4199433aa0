/** Starts a bridge from its settings. */
import type { Release } from '../fhir/resource.js';
import { openStore } from '../store/open.js';
import { checkBeforeFirstStart } from './first-start.js';
import type { BridgeOptions } from './options.js';
import { resolveSettings } from './resolve.js';
import { RunningBridge, type BoundListener } from './running.js';
import { settingsOf, type Settings } from './settings.js';

/** A running bridge, as `startBridge` returns it. */
export interface Bridge {
  readonly release: Release;
  readonly listeners: readonly BoundListener[];
  /** The port of the listener named `mllp`, else of the first; absent if there is none. */
  readonly mllpPort?: number;
  readonly httpPort: number;
  /** Such as `http://127.0.0.1:8080`. The FHIR API is at `/fhir` under it. */
  readonly url: string;
  /**
   * Reads the config file, tables, modules, secrets and certificates again, and puts them in use
   * with no connection dropped. Gives their warnings.
   * @throws BridgeError for a fault in any of them. The old ones then stay in use.
   */
  readonly reload: () => Promise<readonly string[]>;
  /** Stops listening, finishes what is in hand, and closes the store. */
  readonly close: () => Promise<void>;
}

/**
 * Opens the store and starts to listen.
 * @throws BridgeError for a wrong setting, or a port or folder that is taken. Nothing stays open.
 */
export async function startBridge(options: BridgeOptions = {}): Promise<Bridge> {
  return startWith(settingsOf(options), () => settingsOf(options));
}

/** @param rereadSettings Gives the settings for a reload. */
export async function startWith(
  settings: Settings,
  rereadSettings: () => Settings,
): Promise<Bridge> {
  const resolved = resolveSettings(settings);
  const store = await openStore({
    ...resolved.store,
    beforeMaking: (release) => checkBeforeFirstStart(settings, resolved, release),
  });
  const [{ reload, close }, addresses] = await RunningBridge.start(
    settings,
    resolved,
    store,
    rereadSettings,
  );
  return { release: store.release, ...addresses, reload, close };
}
