/** The sequence number protocol: one numbered stream (MSH-13) between two applications. */
import { digest } from '../../common/digest.js';
import { BridgeError } from '../../common/problem.js';
import type { Entry } from '../../store/store.js';
import type { Message } from '../../v2/message.js';

/** In MSA-4, and as stored: the next positive number will be adopted. */
const ANY = -1;

interface Stream {
  readonly expected: number;
  /**
   * The sender has shown that it keeps to the protocol. Until then it may repeat its first
   * number: some put one fixed number in every message.
   */
  readonly proven: boolean;
}

const UNSTARTED: Stream = { expected: ANY, proven: false };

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
  /** The key of the stream's entry in the store. */
  readonly key: string;
}

/** The message's place in its stream. Undefined if MSH-13 is empty or is no sequence number. */
export function sequenceOf({ header }: Message): Sequenced | undefined {
  const field = header.field(13).trim();
  if (!/^(-1|\+?\d{1,15})$/.test(field)) return undefined;
  const parties = [3, 4, 5, 6].map((n) => header.field(n));
  return { number: Number(field), key: `sequence:${digest(20, ...parties)}` };
}

export function stepSequence({ number, key }: Sequenced, stored?: Entry): SequenceStep {
  const { expected, proven } = stored ? (JSON.parse(stored.value) as Stream) : UNSTARTED;
  const take = (taken: number, stream: Stream): SequenceStep => {
    const value = JSON.stringify(stream);
    const entry = { key, version: (stored?.version ?? 0) + 1, value };
    return { taken, expected, entry: value === stored?.value ? undefined : entry };
  };
  if (number === 0) return take(expected, { expected, proven: true });
  if (number === -1) return take(ANY, { expected: ANY, proven: true });
  if (number === expected) return take(number, { expected: number + 1, proven: true });
  if (expected === ANY || (!proven && number === expected - 1)) {
    return take(number, { expected: number + 1, proven });
  }
  const reason = `sequence number ${number} is out of order; send ${expected}, or -1 to start afresh`;
  const error = new BridgeError(207, reason, { segment: 'MSH', field: 13 });
  return { taken: expected, expected, error };
}
