/** What an operator can do. Each action is audited first, so that none goes unrecorded. */
import { quote } from '../../common/problem.js';
import { retryMessage, retryObjection } from '../../console/api/retry.js';
import { tryMessage } from '../../console/api/workbench.js';
import { RELEASES } from '../../fhir/resource.js';
import type { LoggedMessage, Store } from '../../store/store.js';
import { audit, type Routes } from '../context.js';
import { HttpError } from '../error.js';
import { loggedMessage, type ById } from '../messages.js';
import { serialNumber } from '../query.js';
import { API, Parameters } from './parameters.js';

export const consoleActionRoutes: Routes = (app, context) => {
  const { store } = context;
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body));

  for (const action of ['retry', 'dismiss'] as const) {
    app.post<ById>(`${API}/deliveries/:id/${action}`, async (request) => {
      const id = serialNumber(request.params.id) ?? 0;
      const settled = new HttpError(
        409,
        'conflict',
        `delivery ${quote(request.params.id)} is not a dead letter, or no longer one`,
      );
      if ((await store.outbox.get(id))?.state !== 'dead') throw settled;
      await audit(context, request, action, `delivery/${id}`);
      if (!(await store.outbox[action](id))) throw settled;
      return {};
    });
  }

  app.post<ById>(`${API}/messages/:id/retry`, async (request) => {
    const message = await openMessage(store, request.params.id);
    const objection = retryObjection(message);
    if (objection !== undefined) throw new HttpError(409, 'conflict', objection);
    await audit(context, request, 'retry', `message/${message.id}`);
    const { outcome, messageId, unavailable } = await retryMessage(context.console, message);
    if (unavailable) throw new HttpError(503, 'no-store', 'the store could not take the message');
    return { outcome, messageId };
  });

  app.post<ById>(`${API}/messages/:id/dismiss`, async (request) => {
    const { id } = await openMessage(store, request.params.id);
    await audit(context, request, 'dismiss', `message/${id}`);
    if (!(await store.log.resolve(id, 'dismissed'))) throw notOpen(id);
    return {};
  });

  app.post<{ Body: Buffer | undefined }>(`${API}/workbench`, (request) => {
    const parameters = new Parameters(request, ['release', 'part']);
    const release = parameters.oneOf('release', RELEASES) ?? store.release;
    const bytes = request.body ?? Buffer.of();
    return tryMessage(context.console, bytes, release, parameters.number('part') ?? 1);
  });
};

async function openMessage(store: Store, id: string): Promise<LoggedMessage> {
  const message = await loggedMessage(store, id);
  const { outcome, resolution } = message;
  if (resolution || (outcome !== 'flagged' && outcome !== 'refused')) throw notOpen(message.id);
  return message;
}

function notOpen(id: number): HttpError {
  return new HttpError(
    409,
    'conflict',
    `message ${id} needs no attention, or someone has dealt with it`,
  );
}
