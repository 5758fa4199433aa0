/** Whose data a logged message holds, so that a look at it can be found by patient and by order. */
import { digest } from '../common/digest.js';
import type { LoggedMessage } from '../store/store.js';
import { decodeMessage } from '../v2/decode.js';

const BYTES_READ = 2 ** 16;
const MOST_NUMBERS = 200;

/** The fields whose first component is a number of a patient or of an order, by segment. */
const NUMBER_FIELDS = new Map([
  ['PID', [2, 3, 4]],
  ['MRG', [1, 4]],
  ['ORC', [2, 3]],
  ['OBR', [2, 3]],
]);

/** The subject that stands for a patient's identifier or an order's number, in any case. */
export function numberSubject(number: string): string {
  return digest(20, 'number', number.trim().toUpperCase());
}

/**
 * The subjects for the numbers at the start of a v2 message. They tie a message that was not
 * applied to its patient and order, even to ones that the bridge learns of later. The text is only
 * split, since the message may have been refused because it cannot be parsed.
 */
export function numberSubjectsIn({
  bytes,
  charset,
}: Pick<LoggedMessage, 'bytes' | 'charset'>): string[] {
  const { text } = decodeMessage(
    bytes.subarray(0, BYTES_READ),
    charset || undefined,
    () => undefined,
  );
  const [separator, component = '^', repetition = '~'] = /MSH(...)/.exec(text)?.[1] ?? '';
  if (separator === undefined) return [];
  const numbers = text.split(/[\r\n]+/).flatMap((line) => {
    const fields = line.split(separator, 5);
    const values = NUMBER_FIELDS.get(fields[0] ?? '')?.flatMap(
      (number) => fields[number]?.split(repetition) ?? [],
    );
    return (values ?? []).flatMap((value) => value.split(component, 1)[0] || []);
  });
  return [...new Set(numbers)].slice(0, MOST_NUMBERS).map(numberSubject);
}
