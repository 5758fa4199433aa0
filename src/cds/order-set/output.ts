/** The orders of an order set as a FHIR transaction, or as v2 for the filler. */
import { randomBytes } from 'node:crypto';
import { digest } from '../../common/digest.js';
import { BridgeError, quote, type Problem } from '../../common/problem.js';
import { transactionBundle } from '../../fhir/bundle.js';
import type { IdentifiedResource, Release, Resource } from '../../fhir/resource.js';
import type { TableMapper } from '../../mapping/load.js';
import { toV2 } from '../../mapping/to-v2/to-v2.js';
import type { Party } from '../../ledger/facts.js';
import { STANDARD_DELIMITERS } from '../../v2/delimiters.js';
import { escapeText } from '../../v2/escape.js';
import { OrderReader } from '../order-reader.js';
import { overlaid } from '../patient-record.js';
import { elementsOf, referenceTo, textIn } from '../elements.js';
import { referredTo, type AppliedOrderSet } from './apply.js';
import type { OrderChange } from './order-changes.js';

interface Addressing {
  readonly version?: string;
  /** Each is `APPLICATION|FACILITY`, as in MSH-3 and MSH-4. */
  readonly sender?: string;
  readonly receiver?: string;
}

/**
 * ORC-1 for each type of change. Cancellations go first, since a new order may replace what they
 * end.
 */
const CONTROLS: readonly [OrderChange['type'], string][] = [
  ['remove', 'CA'],
  ['update', 'XO'],
  ['create', 'NW'],
];

/** The orders, and the resources that they refer to, as one transaction. */
export function asBundle(
  { changes, parties, group }: AppliedOrderSet,
  release: Release,
  now: number,
): Resource {
  const orders = changes.flatMap(({ resources }) => resources);
  const resources = overlaid(orders, parties) as IdentifiedResource[];
  return transactionBundle(release, resources, { id: digest(20, 'order-set', group), time: now });
}

/**
 * Writes the orders as v2. A type of request that no table knows is left out with a warning.
 * @throws BridgeError if that leaves nothing, or if a message would lack part of an order.
 */
export function asMessages(
  { changes: all, parties }: AppliedOrderSet,
  mapper: TableMapper,
  { version, sender, receiver }: Addressing,
): { messages: string[]; warnings: Problem[] } {
  const requestTypes = mapper.roles.typesOf('test');
  const changes = all.filter(({ requestType }) => requestTypes.includes(requestType));
  const leftOut = all
    .filter((change) => !changes.includes(change))
    .map(
      ({ item, requestType }) => `${item}: left out, since v2 has no order for a ${requestType}`,
    );
  if (changes.length === 0 && leftOut.length > 0) throw new BridgeError(200, leftOut.join('; '));
  const envelope = { version, sender: partyOf(sender), receiver: partyOf(receiver) };
  const controlId = (): string => randomBytes(10).toString('hex');
  // The patient's other requests are left out, or they would be sent as orders too.
  const orderReader = new OrderReader(mapper.plan, 'UTC');
  const known = parties.filter(({ resourceType }) => !orderReader.types.includes(resourceType));
  const written = CONTROLS.flatMap(([type, control]) => {
    const own = changes.filter((change) => change.type === type);
    if (own.length === 0) return [];
    const resources = [...withOwnDetails(own), ...referredTo(own, known)];
    const options = { ...envelope, kind: 'order', control, controlId } as const;
    const result = toV2(mapper, resources, options);
    checkAllSent(own, orderReader, result.messages.map(({ text }) => text).join(''));
    return result;
  });
  return {
    messages: written.flatMap(({ messages }) => messages.map(({ text }) => text)),
    warnings: [
      ...leftOut.map((reason): Problem => ({ code: 102, reason, location: {} })),
      ...written.flatMap(({ warnings }) => warnings),
    ],
  };
}

/**
 * Trims each Order to the requests that change, so that its other tests are not cancelled or
 * changed too.
 */
function withOwnDetails(changes: readonly OrderChange[]): Resource[] {
  const resources = overlaid(
    [],
    changes.flatMap((change) => change.resources),
  );
  const own = new Set(resources.map(referenceTo));
  return resources.map((resource) => {
    if (resource.resourceType !== 'Order') return resource;
    const detail = elementsOf(resource.detail).filter(({ reference }) =>
      own.has(reference as string),
    );
    return { ...resource, detail };
  });
}

/**
 * Refuses messages that lack an order or its test, since they would look complete to the filler.
 */
function checkAllSent(
  changes: readonly OrderChange[],
  orderReader: OrderReader,
  text: string,
): void {
  const sent = text.match(/\rORC\W/g)?.length ?? 0;
  if (sent < changes.length) {
    throw new BridgeError(200, `only ${sent} of the ${changes.length} orders can be said in v2`);
  }
  for (const resource of changes.flatMap(({ resources }) => resources)) {
    for (const test of orderReader.testsOf(resource)) {
      const name = textIn(test, 'coding.code') ?? textIn(test, 'text') ?? '';
      if (text.includes(escapeText(name, STANDARD_DELIMITERS))) continue;
      throw new BridgeError(200, `the order for ${quote(name)} cannot be said in v2`);
    }
  }
}

function partyOf(text: string | undefined): Party | undefined {
  if (text === undefined) return undefined;
  const [application = '', facility = '', ...rest] = text.split('|');
  if (rest.length > 0) throw new BridgeError(102, `${quote(text)} is not APPLICATION|FACILITY`);
  const authority = (name: string): Party['facility'] => ({ name, universalId: '' });
  return { application: authority(application), facility: authority(facility) };
}
