/** The filled fields of a segment, under the standard's names. */
import type { Explanation, Field } from '../../../mapping/explain/explanation.js';
import { definitionsAt } from '../../../mapping/explain/fields.js';
import { unescapeText } from '../../../v2/escape.js';
import type { Message, Segment } from '../../../v2/message.js';
import { fieldPath, shorten } from '../views.js';

// Far past the standard, and there only so that no message can make a page too large to show.
const MOST_FIELDS = 200;
const MOST_REPETITIONS = 50;
const MOST_COMPONENTS = 50;
const MOST_UNREAD = 200;

interface Piece {
  readonly path: string;
  /** Absent where the piece is the whole repetition. */
  readonly name?: string;
  readonly text: string;
}

interface FieldView {
  readonly path: string;
  readonly number: number;
  readonly name: string;
  /** No row read it, or some part of it. */
  readonly isUnread: boolean;
  /** The components of each repetition. */
  readonly values: Piece[][];
  readonly omitted: number;
}

export interface SegmentView {
  readonly id: string;
  readonly label: string;
  readonly fields: FieldView[];
  readonly omitted: number;
  /** It belongs to an earlier part of a long message. */
  readonly isContext?: boolean;
}

/** One place, such as `OBX-15.2`, in all the segments of its kind. */
export interface UnreadField {
  readonly label: string;
  readonly name: string;
  /** Of the fields that hold it. */
  readonly paths: string[];
}

export function segmentView(
  segment: Segment,
  charset: string,
  unread: ReadonlySet<string>,
): SegmentView {
  const { id, occurrence, fieldCount } = segment;
  const fields: FieldView[] = [];
  for (let number = 1; number <= Math.min(fieldCount, MOST_FIELDS); number++) {
    const field = fieldView(segment, number, charset);
    if (field.values.length > 0) fields.push({ ...field, isUnread: unread.has(field.path) });
  }
  const label = occurrence > 1 ? `${id}[${occurrence}]` : id;
  return { id, label, fields, omitted: Math.max(0, fieldCount - MOST_FIELDS) };
}

function fieldView(segment: Segment, number: number, charset: string): Omit<FieldView, 'isUnread'> {
  const { id, occurrence, delimiters } = segment;
  const path = fieldPath(id, occurrence, number);
  const name = definitionsAt(segment, [number])[0]?.name ?? '';
  const raw = segment.field(number);
  if (id === 'MSH' && number <= 2) {
    return { path, number, name, values: [[{ path, text: raw }]], omitted: 0 };
  }
  const repetitions = raw.split(delimiters.repetition);
  const values = repetitions.slice(0, MOST_REPETITIONS).map((repetition, index) => {
    const components = repetition.split(delimiters.component, MOST_COMPONENTS);
    return components.flatMap((component, at): Piece[] => {
      if (component === '') return [];
      const text = unescapeText(shorten(component), delimiters, charset);
      const whole = `${path}[${index + 1}]`;
      if (components.length === 1) return [{ path: whole, text }];
      const known = definitionsAt(segment, [number, index + 1, at + 1])[1]?.name ?? '';
      return [{ path: `${whole}.${at + 1}`, name: `${at + 1} ${known}`.trim(), text }];
    });
  });
  const omitted = Math.max(0, repetitions.length - MOST_REPETITIONS);
  return { path, number, name, values: values.filter(({ length }) => length > 0), omitted };
}

export function unreadFields({ unread }: Explanation, message: Message): UnreadField[] {
  const places = new Map<string, UnreadField>();
  for (const field of unread.flatMap(({ fields }) => fields)) {
    const label = field.path.replace(/\[\d+\]/g, '');
    const place = places.get(label) ?? { label, name: field.name, paths: [] };
    const path = pathOf({ ...field, repetition: undefined, component: undefined }, message);
    if (place.paths.at(-1) !== path) place.paths.push(path);
    places.set(label, place);
  }
  return [...places.values()].slice(0, MOST_UNREAD);
}

/** As far down as the pieces go: `OBX[2]-5[1].2`. */
export function pathOf(place: Field, { segments }: Message): string {
  const { segment, segmentIndex, field, component } = place;
  const repetition = place.repetition ?? (component && 1);
  const path = fieldPath(segment, segments[segmentIndex]?.occurrence ?? 1, field);
  return path + (repetition ? `[${repetition}]` : '') + (component ? `.${component}` : '');
}
