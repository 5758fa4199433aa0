/** Which items of an order set are chosen, and whether its rules allow that. */
import { BridgeError, quote, type Problem } from '../../common/problem.js';
import { suggest } from '../../common/suggest.js';
import { ModulesError } from '../modules/findings.js';
import { allItems, nameOf, type Item } from './definition.js';

/** The items that the user selects and omits, as they were typed. */
export interface Choices {
  /** An item that is named twice is ordered twice. */
  readonly select: readonly string[];
  /** `ITEM`, or `ITEM=REASON` to document why. */
  readonly omit: readonly string[];
}

/** What the choices come to. `documented` are the items that were omitted with a reason. */
export interface Selection {
  /** The chosen items that order something, in the set's order, each as often as it is wanted. */
  readonly chosen: readonly Item[];
  readonly documented: readonly { readonly item: Item; readonly reason: string }[];
}

const WHOLE = ['all', 'all-or-none'];
const ALTERNATIVES = ['exactly-one', 'at-most-one'];

/**
 * Works out which items are ordered.
 * @throws BridgeError that names each item whose rule is broken, and that rule.
 */
export function select(items: readonly Item[], choices: Choices): Selection {
  const selector = new Selector(items, choices);
  const documented = [...selector.omitted].flatMap(([item, reason]) =>
    reason === '' ? [] : { item, reason },
  );
  return { chosen: selector.chosenOf(items), documented };
}

class Selector {
  /** The items that are left out, each with the reason given, or ''. */
  readonly omitted = new Map<Item, string>();
  private readonly named = new Map<Item, number>();
  private readonly chosen = new Set<Item>();
  private readonly problems: Problem[] = [];

  constructor(items: readonly Item[], { select, omit }: Choices) {
    const all = allItems(items);
    for (const item of select.flatMap((names) => itemsNamed(names, all))) {
      this.named.set(item, (this.named.get(item) ?? 0) + 1);
    }
    for (const text of omit) {
      const [name = '', ...reason] = text.split('=');
      this.omitted.set(itemNamed(name, all), reason.join('=').trim());
    }
    this.choose(items, undefined, false);
    this.check(items, undefined);
    if (this.problems.length > 0) throw new ModulesError(this.problems);
  }

  chosenOf(items: readonly Item[]): Item[] {
    return items.flatMap((item) => {
      if (!this.chosen.has(item)) return [];
      const orders = item.items.length === 0 || item.template !== undefined;
      const once = [...(orders ? [item] : []), ...this.chosenOf(item.items)];
      return Array.from({ length: this.named.get(item) ?? 1 }, () => once).flat();
    });
  }

  private isNamedWithin(item: Item): boolean {
    return this.named.has(item) || item.items.some((each) => this.isNamedWithin(each));
  }

  /**
   * Marks the chosen items. Selecting one of several alternatives displaces the one that is
   * prechecked.
   */
  private choose(items: readonly Item[], group: Item | undefined, isWhole: boolean): void {
    const displaces =
      ALTERNATIVES.includes(group?.selection ?? '') &&
      items.some((item) => this.isNamedWithin(item));
    for (const item of items) {
      const isNamed = this.isNamedWithin(item);
      if (this.omitted.has(item) && isNamed) this.refuse(item, 'it is both selected and omitted');
      if (this.omitted.has(item)) continue;
      if (!isNamed && (displaces || (item.precheck === 'no' && !isWhole))) continue;
      const isTaken = isWhole || this.named.has(item) || item.precheck === 'yes';
      this.choose(item.items, item, isTaken && WHOLE.includes(item.selection ?? 'all'));
      if (isTaken || item.items.some((each) => this.chosen.has(each))) this.chosen.add(item);
    }
  }

  private check(items: readonly Item[], group: Item | undefined): void {
    for (const item of items) {
      const times = this.named.get(item) ?? 0;
      if (times > 1 && item.cardinality !== 'multiple') {
        this.refuse(item, `its cardinality is single, but it is selected ${times} times`);
      }
      if (this.chosen.has(item) || this.standsByItself(item, group)) {
        this.checkSelection(item);
        this.check(item.items, item);
      }
      if (!this.chosen.has(item)) this.checkRequired(item);
    }
  }

