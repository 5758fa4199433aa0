/** Chooses the destinations of an incoming v2 message. */
import { digest } from '../../common/digest.js';
import type { Party, Side } from '../../ledger/facts.js';
import { testEachOrder } from '../../mapping/message-condition.js';
import { receiverOf } from '../../pipeline/parties.js';
import { piece } from '../../v2/delimiters.js';
import type { Message } from '../../v2/message.js';
import type { Addressee, Route, Routes } from '../routes.js';

/** A message, with what is known of its sender. */
export interface Envelope {
  readonly message: Message;
  readonly sender: Addressee;
  /** The destination that sent it as its reply to a delivery. */
  readonly replyFrom?: string;
  /** The other side of its order, as the ledger knows it. */
  readonly otherParty?: Party;
}

const OTHER_SIDE = { placer: 'filler', filler: 'placer' } as const satisfies Record<Side, Side>;

/**
 * The names of the destinations that a message is forwarded to. `meets` decides a route's `when`,
 * which by default must hold for one of the message's orders.
 */
export function destinationsOf(
  routes: Routes,
  { message, sender, replyFrom, otherParty }: Envelope,
  meets = (route: Route): boolean => meetsCondition(route, message),
): string[] {
  const side = sender.side && OTHER_SIDE[sender.side];
  const stated = { party: receiverOf(message), side };
  const known = { party: otherParty, side };
  // Many fillers address every result to the interface, or to nobody.
  const addressee = !routes.names(stated) && routes.names(known) ? known : stated;
  const chosen = routes.forwarding(addressee, (route) => {
    return hasType(route, message) && (route.when === undefined || meets(route));
  });
  // A route by facility alone, or a catch-all, does not show that a destination is the sender.
  const toSender = routes.to(sender);
  const namesSender = (toSender?.application ?? toSender?.side) !== undefined;
  const excluded = [replyFrom, namesSender ? toSender?.destination : undefined];
  const names = new Set(chosen.map(({ destination }) => destination));
  return [...names].filter((name) => !excluded.includes(name));
}

/** Whether one of the message's orders meets the route's `when`, if it has one. */
export function meetsCondition({ when }: Route, message: Message): boolean {
  return when === undefined || testEachOrder(when, message).includes(true);
}

function hasType({ types }: Route, message: Message): boolean {
  if (types === undefined) return true;
  const [type, event] = ['MSH-9.1', 'MSH-9.2'].map((at) => message.get(at).trim().toUpperCase());
  return types.some((each) => [type, `${type}^${event}`].includes(each.toUpperCase()));
}

/**
 * Keys that keep the messages about one patient in sequence, where they are about no order. They
 * take the place of order ids in a delivery. A merge has the keys of both its patients.
 */
export function patientKeys({ segments, delimiters }: Message): string[] {
  const numbers = segments
    .flatMap((each) => (each.id === 'PID' ? each.field(3) : each.id === 'MRG' ? each.field(1) : []))
    .map((field) => piece(piece(field, delimiters.repetition, 1), delimiters.component, 1).trim());
  return [...new Set(numbers.filter(Boolean))].map((number) => `patient:${digest(12, number)}`);
}
