/** Takes in again the messages that were flagged only because a merge of patients had not yet come. */
import type { Origin, Receipt } from '../../pipeline/receipt.js';
import type { LoggedMessage, MessageSummary } from '../../store/store.js';
import { eachItem } from '../../store/paging.js';
import type { Context } from './handling.js';
import { examine, type Examiner } from './inbound.js';
import { processMessage } from './process.js';

/** Starts the `peer` of a message that is a second try of a logged one, whose id follows. */
const RETRY_PEER = 'retry of message ';

/** Of a retry, the message as it first arrived, however many retries lie between. */
export function retryOf({ peer }: Pick<MessageSummary, 'peer'>): number | undefined {
  return peer.startsWith(RETRY_PEER) ? Number(peer.slice(RETRY_PEER.length)) : undefined;
}

/** How a logged message comes in again. It is a new message in the log, made only once. */
export function retryOrigin({ id, door, source, peer, charset }: LoggedMessage): Origin {
  return {
    door: door === 'fhir' ? 'http' : door,
    source,
    peer: `${RETRY_PEER}${retryOf({ peer }) ?? id}`,
    // A file or a request may have named its character set outside these bytes.
    charset: door === 'mllp' ? undefined : charset || undefined,
    once: `retry ${id}`,
    isRetry: true,
  };
}

/** Retries, oldest first, the flagged messages that fit the orders of the merge with this id now. */
export async function releaseHeldResults(
  context: Context & Examiner,
  mergeId: number,
  receive: (bytes: Uint8Array, origin: Origin) => Promise<Receipt>,
): Promise<void> {
  const { store } = context;
  const orderIds = new Set((await store.message(mergeId))?.orderIds);
  if (orderIds.size === 0) return;
  // Version 0.1.0 logged neither the kind of a problem nor its order.
  const mayBeHeld = ({ problems }: MessageSummary): boolean =>
    problems.some(({ code, location, kind, orderId = '' }) =>
      kind
        ? kind === 'other-patient' && orderIds.has(orderId)
        : code === 205 && location.segment === 'PID',
    );
  const held: number[] = [];
  const flagged = { unresolved: true, outcome: 'flagged', oldestFirst: true } as const;
  for await (const message of eachItem((paging) => store.log.list({ ...flagged, ...paging })))
    if (mayBeHeld(message)) held.push(message.id);

  for (const id of held) {
    const logged = await store.message(id);
    if (logged === undefined || logged.door === 'fhir') continue;
    const origin = retryOrigin(logged);
    const { applied } = await processMessage(context, examine(logged.bytes, origin, context));
    if (!applied?.orderIds.some((each) => orderIds.has(each))) continue;
    if (applied.decision.flags.some(({ orderId = '' }) => orderIds.has(orderId))) continue;
    const receipt = await receive(logged.bytes, origin);
    if (!receipt.unavailable) await store.log.resolve(id, 'retried');
  }
}
