import { Senders } from '../inbound/v2/senders.js';
import type { ConsoleContext } from '../console/api/context.js';
import { loadMapper, type TableMapper } from '../mapping/load.js';
import { senderDefaults, type Settings } from './settings.js';

type Parts = Pick<ConsoleContext, 'store' | 'intake' | 'monitor'>;

/**
 * Gives the console the parts of the bridge that it uses.
 * @param mapper The intake's own, so that the console shows the tables that run and not those on
 * disk.
 */
export function consoleContext(
  settings: Settings,
  mapper: TableMapper,
  parts: Parts,
): ConsoleContext {
  const { limits, mappings: overlays, canonicalBase } = settings;
  const mappers = new Map([[mapper.release, mapper]]);
  return {
    ...parts,
    limits,
    hasModules: Boolean(settings.modules?.length),
    senders: new Senders(senderDefaults(settings), settings.senders),
    mapperFor(release) {
      const found = mappers.get(release) ?? loadMapper({ release, overlays, canonicalBase });
      mappers.set(release, found);
      return found;
    },
  };
}
