/** Puts a backfill together from the settings that the bridge runs with. */
import { BridgeError, quote } from '../common/problem.js';
import { suggest } from '../common/suggest.js';
import { backfill, type BackfillOptions } from '../outbox/backfill/backfill.js';
import { Routes } from '../outbox/routes.js';
import { openStore } from '../store/open.js';
import { resolveDeliveries } from './destinations.js';
import { SettingsChecker } from './settings-checker.js';
import { storeOptions } from './resolve.js';
import type { Settings } from './settings.js';

interface BackfillRequest extends Omit<BackfillOptions, 'store' | 'destination' | 'routes'> {
  /** The destination's name. */
  readonly name: string;
  /** Who runs it, for the audit log. */
  readonly actor: string;
}

/** Opens the store beside the running bridge, and backfills one destination. @throws BridgeError */
export async function runBackfill(
  settings: Settings,
  { name, actor, ...request }: BackfillRequest,
): ReturnType<typeof backfill> {
  // It sends nothing itself, so a destination's secret that it cannot read is no fault here.
  const { destinations, routes } = resolveDeliveries(
    settings,
    new SettingsChecker(settings.locate),
  );
  const destination = destinations.find((each) => each.name === name);
  if (destination === undefined) {
    const names = destinations.map((each) => each.name);
    const hint =
      suggest(name, names) || '; give the --config, or the flags, that the bridge runs with';
    throw new BridgeError(102, `no destination is named ${quote(name)}${hint}`);
  }
  if (
    destination.kind === 'mllp' &&
    !routes.some((each) => each.destination === name && each.forward)
  ) {
    throw new BridgeError(102, `no route forwards to ${name}, so none of the log would go there`);
  }
  const store = await openStore({ ...storeOptions(settings), secondary: true });
  try {
    await store.audit.append({
      at: Date.now(),
      actor,
      action: 'backfill',
      target: `destination/${name}`,
    });
    return await backfill({ ...request, store, destination, routes: new Routes(routes) });
  } finally {
    await store.close();
  }
}
