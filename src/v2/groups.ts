/** The shapes that `groupOrders` sorts a message's segments into. */
import type { Segment } from './message.js';

const NONE: readonly Segment[] = [];

/**
 * These segments describe the segment that they follow, so an inner group does not inherit them.
 */
const LOCAL = new Set(['NTE', 'PRT', 'OBX']);

/** Segments that belong together, inside a wider group: an OBX in an order in a patient. */
export class Group {
  #segments?: Map<string, Segment[]>;
  #inner?: Map<Segment, Group>;
  /** Z segments of inner groups: nothing in the standard says how far out one applies. */
  #innerZSegments?: Map<string, Segment[]>;
  readonly #head: readonly Segment[];

  constructor(
    readonly parent: Group | undefined,
    readonly head?: Segment,
  ) {
    this.#head = head === undefined ? NONE : [head];
  }

  /** One group that holds the segments of several, as an order holds those of its tests. */
  static union(groups: readonly Group[]): Group {
    const union = new Group(groups[0]?.parent);
    for (const group of groups) {
      for (const held of [group.#segments, group.#innerZSegments]) {
        for (const segments of held?.values() ?? []) {
          for (const segment of segments) union.add(segment, group.groupOf(segment));
        }
      }
    }
    return union;
  }

  /** `inner` is the group that the segment heads, if it heads one. */
  add(segment: Segment, inner?: Group): void {
    append((this.#segments ??= new Map<string, Segment[]>()), segment);
    if (inner !== undefined) (this.#inner ??= new Map()).set(segment, inner);
    if (!segment.id.startsWith('Z')) return;
    for (let outer = this.parent; outer?.parent !== undefined; outer = outer.parent) {
      append((outer.#innerZSegments ??= new Map<string, Segment[]>()), segment);
    }
  }

  own(id: string): readonly Segment[] {
    return this.head?.id === id ? this.#head : (this.#segments?.get(id) ?? NONE);
  }

  /** The segments of that id in this group, else in the nearest wider one that has any. */
  find(id: string): readonly Segment[] {
    const own = this.own(id);
    if (own.length > 0 || LOCAL.has(id)) return own;
    const inner = this.#innerZSegments?.get(id);
    if (inner !== undefined) return inner;
    for (let outer = this.parent; outer !== undefined; outer = outer.parent) {
      const found = outer.own(id);
      if (found.length > 0) return found;
    }
    return NONE;
  }

  /**
   * The group that starts at one of the segments that `find` gives: that segment and its own parts.
   */
  groupOf(segment: Segment): Group {
    if (segment === this.head) return this;
    return this.#inner?.get(segment) ?? new Group(this, segment);
  }

  /** The same segments under another parent. One specimen can belong to several orders. */
  within(parent: Group): Group {
    const view = new Group(parent, this.head);
    view.#segments = this.#segments;
    view.#inner = this.#inner;
    return view;
  }

  /** Its own segments, without those of inner groups. */
  segments(): Segment[] {
    return [...this.#head, ...[...(this.#segments?.values() ?? [])].flat()];
  }
}

function append(index: Map<string, Segment[]>, segment: Segment): void {
  const segments = index.get(segment.id);
  if (segments === undefined) index.set(segment.id, [segment]);
  else segments.push(segment);
}

/** An OBX with its notes and participants. */
export class ObservationGroup extends Group {
  constructor(
    parent: Group,
    head: Segment,
    /** The specimen that it came after. */
    readonly specimen?: Group,
  ) {
    super(parent, head);
  }
}

/** One ORC with its detail. It always has an ORC: a missing one is implied. */
export class OrderGroup extends Group {
  readonly observations: ObservationGroup[] = [];
  /** OBX that stand outside any order (vital signs, earlier results) and inform this one. */
  readonly background: ObservationGroup[] = [];
  readonly specimens: Group[] = [];
  /** The message had no ORC for it. */
  implied = false;

  constructor(
    parent: Group,
    readonly patient: Group,
  ) {
    super(parent);
  }
}
