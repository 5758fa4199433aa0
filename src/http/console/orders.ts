/** The console's routes that find and show orders, and the resources and documents in them. */
import { survivorsNamed } from '../../console/api/merged-patients.js';
import { orderContents } from '../../console/api/order/contents.js';
import { findOrder, type FoundOrder } from '../../console/api/order/order.js';
import { timeline } from '../../console/api/order/timeline.js';
import { documentFile } from '../../console/api/records/documents.js';
import { ElementReader } from '../../console/api/records/elements.js';
import { orderRow, readableText } from '../../console/api/views.js';
import { fromJson } from '../../fhir/json.js';
import type { IdentifiedResource } from '../../fhir/resource.js';
import { ORDER_STATUSES } from '../../ledger/facts.js';
import { subjectsOf } from '../../pipeline/audit-subjects.js';
import { checkId, notFound } from '../fhir/stored.js';
import { serialNumber } from '../query.js';
import type { RouteCall, Handlers } from './handler.js';
import { listingOf } from './parameters.js';

export const orderHandlers = {
  async 'POST orders'({ bridge, parameters, audit }) {
    const status = parameters.oneOf('status', ['unanswered', ...ORDER_STATUSES]);
    const text = parameters.text('text');
    const page = await bridge.store.orders.list({
      text,
      orPatientIds: await survivorsNamed(bridge.store, text ?? ''),
      patient: parameters.text('patient'),
      ...(status === 'unanswered' ? { answered: false } : { status }),
      ...listingOf(parameters),
    });
    await audit(
      'search',
      parameters.target('orders'),
      page.items.map(({ id }) => id),
    );
    return { ...page, items: page.items.map(orderRow) };
  },

  async 'GET orders/:id'(call) {
    const { bridge } = call;
    const { view, state, history } = await readOrder(call);
    const events = await timeline(bridge, view, history);
    return { order: view, records: await orderContents(bridge, state), ...events };
  },

  async 'GET orders/:id/records'(call) {
    const { state } = await readOrder(call);
    return orderContents(call.bridge, state, call.parameters.text('_cursor'));
  },

  async 'GET orders/:id/timeline'(call) {
    const { bridge, parameters } = call;
    const { view, history } = await readOrder(call);
    return timeline(bridge, view, history, parameters.number('_cursor'));
  },

  async 'GET resources/:type/:id/:version'(call) {
    return { text: readableText(Buffer.from((await readVersion(call)).json)) };
  },

  async 'GET documents/:type/:id/:version/:number'(call) {
    const { id, number } = call.path;
    const { resource } = await readVersion(call);
    const attachments = new ElementReader(call.bridge.store.release, resource).attachments();
    const file = documentFile(attachments[Number(number) - 1], `${id}-${number}`);
    if (file === undefined) throw notFound('document', number);
    return file;
  },
} satisfies Partial<Handlers>;

/** Finds the order that a path names, and audits the look at it. @throws HttpError 404 */
async function readOrder({
  bridge,
  path: { id },
  audit,
}: Omit<RouteCall<'GET orders/:id'>, 'parameters'>): Promise<FoundOrder> {
  checkId('order', id);
  const order = await findOrder(bridge, id);
  if (order === undefined) throw notFound('order', id);
  await audit('read', `order/${order.view.id}`, [order.view.id]);
  return order;
}

/** Reads the version that a path names, and audits the look at it. @throws HttpError 404 */
async function readVersion({
  bridge,
  path,
  audit,
}: RouteCall<'GET resources/:type/:id/:version'>): Promise<{
  json: string;
  resource: IdentifiedResource;
}> {
  const { type, id, version } = path;
  checkId(type, id);
  const json = (await bridge.store.vread(type, id, serialNumber(version) ?? 0))?.json;
  if (json === undefined) throw notFound(type, id);
  const resource = fromJson(json) as IdentifiedResource;
  await audit('read', `${type}/${id}/_history/${version}`, subjectsOf({ id, resource }));
  return { json, resource };
}
