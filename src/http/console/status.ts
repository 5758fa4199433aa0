/** The console's routes that tell how the bridge is doing. They give no patient data. */
import { overview, RANGES } from '../../console/api/overview.js';
import { ORDER_STATUSES } from '../../ledger/facts.js';
import type { Handlers } from './handler.js';

const RANGE_NAMES = Object.keys(RANGES) as (keyof typeof RANGES)[];
const SENDERS_OFFERED = 500;

export const statusHandlers = {
  'GET bridge': ({ bridge: { store, hasModules } }) => ({
    release: store.release,
    orderStatuses: ORDER_STATUSES,
    hasModules,
  }),

  'GET overview': ({ bridge, parameters }) =>
    overview(bridge, {
      range: parameters.oneOf('range', RANGE_NAMES) ?? '24h',
      quietMinutes: parameters.number('quiet') ?? 60,
      unansweredMinutes: parameters.number('unanswered') ?? 60,
    }),

  async 'GET senders'({ bridge }) {
    const senders = await bridge.store.log.senders();
    return senders.sort((a, b) => b.messages - a.messages).slice(0, SENDERS_OFFERED);
  },
} satisfies Partial<Handlers>;
