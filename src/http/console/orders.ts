/** The console's routes that find and show orders. */
import { findOrder, timeline } from '../../console/api/timeline.js';
import { readableText } from '../../console/api/views.js';
import { ORDER_STATUSES } from '../../ledger/facts.js';
import { checkId, notFound } from '../fhir/stored.js';
import { serialNumber } from '../query.js';
import type { Handlers } from './handler.js';
import { listingOf } from './parameters.js';

export const orderHandlers = {
  async 'POST orders'({ bridge, parameters, audit }) {
    const status = parameters.oneOf('status', ['unanswered', ...ORDER_STATUSES]);
    const page = await bridge.store.orders.list({
      text: parameters.text('text'),
      patient: parameters.text('patient'),
      ...(status === 'unanswered' ? { answered: false } : { status }),
      ...listingOf(parameters),
    });
    await audit('search', parameters.target('orders'));
    return page;
  },

  async 'GET orders/:id'({ bridge, path: { id }, parameters, audit }) {
    const after = parameters.number('_cursor');
    checkId('order', id);
    const order = await findOrder(bridge, id);
    if (order === undefined) throw notFound('order', id);
    await audit('read', `order/${order.id}`);
    return { order, ...(await timeline(bridge.store, order, after)) };
  },

  async 'GET resources/:type/:id/:version'({ bridge, path: { type, id, version }, audit }) {
    checkId(type, id);
    const json = (await bridge.store.vread(type, id, serialNumber(version) ?? 0))?.json;
    if (json === undefined) throw notFound(type, id);
    await audit('read', `${type}/${id}/_history/${version}`);
    return { text: readableText(Buffer.from(json)) };
  },
} satisfies Partial<Handlers>;
