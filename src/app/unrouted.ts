/** Finds the senders whose enhanced-mode application replies would have no way back. */
import { Dispatcher } from '../outbox/dispatcher.js';
import { matchesParty, senderOf } from '../pipeline/parties.js';
import { repliesTo } from '../inbound/v2/replies.js';
import { isAcknowledgement } from '../v2/ack.js';
import { Senders, type SenderRule } from '../inbound/v2/senders.js';
import { BridgeError, quote, type Problem } from '../common/problem.js';
import type { Mapper } from '../mapping/mapper.js';
import type { Party } from '../ledger/facts.js';
import type { LoggedMessage, Store } from '../store/store.js';
import type { Message } from '../v2/message.js';
import { peekHeader } from '../v2/parse.js';
import type { OutboxSettings } from './destinations.js';
import type { Settings } from './settings.js';

const REMEDY = 'add a route to it, or set bothReplies for it';

interface Sample {
  readonly logged: LoggedMessage;
  readonly header: Message;
}

/**
 * Returns a warning for each sender whose application replies have no route. Only MSH-15 and MSH-16
 * tell whether it wants any, so this works out the replies to its last message, and sends none.
 */
export async function unroutedSenders(
  settings: Settings,
  { destinations, routes }: OutboxSettings,
  mapper: Mapper,
  store: Store | undefined,
): Promise<Problem[]> {
  const dispatcher = new Dispatcher(destinations, routes);
  const senders = new Senders({}, settings.senders);
  const samples = store === undefined ? [] : await lastMessages(store);

  const known = samples
    .filter((sample) => isUnrouted(sample, senders, dispatcher, mapper))
    .map(({ logged }): Problem => {
      const reason = `${nameOf(logged)} asks for application replies (MSH-16), which have no route; ${REMEDY}`;
      return { code: 207, reason, location: {} };
    });

  const notInLog = (settings.senders ?? []).flatMap((rule, index): Problem[] => {
    const isNamed = rule.application !== undefined || rule.facility !== undefined;
    const isInLog = samples.some(({ header }) => matchesParty(rule, senderOf(header)));
    if (!isNamed || isInLog || rule.bothReplies || hasRoute(rule, dispatcher)) return [];
    const reason = `if ${nameOf(rule)} uses enhanced mode, its application replies have no route; ${REMEDY}`;
    return [{ code: 207, reason, location: settings.locate(['senders', index]) }];
  });
  return [...known, ...notInLog];
}

async function lastMessages(store: Store): Promise<Sample[]> {
  const samples: Sample[] = [];
  for (const { lastMessageId } of await store.log.senders()) {
    const logged = await store.message(lastMessageId);
    const header = logged && headerOf(logged);
    if (logged && header) samples.push({ logged, header });
  }
  return samples;
}

function headerOf({ bytes, charset }: LoggedMessage): Message | undefined {
  try {
    return peekHeader(bytes, { charset: charset || undefined });
  } catch (error) {
    if (error instanceof BridgeError) return undefined;
    throw error;
  }
}

function isUnrouted(
  { logged, header }: Sample,
  senders: Senders,
  dispatcher: Dispatcher,
  mapper: Mapper,
): boolean {
  const { door, source, peer } = logged;
  if (door === 'fhir' || isAcknowledgement(header)) return false;
  const settings = senders.settingsFor({ door, source, peer }, header);
  const side =
    settings.side ??
    (['order', 'adt'].includes(mapper.typeOf(header)?.kind ?? '') ? 'placer' : 'filler');
  const hasRoute = (): boolean => dispatcher.route({ party: senderOf(header), side }) !== undefined;
  const asker = { message: header, settings, isReply: false, hasRoute };
  return repliesTo(asker, { code: 'AA', stored: true, errors: [] }).unrouted === true;
}

function hasRoute(
  { application = '', facility = '', side }: SenderRule,
  dispatcher: Dispatcher,
): boolean {
  const party: Party = {
    application: { name: application, universalId: '' },
    facility: { name: facility, universalId: '' },
  };
  const sides = side === undefined ? (['placer', 'filler'] as const) : [side];
  return sides.some((side) => dispatcher.route({ party, side }) !== undefined);
}

function nameOf({ application, facility }: Pick<SenderRule, 'application' | 'facility'>): string {
  const names = [application, facility].flatMap((name) => (name ? [quote(name)] : []));
  return names.length === 0 ? 'a sender with no name' : `the sender ${names.join(' at ')}`;
}
