/** What the console's screens show. These routes serve its own page, and are no public API. */
import { openMessagesMentioning } from '../../console/api/mentions.js';
import { messageDetail } from '../../console/api/message.js';
import { countAttention, overview, RANGES } from '../../console/api/overview.js';
import { findOrder, timeline } from '../../console/api/timeline.js';
import { messageView, orderNames, readableText } from '../../console/api/views.js';
import { ORDER_STATUSES } from '../../ledger/facts.js';
import { audit, type Routes } from '../context.js';
import { checkId, notFound } from '../fhir/stored.js';
import { loggedMessage, type ById } from '../messages.js';
import { serialNumber } from '../query.js';
import { API, LISTING, Parameters } from './parameters.js';

const OUTCOMES = ['accepted', 'flagged', 'duplicate', 'skipped', 'refused'] as const;
const RANGE_NAMES = Object.keys(RANGES) as (keyof typeof RANGES)[];
const SENDERS_OFFERED = 500;

export const consoleReadRoutes: Routes = (app, context) => {
  // A search is posted, so that a patient's name stays out of URLs.
  app.addContentTypeParser(
    'application/x-www-form-urlencoded',
    { parseAs: 'string' },
    (_request, body, done) => done(null, new URLSearchParams(body as string)),
  );
  for (const routes of [statusRoutes, orderRoutes, messageRoutes, recordRoutes])
    routes(app, context);
};

const statusRoutes: Routes = (app, { store, console, modules }) => {
  app.get(`${API}/bridge`, () => {
    return {
      release: store.release,
      orderStatuses: ORDER_STATUSES,
      hasModules: modules !== undefined,
    };
  });

  app.get(`${API}/overview`, (request) => {
    const parameters = new Parameters(request, ['range', 'quiet', 'unanswered']);
    return overview(console, {
      range: parameters.oneOf('range', RANGE_NAMES) ?? '24h',
      quietMinutes: parameters.number('quiet') ?? 60,
      unansweredMinutes: parameters.number('unanswered') ?? 60,
    });
  });

  app.get(`${API}/attention`, () => countAttention(store));

  app.get(`${API}/senders`, async () => {
    const senders = await store.log.senders();
    return senders.sort((a, b) => b.messages - a.messages).slice(0, SENDERS_OFFERED);
  });
};

const orderRoutes: Routes = (app, context) => {
  const { store } = context;

  app.post(`${API}/orders`, async (request) => {
    const parameters = new Parameters(request, ['text', 'patient', 'status', ...LISTING]);
    const status = parameters.oneOf('status', ['unanswered', ...ORDER_STATUSES]);
    const page = await store.orders.list({
      text: parameters.text('text'),
      patient: parameters.text('patient'),
      ...(status === 'unanswered' ? { answered: false } : { status }),
      ...parameters.listing(),
    });
    await audit(context, request, 'search', parameters.target('orders'));
    return page;
  });

  app.get<ById>(`${API}/orders/:id`, async (request) => {
    const { id } = request.params;
    const after = new Parameters(request, ['_cursor']).number('_cursor');
    checkId('order', id);
    const order = await findOrder(context.console, id);
    if (order === undefined) throw notFound('order', id);
    await audit(context, request, 'read', `order/${order.id}`);
    return { order, ...(await timeline(store, order, after)) };
  });
};

const messageRoutes: Routes = (app, context) => {
  const { store } = context;

  app.get(`${API}/messages`, async (request) => {
    const known = ['application', 'facility', 'type', 'outcome', 'controlId', 'unresolved'];
    const parameters = new Parameters(request, [...known, ...LISTING]);
    const { items, next } = await store.log.list({
      application: parameters.text('application'),
      facility: parameters.text('facility'),
      type: typeAsLogged(parameters.text('type')),
      outcome: parameters.oneOf('outcome', OUTCOMES),
      controlId: parameters.text('controlId'),
      unresolved: parameters.text('unresolved') === 'true',
      ...parameters.listing(),
    });
    await audit(context, request, 'search', parameters.target('messages'));
    return { items: items.map((message) => messageView(message, 1)), next };
  });

  app.post(`${API}/mentions`, async (request) => {
    const parameters = new Parameters(request, ['text']);
    const items = await openMessagesMentioning(store, parameters.text('text') ?? '');
    if (items.length > 0) await audit(context, request, 'search', parameters.target('messages'));
    return { items };
  });

  app.get<ById>(`${API}/messages/:id`, async (request) => {
    const part = new Parameters(request, ['part']).number('part') ?? 1;
    const message = await loggedMessage(store, request.params.id);
    await audit(context, request, 'read', `message/${message.id}`);
    return messageDetail(context.console, message, part);
  });
};

const recordRoutes: Routes = (app, context) => {
  const { store } = context;

  app.get<{ Params: Record<'type' | 'id' | 'version', string> }>(
    `${API}/resources/:type/:id/:version`,
    async (request) => {
      const { type, id, version } = request.params;
      checkId(type, id);
      const json = (await store.vread(type, id, serialNumber(version) ?? 0))?.json;
      if (json === undefined) throw notFound(type, id);
      await audit(context, request, 'read', `${type}/${id}/_history/${version}`);
      return { text: readableText(Buffer.from(json)) };
    },
  );

  app.get<ById>(`${API}/deliveries/:id`, async (request) => {
    const delivery = await store.outbox.get(serialNumber(request.params.id) ?? 0);
    if (delivery === undefined) throw notFound('delivery', request.params.id);
    await audit(context, request, 'read', `delivery/${delivery.id}`);
    return { text: readableText(delivery.payload) };
  });

  app.get(`${API}/dead-letters`, async (request) => {
    const parameters = new Parameters(request, ['destination', '_cursor']);
    const { items, next } = await store.outbox.list({
      state: 'dead',
      destination: parameters.text('destination'),
      cursor: parameters.text('_cursor'),
      oldestFirst: true,
    });
    // A peer's reason may quote the patient's data.
    if (items.length > 0)
      await audit(context, request, 'search', parameters.target('dead-letters'));
    const named = items.map(async (letter) => ({
      ...letter,
      orders: await orderNames(store, letter.orderIds),
    }));
    return { items: await Promise.all(named), next };
  });

  app.post(`${API}/audit`, async (request) => {
    const parameters = new Parameters(request, ['actor', 'action', 'target', ...LISTING]);
    const page = await store.audit.list({
      actor: parameters.text('actor'),
      action: parameters.text('action'),
      target: parameters.text('target'),
      ...parameters.listing(),
    });
    // It holds what others searched for.
    await audit(context, request, 'search', parameters.target('audit'));
    return page;
  });
};

/** A v2 type is in capitals. That of a FHIR write is not: `PUT Task`, `transaction`. */
function typeAsLogged(type: string | undefined): string | undefined {
  return type !== undefined && /^\w{3}(\^|$)/.test(type) ? type.toUpperCase() : type;
}
