/** The log's records, in the form that the console's screens take. */
import { BridgeError, describeLocation, type Problem } from '../../common/problem.js';
import { fromJson, toJson } from '../../fhir/json.js';
import { retryOf } from '../../inbound/v2/held-results.js';
import type { LoggedMessage, MessageSummary, OrderSummary, Store } from '../../store/store.js';
import { decodeMessage } from '../../v2/decode.js';
import { peekHeader } from '../../v2/parse.js';
import type { OrderLinks, Shortened } from '../routes/common.js';
import type { MessageView, ProblemView, ReplyView } from '../routes/messages.js';
import type { OrderRow } from '../routes/orders.js';
import { retryObjection } from './attention/retry.js';

export const LONGEST_VALUE = 1000;
export const LONGEST_NAME = 200;
const LONGEST_TEXT = 100_000;
const MOST_BYTES_INDENTED = 2 ** 20;
const ORDERS_NAMED = 20;

/**
 * A field's path: `OBX[2]-5`. The first occurrence has its number too, so that a field has just one
 * path.
 */
export function fieldPath(segment: string, occurrence: number, field: number): string {
  return `${segment}[${occurrence}]-${field}`;
}

/** Cuts a long text, and says how much was cut. One value may be a whole document. */
export function shorten(text: string, longest = LONGEST_VALUE): string {
  if (text.length <= longest) return text;
  return `${text.slice(0, longest)}… (${(text.length - longest).toLocaleString('en')} more characters)`;
}

/** The start of a list, with the number of items that are left off. */
export function firstOf<Item>(all: readonly Item[], most = 100): Shortened<Item> {
  return { items: all.slice(0, most), omitted: Math.max(0, all.length - most) };
}

/** The start of some bytes as lines of text, whatever they are. */
export function plainText(bytes: Uint8Array, charset?: string): string {
  const { text } = decodeMessage(bytes, charset, () => undefined);
  return shorten(text, LONGEST_TEXT).replace(/\r\n?/g, '\n').trimEnd();
}

/** As `plainText`, with JSON indented. */
export function readableText(bytes: Uint8Array): string {
  if (bytes.length > MOST_BYTES_INDENTED) return plainText(bytes);
  try {
    const value = fromJson(new TextDecoder().decode(bytes));
    return shorten(toJson(value, { pretty: true }), LONGEST_TEXT).trimEnd();
  } catch (error) {
    if (error instanceof BridgeError) return plainText(bytes);
    throw error;
  }
}

/** A problem, with the path of its field for the inspector. */
export function problemView({ reason, location, kind }: Problem): ProblemView {
  const { segment, occurrence = 1, field } = location;
  const path = segment && field ? fieldPath(segment, occurrence, field) : undefined;
  return { place: describeLocation(location), reason: shorten(reason), field: path, kind };
}

/** A logged message as lists and pages show it, with its first `mostProblems` problems. */
export function messageView(
  message: MessageSummary | LoggedMessage,
  mostProblems = Infinity,
): MessageView {
  const { id, receivedAt, door, source, peer, application, facility, type, controlId } = message;
  const { charset, outcome, resolution, problems } = message;
  return {
    id,
    receivedAt,
    door,
    source,
    peer,
    application,
    facility,
    type,
    controlId,
    charset,
    outcome,
    resolution,
    size: 'size' in message ? message.size : message.bytes.length,
    problems: problems.slice(0, mostProblems).map(problemView),
    problemCount: problems.length,
    retryObjection: retryObjection(message),
    retryOf: retryOf(message),
  };
}

/** A reply's text, with its type and MSA-1 if it is v2. */
export function replyView(bytes: Uint8Array): ReplyView {
  const header = peekHeader(bytes);
  const text = plainText(bytes);
  if (header === undefined) return { type: 'Response', text };
  const type = [header.get('MSH-9.1'), header.get('MSH-9.2')].filter(Boolean).join('^');
  return { type, code: /^MSA.(\w\w)/m.exec(text)?.[1], text };
}

/** An order as a list shows it. A sender may make a name or a number of any length. */
export function orderRow({
  id,
  patientId,
  status,
  orderedAt,
  answered,
  ...texts
}: OrderSummary): OrderRow {
  const short = (text: string): string => shorten(text, LONGEST_NAME);
  return {
    id,
    patientId,
    status,
    orderedAt,
    answered,
    placerNumber: short(texts.placerNumber),
    fillerNumber: short(texts.fillerNumber),
    patientIdentifier: short(texts.patientIdentifier),
    patientName: short(texts.patientName),
    tests: texts.tests.map(short),
  };
}

/**
 * Names the first of some orders. An id that is no order's, such as a queue's key, is passed over.
 */
export async function orderLinks(store: Store, ids: readonly string[]): Promise<OrderLinks> {
  const found = ids.length === 0 ? [] : await store.orders.get(ids.slice(0, ORDERS_NAMED));
  const orders = Array.from(found.values(), orderRow).map(({ id, placerNumber, fillerNumber }) => {
    return { id, placerNumber, fillerNumber };
  });
  return { orders, otherOrders: Math.max(0, ids.length - ORDERS_NAMED) };
}
