/** Finds what a message holds and no row read, down to the subcomponent. */
import { fieldInfo } from '../../v2/dictionary.js';
import type { Message, Segment } from '../../v2/message.js';
import type { Cursor } from '../from-v2/cursor.js';
import type { CompiledTables } from '../plan.js';
import type { Field, UnreadSegment } from './explanation.js';
import { definitionsAt, numbersOf, type Fields, type PlaceNumbers } from './fields.js';
import { redundancyOf, type Redundancy } from './redundancy.js';

/** Up to this field, MSH is about routing and encoding, and not about the orders. */
const LAST_OF_ENVELOPE = 21;
const SEPARATORS = ['repetition', 'component', 'subcomponent'] as const;

/** The filled places of a message that are not among those that were `read`, by segment. */
export function findUnread(
  plan: CompiledTables,
  message: Message,
  read: readonly Cursor[],
  fields: Fields,
): UnreadSegment[] {
  const search = new Search(redundancyOf(plan), fields, read);
  return message.segments.flatMap((segment, segmentIndex) => {
    const unread = search.unreadIn(segment);
    const whole = segment !== message.header && !search.hasRead(segment);
    return unread.length === 0
      ? []
      : [{ segmentIndex, segment: segment.id, whole, fields: unread }];
  });
}

/** By a place's numbers after the field's: whether all of it was read, or something inside it. */
type Marks = Map<string, 'all' | 'part'>;

class Search {
  /** The fields of each segment that rows read in. */
  readonly #touched = new Map<Segment, Map<number, Marks>>();
  /** By a field's name, then its text. What is read once need not be read where it is repeated. */
  readonly #byText = new Map<string, Map<string, Marks>>();
  /** Components that were read, by `partKey`. One doctor in two fields is made only once. */
  readonly #parts = new Set<string | undefined>();

  constructor(
    private readonly redundancy: Redundancy,
    private readonly fields: Fields,
    read: readonly Cursor[],
  ) {
    for (const cursor of read) this.#mark(cursor);
  }

  hasRead(segment: Segment): boolean {
    return this.#touched.has(segment);
  }

  unreadIn(segment: Segment): Field[] {
    const [first, shift] = segment.id === 'MSH' ? [LAST_OF_ENVELOPE + 1, 1] : [1, 0];
    return segment.text.split(segment.delimiters.field).flatMap((text, index) => {
      const field = index + shift;
      if (field < first || !hasContent(text, segment) || this.#isStructural(segment, field))
        return [];
      const own = this.#touched.get(segment)?.get(field);
      const twins = this.#twinsOf(segment, field);
      // A copy of a field that was read is skipped. Its unread parts are listed at the original.
      if (own === undefined && twins.length > 0) return [];
      return this.#unreadAt(segment, [field], text.trim(), own ? [own, ...twins] : []);
    });
  }

  #mark(cursor: Cursor): void {
    const { segment } = cursor;
    if (segment === undefined) return;
    const [field, ...parts] = numbersOf(cursor);
    const marks = entryOf(entryOf(this.#touched, segment), field, () =>
      // Two results with equal values are still two results, so OBX-5 shares no marks.
      fieldInfo(segment.id, field)?.type === 'VARIES'
        ? new Map()
        : entryOf(entryOf(this.#byText, `${segment.id}-${field}`), segment.field(field)),
    );
    this.#parts.add(this.#partKey(segment, [field, ...parts]));
    this.#parts.add(this.#partKey(segment, [field, ...parts.slice(0, 2)]));
    marks.set(parts.join(), 'all');
    for (let depth = 0; depth < parts.length; depth++) {
      const above = parts.slice(0, depth).join();
      if (!marks.has(above)) marks.set(above, 'part');
    }
  }

  #isStructural(segment: Segment, field: number): boolean {
    // MSA-1 is about the exchange, as MSH is. The bridge acts on it, with no row.
    if (field === 1 && (segment.id === 'MSA' || fieldInfo(segment.id, 1)?.type === 'SI'))
      return true;
    return this.redundancy.selectors.has(`${segment.id}-${field}`) && this.hasRead(segment);
  }

  #twinsOf(segment: Segment, field: number): Marks[] {
    const twins = [...(this.redundancy.twins.get(`${segment.id}-${field}`) ?? [])];
    return twins.flatMap((twin) => this.#byText.get(twin)?.get(segment.field(field)) ?? []);
  }

  #unreadAt(
    segment: Segment,
    numbers: PlaceNumbers,
    text: string,
    marks: readonly Marks[],
  ): Field[] {
    const found = marks.map((each) => each.get(numbers.slice(1).join()));
    if (found.includes('all') || !hasContent(text, segment)) return [];
    const separator = SEPARATORS[numbers.length - 1];
    if (!found.includes('part') || separator === undefined) {
      const key = this.#partKey(segment, numbers);
      const isRepeat = key !== undefined && this.#parts.has(key);
      return isRepeat || this.#isDerived(segment, numbers)
        ? []
        : [this.fields.at(segment, numbers, text)];
    }
    const seen = new Set<string>();
    return text.split(segment.delimiters[separator]).flatMap((part, index) => {
      const isRepeat = separator === 'repetition' && seen.has(part);
      seen.add(part);
      return isRepeat ? [] : this.#unreadAt(segment, [...numbers, index + 1], part, marks);
    });
  }

  #isDerived(segment: Segment, numbers: PlaceNumbers): boolean {
    const type = definitionsAt(segment, numbers)[numbers.length - 3]?.type;
    return this.redundancy.derived.has(`${type}.${numbers.at(-1)}`);
  }

  /** A key that is the same for a component of equal values of one type, in whichever field. */
  #partKey(segment: Segment, [field, repetition = 1, ...parts]: PlaceNumbers): string | undefined {
    const type = fieldInfo(segment.id, field)?.type ?? 'VARIES';
    if (parts.length === 0 || type === 'VARIES') return undefined;
    return `${type}.${parts.join('.')} ${this.fields.repetition(segment, field, repetition)}`;
  }
}

/** Whether a text has more than separators and spaces. */
function hasContent(text: string, { delimiters }: Segment): boolean {
  for (const character of text) {
    const isSeparator = SEPARATORS.some((name) => delimiters[name] === character);
    if (!isSeparator && character.trim() !== '') return true;
  }
  return false;
}

function entryOf<K, K2, V>(
  map: Map<K, Map<K2, V>>,
  key: K,
  make = (): Map<K2, V> => new Map(),
): Map<K2, V> {
  const entry = map.get(key) ?? make();
  map.set(key, entry);
  return entry;
}
