/** The filled fields of a segment, under the standard's names. */
import type { Explanation, Field } from '../../../mapping/explain/explanation.js';
import { definitionsAt } from '../../../mapping/explain/fields.js';
import { unescapeText } from '../../../v2/escape.js';
import type { Message, Segment } from '../../../v2/message.js';
import type {
  ComponentView,
  FieldView,
  SegmentView,
  UnreadField,
} from '../../routes/inspection.js';
import { fieldPath, shorten } from '../views.js';

// These are far past the standard. They only keep a message from making a page too large to show.
const MOST_FIELDS = 200;
const MOST_REPETITIONS = 50;
const MOST_COMPONENTS = 50;
const MOST_UNREAD = 200;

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
    return components.flatMap((component, at): ComponentView[] => {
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

/** The path of a place, down to its component: `OBX[2]-5[1].2`. */
export function pathOf(place: Field, { segments }: Message): string {
  const { segment, segmentIndex, field, component } = place;
  const repetition = place.repetition ?? (component && 1);
  const path = fieldPath(segment, segments[segmentIndex]?.occurrence ?? 1, field);
  return path + (repetition ? `[${repetition}]` : '') + (component ? `.${component}` : '');
}
