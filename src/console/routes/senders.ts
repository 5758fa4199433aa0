/** The result of the route behind a sender's page. */
import type { Shortened } from './common.js';
import type { SenderView, Traffic } from './overview.js';

export interface SenderPage {
  readonly sender: SenderView;
  readonly traffic: Traffic;
  /** How many of its latest messages the warnings are from. */
  readonly read: number;
  readonly warnings: Shortened<FrequentWarning>;
  /** How many of its latest messages the unread fields and the codes are from. */
  readonly explained: number;
  readonly unread: Shortened<FrequentField>;
  readonly codes: Shortened<UnmappedCode>;
  /** All the unmapped codes, as a file to fill in and save as `local-codes.csv`. */
  readonly codesCsv: string;
}

/** Something that several messages have, with the newest of them as an example. */
export interface Frequent {
  readonly messages: number;
  readonly messageId?: number;
}

export interface FrequentWarning extends Frequent {
  readonly place: string;
  /** With an ellipsis for each value. */
  readonly reason: string;
}

export interface FrequentField extends Frequent {
  readonly field: string;
  readonly name: string;
}

/** A local code that no table gives a standard one for. */
export interface UnmappedCode {
  readonly code: string;
  readonly system: string;
  readonly text: string;
  readonly fields: readonly string[];
  readonly count: number;
}
