/** A message while it is being written: segments in the groups that its structure gives. */
import { STANDARD_DELIMITERS } from '../../v2/delimiters.js';
import { fieldInfo } from '../../v2/dictionary.js';
import type { CodeMap } from '../code-map.js';
import type { Path } from '../plan.js';
import type { VersionLimits } from './version-limits.js';
import type { UndoLog } from './undo-log.js';
import { encodePart, firstText, joinFilled, type Part } from './part.js';
import type { Level, Place } from './structure.js';

interface OpenSegment {
  readonly id: string;
  /** The repetitions of each field, by its number. */
  readonly fields: (Part[] | undefined)[];
}

/** One occurrence of a group. */
export class GroupBuilder {
  /** By their id. */
  readonly #segments = new Map<string, OpenSegment[]>();
  readonly #inner: GroupBuilder[] = [];

  constructor(
    readonly level: Level,
    readonly limits: VersionLimits,
    readonly undoLog: UndoLog,
    readonly parent?: GroupBuilder,
    /** For a view of one among several segments of an id: that one. */
    private readonly chosen?: OpenSegment,
  ) {}

  /** The nearest group, from here outwards, with a place for the segment in this version. */
  holderOf(id: string, asGroup = false): GroupBuilder | undefined {
    if (this.limits.fields(id) === 0) return undefined;
    const place = this.#placeOf(id);
    const isHead = this.parent !== undefined && place === this.level[0];
    if (place !== undefined && (asGroup ? !isHead : place.inner === undefined)) return this;
    if (!asGroup && this.chosen?.id === id) return this;
    // Notes and participants are about the segment before them, so they go nowhere else.
    const isLocal = (id === 'NTE' || id === 'PRT') && this.chosen === undefined;
    return isLocal ? undefined : this.parent?.holderOf(id, asGroup);
  }

  /** The segment that a path leads to, if it has been started. */
  find({ name, filterField, filterValue }: Path): OpenSegment | undefined {
    const holder = this.holderOf(name);
    if (holder?.chosen !== undefined) return holder.chosen;
    return holder?.all(name).find((segment) => {
      return filterField === 0 || firstText(segment.fields[filterField]?.[0]) === filterValue;
    });
  }

  /** As `find`, but starts the segment if need be. */
  open(path: Path): OpenSegment | undefined {
    const found = this.find(path);
    const segment = found ?? this.holderOf(path.name)?.start(path.name);
    if (segment !== undefined && found === undefined && path.filterField > 0) {
      segment.fields[path.filterField] = [{ text: path.filterValue }];
    }
    return segment;
  }

  all(id: string): readonly OpenSegment[] {
    return this.#segments.get(id) ?? [];
  }

  /** A view of each segment with this id that has been started, if the segment may repeat here. */
  started(id: string): GroupBuilder[] {
    const holder = this.holderOf(id, true);
    if (holder === undefined || !holder.#placeOf(id)?.repeats) return [];
    return holder.all(id).map((segment) => this.#viewOf(segment));
  }

  /**
   * As `enter`, but the view also reaches this group's own segments. So a new TQ1 of the ORC can
   * still see an RXD's RXR.
   */
  another(id: string): GroupBuilder | undefined {
    const builder = this.enter(id);
    return builder?.chosen === undefined ? builder : this.#viewOf(builder.chosen);
  }

  /** Fills this group's empty fields, but for one, from its sibling's. */
  inherit(sibling: GroupBuilder, except: Path): void {
    const [ours, theirs] = [this.find(except), sibling.find(except)];
    theirs?.fields.forEach((field, n) => {
      if (ours !== undefined && n !== except.field) ours.fields[n] ??= field?.slice();
    });
  }

  start(id: string): OpenSegment {
    const segments = this.#segments.get(id) ?? [];
    this.#segments.set(id, segments);
    return this.undoLog.push(segments, { id, fields: [] });
  }

  /**
   * Starts a segment or group with this id, and returns a view of it. One that cannot repeat is
   * reused.
   */
  enter(id: string): GroupBuilder | undefined {
    const holder = this.holderOf(id, true);
    const place = holder && holder.#placeOf(id);
    if (holder === undefined || place === undefined) return undefined;
    if (place.inner !== undefined) {
      const builder = new GroupBuilder(place.inner, this.limits, this.undoLog, holder);
      return this.undoLog.push(holder.#inner, builder);
    }
    const segment = (place.repeats ? undefined : holder.all(id)[0]) ?? holder.start(id);
    return holder.#viewOf(segment);
  }

  /** The segments after the envelope's, in the structure's order, with their set ids counted. */
  encode(fixed: CodeMap, setId = 1): string[] {
    // A visit or an allergy has its place only after a PID.
    const isBare = this.parent === undefined && this.all('PID').length === 0;
    return this.level.flatMap(({ id, inner, repeats, required }) => {
      if (id === 'MSH' || id === 'MSA' || (isBare && id !== 'ORC')) return [];
      if (inner !== undefined) {
        const builders = this.#inner.filter((builder) => builder.level === inner);
        return builders.flatMap((builder, n) => builder.encode(fixed, n + 1));
      }
      const segments = this.all(id).filter(({ fields }) => id === 'PID' || fields.some(Boolean));
      const isMissing = required && segments.length === 0 && this.holderOf(id) !== undefined;
      return (isMissing ? [{ id, fields: [] }] : segments).map((segment, n) =>
        encode(segment, fixed, repeats ? n + 1 : setId),
      );
    });
  }

  #viewOf(segment: OpenSegment): GroupBuilder {
    return new GroupBuilder([], this.limits, this.undoLog, this, segment);
  }

  #placeOf(id: string): Place | undefined {
    return this.level.find((place) => place.id === id);
  }
}

/** A field's repetitions as escaped text. */
export function encodeField(repetitions: readonly Part[] | undefined): string {
  const texts = repetitions?.map((part) => encodePart(part, STANDARD_DELIMITERS)) ?? [];
  return texts.join(STANDARD_DELIMITERS.repetition);
}

function encode({ id, fields }: OpenSegment, fixed: CodeMap, setId: number): string {
  const texts = Array.from(fields, encodeField);
  texts[0] = id;
  for (const { code, value } of fixed.rows) {
    if (code.startsWith(`${id}-`) && typeof value === 'string')
      texts[Number(code.slice(4))] ||= value;
  }
  if (fieldInfo(id, 1)?.type === 'SI') texts[1] ||= String(setId);
  return joinFilled(
    Array.from(texts, (text = '') => text),
    STANDARD_DELIMITERS.field,
  );
}
