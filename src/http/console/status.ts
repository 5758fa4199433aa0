/** The console's routes that tell how the bridge is doing. */
import { overview, RANGES, type Range } from '../../console/api/overview.js';
import { senderPage } from '../../console/api/sender.js';
import { ORDER_STATUSES } from '../../ledger/facts.js';
import { HttpError } from '../error.js';
import type { Handlers } from './handler.js';

const RANGE_NAMES = Object.keys(RANGES) as Range[];
const SENDERS_A_PAGE = 500;

export const statusHandlers = {
  'GET bridge': ({ bridge: { store, hasModules }, request: { principal } }) => ({
    release: store.release,
    orderStatuses: ORDER_STATUSES,
    hasModules,
    user: principal.name,
    mayAct: principal.scopes.has('orderbridge/console.act'),
  }),

  'GET overview': ({ bridge, parameters }) =>
    overview(bridge, {
      range: parameters.oneOf('range', RANGE_NAMES) ?? '24h',
      quietMinutes: parameters.number('quiet') ?? 60,
      unansweredMinutes: parameters.number('unanswered') ?? 60,
    }),

  async 'GET senders'({ bridge, parameters }) {
    const start = parameters.number('_cursor') ?? 0;
    const end = start + SENDERS_A_PAGE;
    const senders = await bridge.store.log.senders();
    const items = senders.sort((a, b) => b.messages - a.messages).slice(start, end);
    return { items, next: end < senders.length ? String(end) : undefined };
  },

  async 'GET sender'({ bridge, parameters, audit }) {
    const name = {
      application: parameters.text('application') ?? '',
      facility: parameters.text('facility') ?? '',
    };
    const page = await senderPage(bridge, name, parameters.oneOf('range', RANGE_NAMES) ?? '24h');
    if (page === undefined) {
      throw new HttpError(404, 'not-found', 'nothing has come from this sender');
    }
    // The page names no patient, but its codes are taken from patients' messages.
    await audit('read', parameters.target('sender'));
    return page;
  },
} satisfies Partial<Handlers>;
