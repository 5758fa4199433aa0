/** The console's routes that list what waits for a person, and that retry or dismiss it. */
import { quote } from '../../common/problem.js';
import {
  actOnDeliveries,
  actOnMessage,
  type Action,
  type MessageAction,
} from '../../console/api/attention/actions.js';
import { attentionPage, countAttention, isDeliveryKind } from '../../console/api/attention/list.js';
import type { ActionResult, AttentionKind } from '../../console/routes/attention.js';
import type { LoggedMessage } from '../../store/store.js';
import { HttpError } from '../error.js';
import { subjectsOfMessage } from '../messages.js';
import { serialNumber } from '../query.js';
import type { RouteCall, Handlers } from './handler.js';

const KINDS: readonly AttentionKind[] = ['dead', 'failing', 'flagged', 'refused'];
const MOST_IDS = 100;

type Actor = Pick<RouteCall<'GET attention'>, 'bridge' | 'audit'>;

export const attentionHandlers = {
  'GET attention': ({ bridge }) => countAttention(bridge.store),

  async 'GET attention/:kind'({ bridge, path, parameters, audit }) {
    const [page, orderIds] = await attentionPage(bridge.store, {
      kind: kindIn(path),
      destination: parameters.text('destination'),
      cause: parameters.text('cause'),
      after: parameters.number('_cursor'),
    });
    // A reason may quote the patient's data.
    if (page.causes.length > 0) {
      await audit('search', parameters.target(`attention/${path.kind}`), orderIds);
    }
    return page;
  },

  'POST attention/:kind/retry': (call) => actOnSeveral(call, 'retry'),
  'POST attention/:kind/dismiss': (call) => actOnSeveral(call, 'dismiss'),

  'POST deliveries/:id/retry': (call) => actOnOne(call, onDeliveries, 'retry'),
  'POST deliveries/:id/dismiss': (call) => actOnOne(call, onDeliveries, 'dismiss'),
  'POST messages/:id/retry': (call) => actOnOne(call, onMessages, 'retry'),
  'POST messages/:id/same-patient': (call) => actOnOne(call, onMessages, 'same-patient'),
  'POST messages/:id/dismiss': (call) => actOnOne(call, onMessages, 'dismiss'),
} satisfies Partial<Handlers>;

function kindIn(path: { kind: string }): AttentionKind {
  const kind = KINDS.find((each) => each === path.kind);
  if (kind !== undefined) return kind;
  throw new HttpError(404, 'not-found', `${quote(path.kind)} is not one of ${KINDS.join(', ')}`);
}

function actOnSeveral(
  call: RouteCall<'POST attention/:kind/retry'>,
  action: Action,
): Promise<ActionResult[]> {
  const ids = call.parameters.numbers('ids', MOST_IDS);
  return (isDeliveryKind(kindIn(call.path)) ? onDeliveries : onMessages)(call, action, ids);
}

/** @throws HttpError 409 if the action cannot be taken. */
async function actOnOne<A>(
  call: RouteCall<'POST messages/:id/retry'>,
  act: (actor: Actor, action: A, ids: number[]) => Promise<ActionResult[]>,
  action: A,
): Promise<ActionResult> {
  const [result] = await act(call, action, [serialNumber(call.path.id) ?? 0]);
  if (result !== undefined && result.outcome !== 'unchanged') return result;
  throw new HttpError(409, 'conflict', result?.reason ?? '');
}

function onDeliveries(
  { bridge, audit }: Actor,
  action: Action,
  ids: number[],
): Promise<ActionResult[]> {
  return actOnDeliveries(bridge, action, ids, ({ id, orderIds }) =>
    audit(action, `delivery/${id}`, orderIds),
  );
}

/** Each message is stored before the next is begun, so they take effect in the order given. */
async function onMessages(
  { bridge, audit }: Actor,
  action: MessageAction,
  ids: number[],
): Promise<ActionResult[]> {
  const results: ActionResult[] = [];
  const record = async (message: LoggedMessage): Promise<void> =>
    audit(action, `message/${message.id}`, await subjectsOfMessage(bridge.store, message));
  for (const id of ids) results.push(await actOnMessage(bridge, action, id, record));
  return results;
}
