/** The workbench: runs a pasted message through the intake's own steps, and commits nothing. */
import { MessageHandler } from '../../inbound/v2/handling.js';
import { examine } from '../../inbound/v2/inbound.js';
import type { Origin } from '../../pipeline/receipt.js';
import type { Release } from '../../fhir/resource.js';
import type { OrderIndex, Store } from '../../store/store.js';
import { peekHeader } from '../../v2/parse.js';
import type { WorkbenchResult } from '../routes/messages.js';
import type { ConsoleContext } from './context.js';
import { inspect } from './inspection/inspect.js';
import { problemView, replyView } from './views.js';

/** A browser sends pasted text as UTF-8, whatever its MSH-18 says. */
const PASTED: Origin = { door: 'http', source: 'workbench', peer: '', charset: 'utf-8' };

const nothing = (): Promise<Map<string, never>> => Promise.resolve(new Map<string, never>());

/**
 * A store with nothing in it. It has only the intake's reads, so nothing can be stored through it.
 */
const EMPTY_STORE = {
  entries: nothing,
  cachedEntry: () => undefined,
  resources: nothing,
  messageByKey: () => Promise.resolve(undefined),
  orders: { get: nothing },
} satisfies Pick<Store, 'entries' | 'cachedEntry' | 'resources' | 'messageByKey'> & {
  orders: Pick<OrderIndex, 'get'>;
};

/** What the bridge would make of a message, and answer, if its store were empty. */
export async function tryMessage(
  context: ConsoleContext,
  bytes: Uint8Array,
  release: Release,
  part: number,
): Promise<WorkbenchResult> {
  const { senders, limits, intake } = context;
  const mapper = context.mapperFor(release);
  const inbound = examine(bytes, PASTED, { mapper, senders, limits });
  const store = EMPTY_STORE as unknown as Store;
  const handling = new MessageHandler({ store, mapper, dispatcher: intake.dispatcher }, inbound);
  const { receipt, commit } = await handling.prepare();
  // In enhanced mode the application reply goes by a route, and not on the connection.
  const routed = (commit?.deliveries ?? [])
    .map(({ payload }) => payload)
    .filter((payload) => peekHeader(payload));
  return {
    outcome: receipt.outcome,
    problems: receipt.problems.map(problemView),
    replies: [...receipt.replies, ...routed].map(replyView),
    inspection: inspect(context, { bytes, origin: PASTED, release, part }),
  };
}
