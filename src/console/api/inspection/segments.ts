/** The filled fields of a segment, under the standard's names. */
import type { Explanation, Field } from '../../../mapping/explain/explanation.js';
import { definitionsAt } from '../../../mapping/explain/fields.js';
import type { Delimiters } from '../../../v2/delimiters.js';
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
const MOST_COMPONENTS_A_PART = 20_000;

/** How many fields, repetitions and components with something in them a text has. */
export function countValues(text: string, { field, repetition, component }: Delimiters): number {
  let count = 0;
  let isInValue = false;
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    const isDelimiter = character === field || character === repetition || character === component;
    if (!isDelimiter && !isInValue) count++;
    isInValue = !isDelimiter;
  }
  return count;
}

/** Makes the views of one part's segments, which share one budget of components. */
export class SegmentViewer {
  #room = MOST_COMPONENTS_A_PART;

  /** @param unread The paths of the fields that no row read. */
  constructor(
    private readonly charset: string,
    private readonly unread: ReadonlySet<string>,
  ) {}

  view(segment: Segment): SegmentView {
    const { id, occurrence, fieldCount } = segment;
    const fields: FieldView[] = [];
    let number = 1;
    for (; number <= Math.min(fieldCount, MOST_FIELDS) && this.#room > 0; number++) {
      const field = this.#field(segment, number);
      if (field.values.length + field.omitted > 0) fields.push(field);
    }
    const label = occurrence > 1 ? `${id}[${occurrence}]` : id;
    return { id, label, fields, omitted: Math.max(0, fieldCount - number + 1) };
  }

  #field(segment: Segment, number: number): FieldView {
    const { id, occurrence, delimiters } = segment;
    const path = fieldPath(id, occurrence, number);
    const name = definitionsAt(segment, [number])[0]?.name ?? '';
    const field = { path, number, name, isUnread: this.unread.has(path) };
    const raw = segment.field(number);
    if (id === 'MSH' && number <= 2) {
      return { ...field, values: [[{ path, text: raw }]], omitted: 0 };
    }
    const values = raw.split(delimiters.repetition, MOST_REPETITIONS).map((repetition, index) => {
      const components = repetition.split(delimiters.component, MOST_COMPONENTS);
      return components.flatMap((component, at): ComponentView[] => {
        if (component === '') return [];
        const text = unescapeText(shorten(component), delimiters, this.charset);
        const whole = `${path}[${index + 1}]`;
        if (components.length === 1) return [{ path: whole, text }];
        const known = definitionsAt(segment, [number, index + 1, at + 1])[1]?.name ?? '';
        return [{ path: `${whole}.${at + 1}`, name: `${at + 1} ${known}`.trim(), text }];
      });
    });
    const shown = values.flat().length;
    this.#room -= shown;
    const omitted = countValues(raw, delimiters) - shown;
    return { ...field, values: values.filter(({ length }) => length > 0), omitted };
  }
}

/** The fields that no row read, with those at the same place in several segments joined. */
export function unreadFields({ unread }: Explanation, message: Message): UnreadField[] {
  const places = new Map<string, UnreadField>();
  for (const field of unread.flatMap(({ fields }) => fields)) {
    const label = field.path.replace(/\[\d+\]/g, '');
    const place = places.get(label) ?? { label, name: field.name, paths: [] };
    const path = pathOf({ ...field, repetition: undefined, component: undefined }, message);
    if (place.paths.at(-1) !== path) place.paths.push(path);
    places.set(label, place);
  }
  return [...places.values()];
}

/** The path of a place, down to its component: `OBX[2]-5[1].2`. */
export function pathOf(place: Field, { segments }: Message): string {
  const { segment, segmentIndex, field, component } = place;
  const repetition = place.repetition ?? (component && 1);
  const path = fieldPath(segment, segments[segmentIndex]?.occurrence ?? 1, field);
  return path + (repetition ? `[${repetition}]` : '') + (component ? `.${component}` : '');
}
