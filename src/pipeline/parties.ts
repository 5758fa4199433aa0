import type { Authority, Party } from '../ledger/facts.js';
import type { Message } from '../v2/message.js';

/** A sender or receiver as the settings name it. A part that is left out matches anything. */
interface PartyPattern {
  readonly application?: string;
  readonly facility?: string;
}

/** MSH-3 and MSH-4, of a message of any type. */
export function senderOf(message: Message | undefined): Party {
  return { application: authorityAt(message, 'MSH-3'), facility: authorityAt(message, 'MSH-4') };
}

/** MSH-5 and MSH-6, likewise. */
export function receiverOf(message: Message): Party {
  return { application: authorityAt(message, 'MSH-5'), facility: authorityAt(message, 'MSH-6') };
}

function authorityAt(message: Message | undefined, field: string): Authority {
  return {
    name: message?.get(`${field}.1`).trim() ?? '',
    universalId: message?.get(`${field}.2`).trim() ?? '',
  };
}

/** Whether a pattern names the party, by name or universal id and in any case. */
export function matchesParty(pattern: PartyPattern, party: Party): boolean {
  return names(pattern.application, party.application) && names(pattern.facility, party.facility);
}

function names(wanted: string | undefined, authority: Authority): boolean {
  if (wanted === undefined) return true;
  const name = wanted.toLowerCase();
  return name === authority.name.toLowerCase() || name === authority.universalId.toLowerCase();
}

/**
 * A rank for sorting patterns. One that names the party outranks one that names only a side or
 * listener.
 */
export function specificity(pattern: PartyPattern, narrowed: boolean): number {
  const named = Number(pattern.application !== undefined) + Number(pattern.facility !== undefined);
  return 2 * named + Number(narrowed);
}
