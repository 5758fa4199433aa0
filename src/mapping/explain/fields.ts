/** Gives places in a message their paths and their names. */
import { piece } from '../../v2/delimiters.js';
import { componentInfo, fieldInfo } from '../../v2/dictionary.js';
import type { Message, Segment } from '../../v2/message.js';
import type { Cursor } from '../from-v2/cursor.js';
import type { Field } from './explanation.js';

/** Field, repetition, component and subcomponent, as far down as the place goes. */
export type PlaceNumbers = readonly [number, ...number[]];

/** The numbers of the place that a cursor is at. */
export function numbersOf({ field, repetition, component, subcomponent }: Cursor): PlaceNumbers {
  return [field, repetition, ...[component, subcomponent].filter((number) => number > 0)];
}

/** Describes the places of one message. */
export class Fields {
  readonly #indexes: ReadonlyMap<Segment, number>;
  readonly #repetitions = new Map<Segment, string[][]>();

  constructor(message: Message) {
    this.#indexes = new Map(message.segments.map((segment, index) => [segment, index]));
  }

  /** Each place once. A variable has none, and neither has the ORC that a lone OBR implies. */
  of(cursors: readonly Cursor[]): Field[] {
    const fields = new Map<string, Field>();
    for (const cursor of cursors) {
      if (cursor.segment === undefined || !this.#indexes.has(cursor.segment)) continue;
      const field = this.at(cursor.segment, this.#shortest(cursor.segment, cursor), cursor.raw);
      fields.set(field.path, field);
    }
    return [...fields.values()];
  }

  at(segment: Segment, numbers: PlaceNumbers, text: string): Field {
    const [field, repetition, component, subcomponent] = numbers;
    const parts = numbers.slice(2);
    const head = `${segment.id}${nth(segment.occurrence)}-${field}${nth(repetition)}`;
    return {
      path: [head, ...parts].join('.'),
      segmentIndex: this.#indexes.get(segment) ?? 0,
      segment: segment.id,
      field,
      ...(repetition !== undefined && { repetition }),
      ...(component !== undefined && { component }),
      ...(subcomponent !== undefined && { subcomponent }),
      name: definitionsAt(segment, numbers)
        .map(({ name }) => name)
        .join(' › '),
      text,
    };
  }

  /** The text of one repetition. Each field is split once, however many it has. */
  repetition(segment: Segment, field: number, repetition: number): string {
    const fields = this.#repetitions.get(segment) ?? [];
    this.#repetitions.set(segment, fields);
    fields[field] ??= segment.field(field).split(segment.delimiters.repetition);
    return fields[field][repetition - 1] ?? '';
  }

  /** `PID-5.1`, and not `PID-5.1.1`, where the component has no subcomponents. */
  #shortest(segment: Segment, cursor: Cursor): PlaceNumbers {
    const { field, repetition, component, subcomponent, raw } = cursor;
    if (subcomponent !== 1) return numbersOf(cursor);
    const whole = this.repetition(segment, field, repetition);
    const isAll = piece(whole, segment.delimiters.component, component) === raw;
    return isAll ? [field, repetition, component] : numbersOf(cursor);
  }
}

/** The standard's name and type of the field, and of each part on the way down that it knows. */
export function definitionsAt(
  segment: Segment,
  [field, , ...parts]: PlaceNumbers,
): { name: string; type: string }[] {
  const info = fieldInfo(segment.id, field);
  if (info === undefined) return [];
  // OBX-2 gives the type of OBX-5.
  let type = info.type === 'VARIES' ? segment.field(2).trim().toUpperCase() : info.type;
  const definitions = [{ name: info.name, type }];
  for (const n of parts) {
    const part = componentInfo(type, n);
    if (part === undefined) break;
    definitions.push(part);
    type = part.type;
  }
  return definitions;
}

function nth(number = 1): string {
  return number > 1 ? `[${number}]` : '';
}
