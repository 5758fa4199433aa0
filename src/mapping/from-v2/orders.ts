/** Sorts a message's order groups into orders: groups with the same number are one order. */
import type { Identifier, OrderNumbers } from '../../ledger/facts.js';
import type { Group, OrderGroup } from '../../v2/groups.js';

/** An order group with the numbers that say which order it is about. */
export interface NumberedGroup extends OrderNumbers {
  readonly group: OrderGroup;
  /** The same for the groups of one patient, even where the PID is repeated before each. */
  readonly patient: string | Group;
  /** With no number of its own, it belongs to the order before it. */
  readonly continues: boolean;
  /** It has no ORC, and its OBR repeats the numbers of the OBR before it. */
  readonly repeatsNumbers: boolean;
  /** The code of a test that a filler adds with SN. That is an order of its own, whatever its number. */
  readonly addedTest: string | undefined;
}

/** The groups of one order, with its numbers. */
export interface Gathered<T> {
  placer?: Identifier;
  filler?: Identifier;
  readonly otherFillers: Identifier[];
  readonly members: T[];
}

/** The orders that the groups are about, in the order in which each is first named. */
export function gatherOrders<T extends NumberedGroup>(groups: readonly T[]): Gathered<T>[] {
  const orders: Gathered<T>[] = [];
  const patients = new Map<string | Group, PatientOrders<T>>();
  for (const member of groups) {
    const known = patients.get(member.patient) ?? new PatientOrders<T>();
    patients.set(member.patient, known);
    if (member.repeatsNumbers && known.latest !== undefined) {
      known.latest.members.push(member);
      continue;
    }
    let order = known.find(member);
    if (order === undefined) orders.push((order = { otherFillers: [], members: [] }));
    known.add(order, member);
  }
  return orders;
}

class PatientOrders<T extends NumberedGroup> {
  readonly #byPlacer = new NumberIndex<Gathered<T>>();
  readonly #byFiller = new NumberIndex<Gathered<T>>();
  latest: Gathered<T> | undefined;

  /** Two placer numbers under one filler number (an accession, say) are still two orders. */
  find({ placer, filler, continues, addedTest }: T): Gathered<T> | undefined {
    if (placer === undefined && filler === undefined) return continues ? this.latest : undefined;
    const placed = placer && this.#byPlacer.get(placer);
    if (placed !== undefined) return placed;
    const filled = filler && this.#byFiller.get(filler);
    if (addedTest && addedTest !== filled?.members[0]?.addedTest) return undefined;
    return placer === undefined || filled?.placer === undefined ? filled : undefined;
  }

  add(order: Gathered<T>, member: T): void {
    const { placer, filler } = member;
    order.members.push(member);
    this.latest = order;
    if (placer !== undefined) this.#byPlacer.set((order.placer ??= placer), order);
    if (filler === undefined || this.#byFiller.get(filler) === order) return;
    this.#byFiller.set(filler, order);
    if (order.filler === undefined) order.filler = filler;
    else if (order.filler.value !== filler.value) order.otherFillers.push(filler);
  }
}

/** Within one message, a number that names no authority is the same as one that does. */
class NumberIndex<T> {
  readonly #byValue = new Map<string, Map<string, T>>();

  get(number: Identifier): T | undefined {
    const byAuthority = this.#byValue.get(number.value);
    if (byAuthority === undefined) return undefined;
    const names = namesOf(number);
    if (names.length === 0) return byAuthority.values().next().value;
    return [...names, ''].map((name) => byAuthority.get(name)).find((each) => each !== undefined);
  }

  set(number: Identifier, item: T): void {
    const byAuthority = this.#byValue.get(number.value) ?? new Map<string, T>();
    this.#byValue.set(number.value, byAuthority);
    const names = namesOf(number);
    for (const name of names.length === 0 ? [''] : names) byAuthority.set(name, item);
  }
}

function namesOf({ authority }: Identifier): string[] {
  return [authority.universalId, authority.name.toUpperCase()].filter(Boolean);
}
