/** Puts one value of a row in the field that the row reads. */
import { isLocalSystem } from '../../fhir/local-identifiers.js';
import type { Element, Value } from '../../fhir/resource.js';
import type { CodeMap } from '../code-map.js';
import type { Fill, Input, ReadProducer, Reader, Row } from '../plan.js';
import { agrees, itemsOf } from './items.js';
import { firstText, isSame, type Part } from './part.js';
import type { WriteCursor, Slot } from './write-cursor.js';
import { primitivePart } from './primitives.js';

/** Runs the table of a data type, or of a linked resource, into the cursor's slot. */
type Compose = (
  reader: Extract<Reader, { table: unknown }>,
  value: Value,
  cursor: WriteCursor,
) => boolean;

/** The most that an ST is sure to hold. */
const LONGEST_STRING = 199;
const codesFound = new WeakMap<CodeMap, Map<string, string | undefined>>();
const MOST_CODES_KEPT = 1000;

/** Writes the values of the rows that read fields. */
export class FieldWriter {
  constructor(private readonly compose: Compose) {}

  /** `position` counts the items that the row has written before this one. */
  write(
    row: Row,
    producer: ReadProducer,
    value: Value,
    cursor: WriteCursor,
    position: number,
  ): boolean {
    const isList = row.anchor.element.repeats;
    const isOwnChoice = producer.back !== producer.source;
    let isFirst = true;
    for (const { paths, all } of producer.back) {
      const inputs = paths.filter(({ path }) => cursor.reaches(path));
      const [first] = inputs;
      if (first === undefined) continue;
      if (isFirst && !isList && this.#isImplied(producer, first, value, cursor)) return true;
      isFirst = false;
      const pieces = all ? piecesOf(value, producer.join, inputs) : undefined;
      if (pieces !== undefined) {
        cursor.undoLog.score++;
        return inputs.every(({ path }, n) => cursor.write(path, { text: pieces[n] ?? '' }));
      }

      // With "a + b", each field takes one item of a list and the last takes the rest.
      // Fields that are alternatives to each other all take the same item.
      const spread = all && !cursor.repeatsAt(first.path) && producer.join === undefined;
      const chosen = all ? [spread ? (inputs[position] ?? inputs.at(-1) ?? first) : first] : inputs;
      const isOverflow = spread && position >= inputs.length;
      let converted = false;
      const written = cursor.undoLog.attempt(() => {
        const results = chosen.map((input) => {
          const part = this.#partFor(input, value, cursor, producer);
          converted ||= part !== undefined;
          if (part === undefined) return false;
          if (isOverflow) return cursor.extend(input.path, ` ${firstText(part)}`);
          if (place(input, part, cursor, isList, producer.join)) return true;
          return position > 0 && inputs.length > 1 && addNumber(row, input, part, cursor);
        });
        return results[0] === true;
      });
      // A row's later sources are fallbacks for reading. A value that clashes in the first is not
      // moved to them.
      if (written || (converted && !isOwnChoice)) return written;
    }
    return false;
  }

  /**
   * Whether a fallback in the same segment already holds the value, so that the field can stay
   * empty.
   */
  #isImplied(producer: ReadProducer, first: Input, value: Value, cursor: WriteCursor): boolean {
    if (producer.back.length < 2 || cursor.read(first.path) !== undefined) return false;
    const holder = ({ path }: Input): unknown =>
      path.kind === 'field' && cursor.builder.holderOf(path.name);
    const says = (input: Input): boolean => {
      if (input.reader.kind !== 'codes' && input.reader.kind !== 'primitive') return false;
      const held = cursor.read(input.path);
      return (
        held !== undefined &&
        (input.path.kind === 'variable' || holder(input) === holder(first)) &&
        cursor.undoLog.attempt(() => isSame(held, this.#partFor(input, value, cursor, producer)))
      );
    };
    return producer.back.some(({ paths }) => paths.some(says));
  }

  #partFor(
    { path, reader }: Input,
    value: Value,
    cursor: WriteCursor,
    producer: ReadProducer,
  ): Part | undefined {
    if (reader.kind === 'primitive') {
      cursor.undoLog.score += producer.join === undefined && needsLines(value) ? 0.5 : 1;
      return primitivePart(reader.name, value, cursor.read(path));
    }
    if (reader.kind === 'codes') {
      const text = codeFor(reader.codes, value);
      cursor.undoLog.score++;
      return text === undefined ? undefined : { text };
    }
    const slot: Slot = { part: undefined };
    const inside = cursor.into(slot, producer.system);
    if (!this.compose(reader, value, inside) || !inside.satisfy(reader.table.when))
      return undefined;
    const isPlain = path.type !== '' && !path.composite && path.component + path.field > 0;
    return isPlain && firstText(slot.part) !== '' ? { text: firstText(slot.part) } : slot.part;
  }
}

/**
 * Splits a text that was joined from components. With a piece missing it cannot be split, since
 * nothing tells which.
 */
function piecesOf(
  value: Value,
  join: string | undefined,
  inputs: readonly Input[],
): string[] | undefined {
  if (!join || typeof value !== 'string' || inputs.length < 2) return undefined;
  if (inputs.some(({ path }) => path.kind !== 'part')) return undefined;
  const pieces = value.split(join);
  return pieces.length === inputs.length && !pieces.includes('') ? pieces : undefined;
}

/**
 * Whether a text needs a type that is read as lines (TX): it is long, or has line breaks or outer
 * spaces.
 */
function needsLines(value: Value): boolean {
  return typeof value === 'string' && (value.length > LONGEST_STRING || /^\s|\n|\s$/.test(value));
}

/**
 * The v2 code for a value. It is cached, because the same few systems would be tried against every
 * pattern.
 */
function codeFor(codes: CodeMap, value: Value): string | undefined {
  if (typeof value !== 'string') return codes.codeFor(value);
  if (isLocalSystem(value)) return undefined;
  let found = codesFound.get(codes);
  if (found === undefined || found.size > MOST_CODES_KEPT)
    codesFound.set(codes, (found = new Map<string, string | undefined>()));
  if (!found.has(value)) found.set(value, codes.codeFor(value));
  return found.get(value);
}

function place(
  { path }: Input,
  part: Part,
  cursor: WriteCursor,
  isList: boolean,
  join?: string,
): boolean {
  if (!cursor.repeatsAt(path)) return cursor.write(path, part);
  if (join !== '\n') return isList ? cursor.append(path, [part]) : cursor.write(path, part);
  const lines = firstText(part)
    .split('\n')
    .map((text) => ({ text }));
  return cursor.read(path) === undefined && cursor.append(path, lines, true);
}

/**
 * An order with two filler numbers has them as repetitions, as some laboratories send them.
 * A receiver that expects one ignores the second.
 */
function addNumber(row: Row, { path }: Input, part: Part, cursor: WriteCursor): boolean {
  if (row.anchor.element.type !== 'Identifier' || path.component > 0) return false;
  return firstText(cursor.read(path)) !== firstText(part) && cursor.append(path, [part]);
}

/** Writes the first code that gives every row its value. A code that the element has itself wins. */
export function writeJointCode(rows: readonly Row[], element: Element, cursor: WriteCursor): void {
  const lookUps = rows.flatMap((row) => {
    const inputs =
      row.producer.kind === 'read' ? row.producer.back.flatMap(({ paths }) => paths) : [];
    const { path, reader } = inputs.find((input) => cursor.reaches(input.path)) ?? {};
    const value = itemsOf(row, element)[0]?.values[0];
    return path && reader?.kind === 'codes' ? [{ path, codes: reader.codes, value }] : [];
  });
  const [first] = lookUps;
  const text = first?.codes.rows.find(({ code }) =>
    lookUps.every(({ codes, value }) => agrees(codes.lookUp(code), value)),
  )?.code;
  if (first && text && cursor.write(first.path, { text, weak: true })) cursor.undoLog.score++;
}

/** Fills an empty field as a table's own `back` says. */
export function writeFill({ path, when, value }: Fill, cursor: WriteCursor): void {
  if (!cursor.reaches(path) || cursor.read(path) !== undefined || !cursor.holds(when)) return;
  if (typeof value === 'string') return void cursor.write(path, { text: value });
  const paths = value.from.flatMap((alternative) => alternative.paths);
  const source = paths.map((each) => cursor.read(each)).find(Boolean);
  const code = source && value.codes?.lookUp(firstText(source));
  const part = value.codes === undefined ? source : typeof code === 'string' && { text: code };
  if (part) cursor.write(path, part);
}
