import { once } from 'node:events';
import { createServer } from 'node:net';
import { BridgeError } from '../common/problem.js';
import { prepareFolders } from '../inbound/files/folders.js';
import type { Release } from '../fhir/resource.js';
import { loadSenderTables } from '../inbound/v2/senders.js';
import { loadMapper, tableOptionsOf } from '../mapping/load.js';
import { causeOf, formatAddress } from '../mllp/socket.js';
import type { Address } from './address.js';
import type { ResolvedSettings } from './resolve.js';
import type { Settings } from './settings.js';

/**
 * Tries the tables, ports, folders and modules before a new store is made. A store keeps its FHIR
 * release for good, and a start that fails should leave that choice open.
 * @throws BridgeError
 */
export async function checkBeforeFirstStart(
  settings: Settings,
  resolved: ResolvedSettings,
  release: Release,
): Promise<void> {
  loadSenderTables(loadMapper({ release, ...tableOptionsOf(settings) }), settings.senders);
  await tryAddress('HTTP', resolved.http);
  for (const listener of resolved.listeners) await tryAddress('MLLP', listener);
  for (const drop of settings.drop ?? []) await prepareFolders(drop);
  if (settings.modules?.length) {
    const { checkModules } = await import('./modules.js');
    await checkModules(settings, release);
  }
}

async function tryAddress(protocol: string, { host, port }: Address): Promise<void> {
  const server = createServer((socket) => socket.destroy());
  try {
    await once(server.listen({ host, port }), 'listening');
  } catch (cause) {
    const reason = `cannot listen for ${protocol} on ${formatAddress(host, port)}: ${causeOf(cause)}`;
    throw new BridgeError(207, reason, {}, { cause });
  }
  await once(server.close(), 'close');
}