  /**
   * Whether a group's rules apply though it is not chosen, because it is not one of its parent's
   * options.
   */
  private standsByItself(item: Item, group: Item | undefined): boolean {
    return !group?.selection && item.required === undefined && !this.isDocumented(item);
  }

  private isDocumented(item: Item): boolean {
    return Boolean(this.omitted.get(item));
  }

  private checkRequired(item: Item): void {
    if (item.required === 'must') this.refuse(item, 'it is required (must), and is not selected');
    if (item.required === 'must-unless-documented' && !this.isDocumented(item)) {
      const remedy = `select it, or omit it with a reason, as in "${item.key}=REASON"`;
      this.refuse(item, `it is required (must-unless-documented); ${remedy}`);
    }
  }

  private checkSelection(group: Item): void {
    const { selection, items } = group;
    const isExcused = (item: Item): boolean =>
      item.required === 'must-unless-documented' && this.isDocumented(item);
    const chosen = items.filter((item) => this.chosen.has(item));
    const missing = items.filter((item) => !this.chosen.has(item) && !isExcused(item));
    const refuse = (fact: string): void =>
      this.refuse(group, `its selection behavior is ${selection}, but ${fact}`);
    if (selection === 'all' || (selection === 'all-or-none' && chosen.length > 0)) {
      if (missing.length > 0) refuse(`${keysOf(missing)} not selected`);
    }
    if (ALTERNATIVES.includes(selection ?? '') && chosen.length > 1) {
      refuse(`${keysOf(chosen)} selected`);
    }
    if ((selection === 'exactly-one' || selection === 'one-or-more') && chosen.length === 0) {
      refuse(`none of ${items.map(({ key }) => key).join(', ')} is selected`);
    }
    // A group that is asked for must order something, or it would be dropped in silence.
    const isOpen = selection === 'any' || selection === 'at-most-one';
    const isWanted = this.named.has(group) || (group.required ?? 'could') !== 'could';
    if (isOpen && isWanted && items.length > 0 && chosen.length === 0 && !group.template) {
      refuse(`it is asked for, so select from ${items.map(({ key }) => key).join(', ')}`);
    }
  }

  private refuse(item: Item, reason: string): void {
    this.problems.push({ code: 102, reason: `${nameOf(item)}: ${reason}`, location: {} });
  }
}

function keysOf(items: readonly Item[]): string {
  return `${items.map(({ key }) => key).join(', ')} ${items.length === 1 ? 'is' : 'are'}`;
}

/**
 * Reads a comma-separated list of items. A title may have a comma, so the whole text is tried
 * first.
 */
function itemsNamed(names: string, all: readonly Item[]): Item[] {
  const list = candidatesFor(names, all).length > 0 ? [names] : names.split(/\s*,\s*/);
  return list.map((name) => itemNamed(name, all));
}

function candidatesFor(name: string, all: readonly Item[]): Item[] {
  const ways: ((item: Item) => boolean)[] = [
    ({ key }) => key === name,
    ({ number }) => number === name,
    ({ position }) => position === name,
    ({ title }) => title !== '' && title.toLowerCase() === name.toLowerCase(),
  ];
  return ways.map((way) => all.filter(way)).find(({ length }) => length) ?? [];
}

function itemNamed(name: string, all: readonly Item[]): Item {
  const [item, ...others] = candidatesFor(name, all);
  if (item === undefined) {
    const known = all.flatMap(({ key, title }) => [key, title]);
    throw new BridgeError(103, `the set has no item ${quote(name)}${suggest(name, known)}`);
  }
  if (others.length === 0) return item;
  const positions = [item, ...others].map(({ position }) => position).join(', ');
  throw new BridgeError(205, `${quote(name)} names several items: ${positions}`);
}
