/**
 * Bounds what converting one message may cost. Some messages ask for a product of two of their
 * counts, as when each of 3,000 orders must list each of 3,000 insurance plans. The budget grows
 * with the message's size alone, so such a message is refused early. docs/v2.md states it.
 */
import { BridgeError } from '../../common/problem.js';
import type { Message, Segment } from '../../v2/message.js';

/** For the values that rows write: a fixed part, and parts for each segment and each character. */
const OUTPUT_BYTES = { fixed: 4_000_000, perSegment: 1200, perCharacter: 4 };
/** What a value takes besides its text: its element's name, and the punctuation around it. */
const BYTES_PER_VALUE = 20;

/** For reading. A step is a look at one segment, at one repetition, or at 100 characters. */
const STEPS = { fixed: 2_000_000, perSegment: 200, perCharacter: 0.3 };
const CHARACTERS_PER_STEP = 100;

/** Every repetition of a field is in memory while a row reads it. */
const MAX_REPETITIONS = 500_000;

const REMEDY = 'send its orders or results in several messages';

/** What is left to spend on one message. */
export class Budget {
  readonly #outputLimit: number;
  readonly #stepLimit: number;
  #output = 0;
  #steps = 0;

  constructor({ segments }: Message) {
    let characters = 0;
    for (const { text } of segments) characters += text.length;
    const limit = ({ fixed, perSegment, perCharacter }: typeof STEPS): number =>
      Math.round(fixed + perSegment * segments.length + perCharacter * characters);
    this.#outputLimit = limit(OUTPUT_BYTES);
    this.#stepLimit = limit(STEPS);
  }

  /** How many bytes of output have been counted. */
  get output(): number {
    return this.#output;
  }

  /** Starts again, for another pass over the same message. */
  reset(): void {
    this.#output = this.#steps = 0;
  }

  /**
   * Counts one value that a row writes, with the length of its text.
   * @throws BridgeError 104 once the budget is spent.
   */
  spendOnValue(characters: number): void {
    if ((this.#output += BYTES_PER_VALUE + characters) <= this.#outputLimit) return;
    const limit = `the limit of ${this.#outputLimit} bytes for a message of its size`;
    throw new BridgeError(
      104,
      `its resources would be over ${limit} (conversion budget); ${REMEDY}`,
    );
  }

  /**
   * Counts a look at so many segments or repetitions, and at so many characters.
   * @throws BridgeError 104 once the budget is spent.
   */
  spendOnReading(items: number, characters = 0): void {
    if ((this.#steps += items + characters / CHARACTERS_PER_STEP) <= this.#stepLimit) return;
    const limit = `the limit of ${this.#stepLimit} steps for a message of its size`;
    throw new BridgeError(
      104,
      `converting it would be over ${limit} (conversion budget); ${REMEDY}`,
    );
  }

  /**
   * Counts a look at each repetition of a field, before it is split, and gives their number.
   * @throws BridgeError 104 once the budget is spent, or if there are too many.
   */
  spendOnField({ id, occurrence, delimiters }: Segment, field: number, text: string): number {
    let repetitions = 1;
    for (let at = -1; (at = text.indexOf(delimiters.repetition, at + 1)) >= 0;) repetitions++;
    if (repetitions > MAX_REPETITIONS) {
      const reason = `it is over the limit of ${MAX_REPETITIONS} repetitions in one field`;
      throw new BridgeError(104, reason, { segment: id, occurrence, field });
    }
    this.spendOnReading(repetitions, text.length);
    return repetitions;
  }
}
