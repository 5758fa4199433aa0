/** Converts one message to its resources, with no knowledge of any other message. */
import { digest } from '../common/digest.js';
import type { Problem } from '../common/problem.js';
import { transactionBundle } from '../fhir/bundle.js';
import type { IdentifiedResource, Resource } from '../fhir/resource.js';
import type { MessageFacts } from '../ledger/facts.js';
import { rootId } from '../ledger/ids.js';
import { placeAlone, type LedgerDecision } from '../ledger/ledger.js';
import type { Message } from '../v2/message.js';
import type { TableMapper } from './load.js';
import type { ReadOptions } from './mapper.js';

/** What one message converts to. */
export interface Conversion {
  /** A transaction that a server of the release accepts. */
  readonly bundle: Resource;
  /** The bundle's resources, each order's first. */
  readonly resources: readonly IdentifiedResource[];
  /** What was left out or kept in a lesser form, and why. */
  readonly warnings: readonly Problem[];
}

/** @throws BridgeError with code 200 for a message that is not about orders. */
export function convertMessage(
  mapper: TableMapper,
  message: Message,
  options: ReadOptions = {},
): Conversion {
  const reading = mapper.read(message, options);
  const decision = placeAll({ receivedAt: Date.now(), ...reading.facts });
  const resources: IdentifiedResource[] = [];
  for (const { resource } of reading.drafts(decision.placements)) resources.push(resource);
  const id = digest(20, message.header.text.trim(), resources[0]?.id ?? '');
  return {
    bundle: transactionBundle(mapper.release, resources, { id, time: reading.facts.sentAt }),
    resources,
    warnings: [...reading.warnings, ...decision.warnings],
  };
}

/**
 * A store sets aside an order whose number is another patient's, for someone to look at. Here
 * nothing would keep it, so it becomes an order of its own.
 */
export function placeAll(facts: MessageFacts): Pick<LedgerDecision, 'placements' | 'warnings'> {
  const { placements, flags, alerts, warnings } = placeAlone(facts);
  for (const [index, stated] of facts.orders.entries()) {
    if (placements[index] !== undefined) continue;
    const { placer, filler, patient } = stated;
    const orderId = rootId('content', JSON.stringify([facts.sender, placer, filler, patient]));
    [placements[index]] = placeAlone({ ...facts, orders: [{ ...stated, orderId }] }).placements;
  }
  const keptApart = flags.map((flag) => ({
    ...flag,
    reason: flag.reason.replace(/(; .*)?$/, '; it is converted as an order of its own'),
  }));
  return { placements, warnings: [...keptApart, ...alerts, ...warnings] };
}
