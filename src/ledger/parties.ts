/** Compares authorities and parties, and tells a placer from a filler. */
import type { Authority, MessageFacts, OrderFacts, Party, Side } from './facts.js';

/** The codes of table 0119 that a filler sends. */
const FILLER_CONTROLS = new Set(
  'OK UA SC SR RE CN OC CR UC OD DR UD OH HR UH OE OR UR XX XR UX RU RQ UM OF UF FU'.split(' '),
);
/** The codes that either side sends. A filler gives its own number with them. */
const SHARED_CONTROLS = new Set(['SN', 'PA', 'CH']);

/** Whether an authority has neither a name nor a universal id. */
export function isBlank(authority: Authority): boolean {
  return authority.name === '' && authority.universalId === '';
}

/** Whether a party names neither its application nor its facility. */
export function isAnonymous(party: Party): boolean {
  return isBlank(party.application) && isBlank(party.facility);
}

/** An authority as a text for use in ids: its universal id, else its name. */
export function authorityKey(authority: Authority): string {
  return (authority.universalId || authority.name).toUpperCase();
}

/** Compares by universal id if both have one, else by name. Two blank authorities are the same. */
export function sameAuthority(a: Authority, b: Authority): boolean {
  if (a.name === '' || b.name === '' || (a.universalId !== '' && b.universalId !== '')) {
    return authorityKey(a) === authorityKey(b);
  }
  return a.name.toUpperCase() === b.name.toUpperCase();
}

/** Whether two authorities are the same, or one of them is blank. */
export function compatibleAuthority(a: Authority, b: Authority): boolean {
  return isBlank(a) || isBlank(b) || sameAuthority(a, b);
}

/** Whether two parties have the same application and the same facility. */
export function sameParty(a: Party, b: Party): boolean {
  return sameAuthority(a.application, b.application) && sameAuthority(a.facility, b.facility);
}

/** Whether two parties agree in all that both of them state. */
export function compatibleParty(a: Party, b: Party): boolean {
  return (
    compatibleAuthority(a.application, b.application) && compatibleAuthority(a.facility, b.facility)
  );
}

/** The sender's side, judged from the message alone. */
export function presumedSide(facts: MessageFacts, order: OrderFacts): Side {
  if (facts.side !== undefined) return facts.side;
  const control = order.groups[0]?.control ?? '';
  // NA gives a filler's own order its placer number, and comes in a response.
  if (control === 'NA' && order.placer !== undefined) return 'placer';
  if (facts.kind !== 'order') return 'filler';
  if (SHARED_CONTROLS.has(control)) return order.filler === undefined ? 'placer' : 'filler';
  return FILLER_CONTROLS.has(control) ? 'filler' : 'placer';
}

/** The party that plays `role` in a message whose sender is on `side`. */
export function partyIn(facts: MessageFacts, side: Side, role: Side): Party {
  return side === role ? facts.sender : facts.receiver;
}

/** Whether the key of a scope names a facility. Where `scopeOf` finds none, it writes APP@FACILITY. */
export function isFacility(scopeKey: string): boolean {
  return !scopeKey.includes('@');
}

/** The scope in which a message's local identifiers are unique: the placer's facility, else the sender. */
export function scopeOf(facts: MessageFacts, side: Side): Authority {
  const { facility } = partyIn(facts, side, 'placer');
  if (!isBlank(facility)) return facility;
  const { sender } = facts;
  return {
    name: `${authorityKey(sender.application)}@${authorityKey(sender.facility)}`,
    universalId: '',
  };
}
