/** One sender's traffic, and what its latest messages have in them that the tables do not take. */
import { BridgeError, describeLocation } from '../../common/problem.js';
import { codesCsv } from '../../mapping/explain/codes-csv.js';
import { explainMessage } from '../../mapping/explain/explain.js';
import { Survey, type Summary } from '../../mapping/explain/survey.js';
import type { MessageSummary } from '../../store/store.js';
import type { PartyName } from '../routes/common.js';
import type { FrequentWarning, SenderPage } from '../routes/senders.js';
import { generalReason } from './attention/list.js';
import type { ConsoleContext } from './context.js';
import { readLogged } from './logged.js';
import { trafficOf, type Range } from './overview.js';
import { firstOf, shorten } from './views.js';

const MESSAGES_FOR_WARNINGS = 500;
// Explaining a message runs the tables again, on the thread that serves the senders.
const MESSAGES_EXPLAINED = 100;
const LARGEST_EXPLAINED = 128 * 1024;
const BYTES_EXPLAINED = 2 ** 20;

/** What a sender's page shows. Undefined if nothing has come from that sender. */
export async function senderPage(
  context: ConsoleContext,
  name: PartyName,
  range: Range,
): Promise<SenderPage | undefined> {
  const { store } = context;
  const sender = (await store.log.senders()).find(
    ({ application, facility }) => application === name.application && facility === name.facility,
  );
  if (sender === undefined) return undefined;
  const { items: latest } = await store.log.list({ ...name, limit: MESSAGES_FOR_WARNINGS });
  const { messages: explained, unread, unmappedCodes } = await surveyOf(context, latest);
  return {
    sender,
    traffic: await trafficOf(store, range, Date.now(), name),
    read: latest.length,
    warnings: firstOf(frequentWarnings(latest)),
    explained,
    unread: firstOf(
      unread.map(({ field, name, messages, example }) => ({
        field,
        name,
        messages,
        messageId: example.message,
      })),
    ),
    codes: firstOf(
      unmappedCodes.map(({ code, system, text, fields, count }) => {
        return { code: shorten(code), system: shorten(system), text: shorten(text), fields, count };
      }),
    ),
    codesCsv: codesCsv(unmappedCodes),
  };
}

/** Each counts once for a message, and names the newest message that has it. */
function frequentWarnings(newestFirst: readonly MessageSummary[]): FrequentWarning[] {
  const warnings = new Map<string, FrequentWarning & { countedFor: number }>();
  for (const { id, problems } of newestFirst) {
    for (const { location, reason: own } of problems) {
      const place = describeLocation({ segment: location.segment, field: location.field });
      const reason = generalReason(shorten(own));
      const { messages = 0, messageId = id, countedFor } = warnings.get(place + reason) ?? {};
      if (countedFor === id) continue;
      warnings.set(place + reason, {
        place,
        reason,
        messages: messages + 1,
        messageId,
        countedFor: id,
      });
    }
  }
  return [...warnings.values()].sort((a, b) => b.messages - a.messages);
}

async function surveyOf(
  context: ConsoleContext,
  newestFirst: readonly MessageSummary[],
): Promise<Summary> {
  const survey = new Survey();
  const chosen = newestFirst
    .filter(
      ({ door, outcome }) => door !== 'fhir' && (outcome === 'accepted' || outcome === 'flagged'),
    )
    .filter(({ size }) => size <= LARGEST_EXPLAINED)
    .slice(0, MESSAGES_EXPLAINED);
  let bytes = 0;
  for (const { id, size } of chosen) {
    if ((bytes += size) > BYTES_EXPLAINED) break;
    const logged = await context.store.message(id);
    if (logged === undefined) continue;
    try {
      const { mapper, message, options } = readLogged(context, logged);
      survey.add(explainMessage(mapper(), message, options), { message: id });
    } catch (error) {
      // A message that the tables do not convert, such as an acknowledgement, has nothing to count.
      if (!(error instanceof BridgeError)) throw error;
    }
  }
  return survey.summary();
}
