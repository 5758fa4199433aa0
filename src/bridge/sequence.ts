/** The sequence number protocol: one numbered stream (MSH-13) between two applications. */
import { digest } from '../common/digest.js';
import { BridgeError } from '../common/problem.js';
import type { Entry } from '../store/store.js';
import type { Message } from '../v2/message.js';

/** In MSA-4, and as stored: the next positive number will be adopted. */
const ANY = -1;

export interface SequenceStep {
  /** MSA-4 if the message is taken. */
  readonly taken: number;
  /** MSA-4 if it is not. */
  readonly expected: number;
  /** The stream's new state, to be committed with a message that is taken. */
  readonly entry?: Entry;
  /** Why its number is not acceptable. */
  readonly error?: BridgeError;
}

export interface Sequenced {
  /** 0 asks where the stream stands, and -1 starts it afresh. Either may be a bare MSH. */
  readonly number: number;
  /** Of the stream's entry in the store. */
  readonly key: string;
}

/** Undefined unless MSH-13 holds a number of the protocol, which a stray text is not. */
export function sequenceOf({ header }: Message): Sequenced | undefined {
  const field = header.field(13).trim();
  if (!/^(-1|\+?\d{1,15})$/.test(field)) return undefined;
  const parties = [3, 4, 5, 6].map((n) => header.field(n));
  return { number: Number(field), key: `sequence:${digest(20, ...parties)}` };
}

export function stepSequence({ number, key }: Sequenced, stored?: Entry): SequenceStep {
  const expected = stored ? Number(stored.value) : ANY;
  const expecting = (next: number): Entry => ({
    key,
    version: (stored?.version ?? 0) + 1,
    value: String(next),
  });
  if (number === 0) return { taken: expected, expected };
  if (number === -1) return { taken: ANY, expected, entry: expecting(ANY) };
  if (expected === ANY || number === expected) {
    return { taken: number, expected, entry: expecting(number + 1) };
  }
  const reason = `sequence number ${number} is out of order; send ${expected}, or -1 to start afresh`;
  const error = new BridgeError(207, reason, { segment: 'MSH', field: 13 });
  return { taken: expected, expected, error };
}
