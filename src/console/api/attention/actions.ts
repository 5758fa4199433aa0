/** Retries and dismisses deliveries and messages, and tells what really came of each. */
import { setTimeout as sleep } from 'node:timers/promises';
import { describeProblem } from '../../../common/problem.js';
import type { Delivery, LoggedMessage, Store } from '../../../store/store.js';
import type { ActionResult } from '../../routes/attention.js';
import type { ConsoleContext } from '../context.js';
import { ordersOfOtherPatient } from './patient-comparison.js';
import { retryMessage, retryObjection } from './retry.js';

/** How long a request waits for the outbox to try the deliveries that it has queued again. */
const OUTCOME_WAIT_MS = 5000;
const OUTCOME_POLL_MS = 100;

export type Action = 'retry' | 'dismiss';
/** `same-patient` retries a message, and has it applied although it names another patient. */
export type MessageAction = Action | 'same-patient';

/** Records an action in the audit log. It is awaited first, so that no action goes unrecorded. */
type AuditAction<About> = (about: About) => Promise<void>;

const unchanged = (id: number, reason: string): ActionResult => ({
  id,
  outcome: 'unchanged',
  reason,
});

/** Acts on dead letters and failing deliveries. A retry waits a while for their outcomes. */
export async function actOnDeliveries(
  { store }: ConsoleContext,
  action: Action,
  ids: readonly number[],
  audit: AuditAction<Delivery>,
): Promise<ActionResult[]> {
  const taken = new Set<number>();
  for (const id of ids) {
    const delivery = await store.outbox.get(id);
    if (delivery === undefined || !needsAttention(delivery)) continue;
    await audit(delivery);
    if (await store.outbox[action](id)) taken.add(id);
  }
  const deadline = performance.now() + OUTCOME_WAIT_MS;
  const results: ActionResult[] = [];
  for (const id of ids) {
    if (!taken.has(id)) {
      results.push(unchanged(id, `delivery ${id} is not a dead letter and is not failing`));
    } else if (action === 'dismiss') results.push({ id, outcome: 'dismissed' });
    else results.push(await outcomeOf(store, id, deadline));
  }
  return results;
}

function needsAttention({ state, reason }: Delivery): boolean {
  return state === 'dead' || (state === 'waiting' && reason !== '');
}

async function outcomeOf(store: Store, id: number, deadline: number): Promise<ActionResult> {
  for (;;) {
    const { state = 'delivered', reason } = (await store.outbox.get(id)) ?? {};
    if (state !== 'waiting' || performance.now() >= deadline) {
      return { id, outcome: state, reason: reason || undefined };
    }
    await sleep(OUTCOME_POLL_MS);
  }
}

/**
 * Acts on one flagged or refused message.
 * @throws Unavailable if the store cannot take a retry. No later message may then be retried.
 */
export async function actOnMessage(
  context: ConsoleContext,
  action: MessageAction,
  id: number,
  audit: AuditAction<LoggedMessage>,
): Promise<ActionResult> {
  const { store } = context;
  const notOpen = unchanged(id, `message ${id} needs no attention, or someone has dealt with it`);
  const message = await store.message(id);
  if (message === undefined || !isOpen(message)) return notOpen;
  const objection = action === 'dismiss' ? undefined : retryObjection(message);
  if (objection !== undefined) return unchanged(id, objection);
  if (action === 'same-patient' && ordersOfOtherPatient(message).length === 0) {
    return unchanged(id, `message ${id} was not flagged for naming another patient`);
  }
  await audit(message);
  if (action === 'dismiss') {
    return (await store.log.resolve(id, 'dismissed')) ? { id, outcome: 'dismissed' } : notOpen;
  }
  const {
    outcome,
    messageId,
    problems: [problem],
  } = await retryMessage(context, message, action === 'same-patient');
  const hasFailed = problem !== undefined && isOpen({ outcome });
  return { id, outcome, messageId, reason: hasFailed ? describeProblem(problem) : undefined };
}

/** Whether a message is flagged or refused, and nobody has dealt with it. */
export function isOpen({
  outcome,
  resolution,
}: Pick<LoggedMessage, 'outcome' | 'resolution'>): boolean {
  return resolution === undefined && (outcome === 'flagged' || outcome === 'refused');
}
