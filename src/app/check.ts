/** The work of `orderbridge check`. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { BridgeError, type Problem } from '../common/problem.js';
import { DEFAULT_RELEASE } from '../fhir/releases.js';
import type { Release } from '../fhir/resource.js';
import { loadSenderTables } from '../inbound/v2/senders.js';
import { loadMapper, tableOptionsOf } from '../mapping/load.js';
import { OlderFormat } from '../store/errors.js';
import { refusesOwnUrns } from '../mapping/tables/canonical-base.js';
import { openStore, type StoreOptions } from '../store/open.js';
import { STORE_FILE } from '../store/sqlite/folder.js';
import type { Store } from '../store/store.js';
import { resolveSettings } from './resolve.js';
import { SettingsError, type Settings } from './settings.js';
import { unroutedSenders } from './unrouted.js';

interface Checked {
  readonly release: Release;
  readonly warnings: readonly Problem[];
}

/**
 * Does what a start does, short of listening and of making, migrating or locking a store.
 * @throws BridgeError for what would stop a bridge from starting.
 */
export async function checkBridge(settings: Settings): Promise<Checked> {
  const resolved = resolveSettings(settings);
  const warnings = [...resolved.warnings];
  let olderRelease: Release | undefined;
  const store = await existingStore(resolved.store).catch((error: unknown) => {
    if (!(error instanceof BridgeError)) throw error;
    if (error instanceof OlderFormat) olderRelease = error.release;
    warnings.push({
      code: error.code,
      reason: `the store was not checked: ${error.reason}`,
      location: {},
    });
    return undefined;
  });
  try {
    const release = settings.fhir ?? store?.release ?? olderRelease ?? DEFAULT_RELEASE;
    if (store && store.release !== release) {
      const reason = `the store holds ${store.release}, not ${release}, and a store keeps its release`;
      throw new SettingsError([{ code: 102, reason, location: settings.locate(['fhir']) }]);
    }
    const mapper = loadMapper({ release, ...tableOptionsOf(settings) });
    warnings.push(...loadSenderTables(mapper, settings.senders));
    warnings.push(...(await unroutedSenders(settings, resolved, mapper, store)));
    const hasServer = resolved.destinations.some(({ kind }) => kind === 'fhir');
    if (hasServer && refusesOwnUrns(release) && settings.canonicalBase === undefined) {
      const reason = `${release} is delivered with URNs as extension URLs, which a strict server refuses; set --canonical-base`;
      warnings.push({ code: 102, reason, location: {} });
    }
    if (settings.modules?.length) {
      const { checkModules } = await import('./modules.js');
      warnings.push(...(await checkModules(settings, release)));
    }
    return { release, warnings };
  } finally {
    await store?.close();
  }
}

async function existingStore({ data, database }: StoreOptions): Promise<Store | undefined> {
  if (data !== undefined && !existsSync(join(data, STORE_FILE))) return undefined;
  return openStore({ data, database, secondary: true, keepFormat: true });
}
