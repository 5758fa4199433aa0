/** Records which row wrote each value of a conversion, and from which fields. */
import type { Element, Value } from '../../fhir/resource.js';
import { isElement, isResource, listOf } from '../../fhir/values.js';
import type { Cursor } from '../from-v2/cursor.js';
import type { Trace } from '../from-v2/run.js';
import type { Scope } from '../from-v2/scope.js';
import type { Path, Row } from '../plan.js';
import type { OverlayWatcher } from './idle-rows.js';

/** One value that a row put in an element. */
export interface Write {
  readonly row: Row;
  readonly value: Value | undefined;
  /** What the row was given. It has no segment where that was a variable. */
  readonly from: Cursor | undefined;
  /** The very places that became the value; for a fixed one, those that its condition matched. */
  readonly cursors: readonly Cursor[];
}

/** The trace that `explain` runs a message under. */
export class Recorder implements Trace {
  /** The values that reached a resource through a variable. */
  readonly inVariables: Cursor[] = [];
  readonly #writes = new WeakMap<Element, Map<string, Write[]>>();
  readonly #consulted: Cursor[] = [];
  /** Read since the last write. */
  #recent: Cursor[] = [];

  constructor(private readonly overlay: OverlayWatcher) {}

  /** What has been read since the last call, other than as the value of an element. */
  takeConsulted(): Cursor[] {
    return [...this.#consulted.splice(0), ...this.#recent.splice(0)];
  }

  gaveNothing(row: Row, scope: Scope, rival?: Row): void {
    this.overlay.gaveNothing(row, scope, rival);
  }

  read(cursor: Cursor): void {
    if (!cursor.literal) this.#recent.push(cursor);
  }

  readIntoVariable(cursor: Cursor): void {
    if (!cursor.literal) this.inVariables.push(cursor);
  }

  wrote(holder: Element, name: string, index: number | undefined, row: Row, from?: Cursor): void {
    const value = index === undefined ? holder[name] : (holder[name] as Value[])[index];
    const cursors = this.#sourcesOf(row, from);
    this.overlay.gave(row);
    this.#listOf(holder, name).push({ row, value, from, cursors });
    for (const cursor of this.#recent) this.#consulted.push(cursor);
    this.#recent = [];
  }

  copied(from: Element, to: Element): void {
    for (const [name, writes] of this.#writes.get(from) ?? []) {
      const list = this.#listOf(to, name);
      for (const write of writes) list.push(write);
    }
    if (isResource(to)) this.#markRepeatsRead(from, to);
  }

  /** Whether rows filled this element part by part, rather than one row giving it whole. */
  isBuilt(holder: Element): boolean {
    return this.#writes.has(holder);
  }

  /**
   * The write that gave an element its value. A value may have been overwritten, so it is compared.
   */
  writeOf(holder: Element, name: string, index: number, value: Value): Write | undefined {
    const writes = this.#writes.get(holder)?.get(name) ?? [];
    const likely = writes[index];
    return likely?.value === value ? likely : writes.find((write) => write.value === value);
  }

  /** Counts as read the values of a later mention of a resource that equal those of the first. */
  #markRepeatsRead(later: Element, held: Element): void {
    for (const name of Object.keys(later)) {
      const standing = listOf(held[name]);
      for (const [index, value] of listOf(later[name]).entries()) {
        if (!isElement(value)) {
          const cursors = this.writeOf(later, name, index, value)?.cursors ?? [];
          if (standing.includes(value)) for (const each of cursors) this.#consulted.push(each);
        } else if (!('reference' in value)) {
          for (const other of standing.filter(isElement)) this.#markRepeatsRead(value, other);
        }
      }
    }
  }

  /** Picks, from the fields read since the last write, those that became this value. */
  #sourcesOf({ producer, when }: Row, from: Cursor | undefined): Cursor[] {
    if (producer.kind === 'constant') {
      const paths = when?.flat().map(({ path }) => path) ?? [];
      return this.#recent.filter((cursor) => paths.some((path) => isOn(cursor, path)));
    }
    if (producer.kind !== 'read' || from?.segment === undefined) return [];
    const inputs = producer.source.flatMap(({ paths }) => paths);
    if (producer.join !== undefined) {
      const isPart = (cursor: Cursor): boolean =>
        inputs.some(({ path }) =>
          path.kind === 'part' ? isSameField(cursor, from) : isOn(cursor, path),
        );
      const parts = this.#recent.filter(isPart);
      this.#recent = this.#recent.filter((cursor) => !isPart(cursor));
      return parts;
    }
    const kind = inputs[0]?.reader.kind;
    const last = this.#recent.at(-1);
    const isValue = (kind === 'primitive' || kind === 'codes') && last && isSameField(last, from);
    return isValue ? this.#recent.splice(-1) : [];
  }

  #listOf(holder: Element, name: string): Write[] {
    const byName = this.#writes.get(holder) ?? new Map<string, Write[]>();
    const list = byName.get(name) ?? [];
    this.#writes.set(holder, byName.set(name, list));
    return list;
  }
}

function isOn({ segment, field }: Cursor, path: Path): boolean {
  return segment?.id === path.name && field === path.field;
}

function isSameField(a: Cursor, b: Cursor): boolean {
  return a.segment === b.segment && a.field === b.field;
}
