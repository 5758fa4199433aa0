/**
 * The steps of a test: groups that share an order number and a code, and differ in ORC-4, timing,
 * dose or components. A tapering dose and a series of infusion bags are sent so.
 */
import { OPENING_CONTROLS } from './clock.js';
import type { OrderEvent } from './state.js';

/** A test, or one step of a test. Each has a request and a status of its own. */
export interface Test {
  /** The codes that it was ordered under, else first heard of under; the main one first. */
  readonly codes: readonly string[];
  /** Tells it from the other steps of its test. Absent for a first step with no ORC-4. */
  label?: string;
  /** The first step of its test. Absent on that step itself. */
  readonly first?: Test;
}

interface Series {
  readonly all: Test[];
  /** By ORC-4, or '' for the steps that have none. */
  readonly byGroup: Map<string, Test[]>;
  readonly byLabel: Map<string, Test>;
}

/** Finds the step that an event is about: by its ORC-4, else by its position in the message. */
export class Steps {
  /** By the first step. */
  private readonly series = new Map<Test, Series>();
  private groups?: Map<string, Test[]>;

  /** The steps that an event asks for or changes. A step that is not known yet is added. */
  order(first: Test, event: OrderEvent): readonly Test[] {
    const series = this.series.get(first);
    if (series === undefined) return this.begin(first, event);
    const found = this.find(series, event);
    if (found !== undefined) return found;
    const isNew = event.step !== undefined || (event.group && OPENING_CONTROLS.has(event.control));
    return isNew ? [this.add(series, { codes: first.codes, first }, event)] : series.all;
  }

  /** The steps that an answer or a report is about: all of them, unless it says which. */
  mention(first: Test, event: OrderEvent): readonly Test[] {
    const series = this.series.get(first);
    if (series === undefined) return this.begin(first, event);
    const found = this.find(series, event);
    if (found !== undefined || event.step === undefined) return found ?? series.all;
    return [this.add(series, { codes: first.codes, first }, event)];
  }

  /** For an ORC with no detail: the steps with its ORC-4, where that tells steps apart. */
  inGroup(group: string | undefined): readonly Test[] | undefined {
    if (group === undefined) return undefined;
    if (this.groups === undefined) {
      this.groups = new Map();
      const series = [...this.series.values()];
      if (!series.some(({ byGroup }) => byGroup.size > 1)) return undefined;
      for (const [name, steps] of series.flatMap(({ byGroup }) => [...byGroup])) {
        for (const step of steps) listAt(this.groups, name).push(step);
      }
    }
    return this.groups.get(group);
  }

  withLabel(first: Test, label: string | undefined): Test | undefined {
    return label === undefined ? undefined : this.series.get(first)?.byLabel.get(label);
  }

  countOf(test: Test): number {
    return this.series.get(test.first ?? test)?.all.length ?? 1;
  }

  private begin(first: Test, event: OrderEvent): readonly Test[] {
    const series: Series = { all: [], byGroup: new Map(), byLabel: new Map() };
    this.series.set(first, series);
    return [this.add(series, first, event)];
  }

  private find(series: Series, { group = '', step }: OrderEvent): readonly Test[] | undefined {
    const grouped = group === '' ? undefined : series.byGroup.get(group);
    if (grouped !== undefined && step === undefined) return grouped;
    const [position = 1, positionInGroup = 1] = step ?? [];
    const known = grouped?.[positionInGroup - 1];
    if (known !== undefined) return [known];

    const candidate = series.all[position - 1];
    if (candidate === undefined || (step === undefined && series.all.length > 1)) return undefined;
    if (group === '') return [candidate];
    // A step that was first sent with no ORC-4 takes the first one that is sent for it.
    const ungrouped = series.byGroup.get('');
    if (ungrouped?.[0] !== candidate) return undefined;
    ungrouped.shift();
    if (ungrouped.length === 0) series.byGroup.delete('');
    this.enter(series, candidate, group);
    return [candidate];
  }

  private add(series: Series, step: Test, { group = '' }: OrderEvent): Test {
    series.all.push(step);
    this.enter(series, step, group);
    return step;
  }

  private enter({ byGroup, byLabel }: Series, step: Test, group: string): void {
    const count = listAt(byGroup, group).push(step);
    if (group === '' && step.first === undefined) return;
    step.label = count === 1 && group !== '' ? group : `${group}#${count}`;
    byLabel.set(step.label, step);
  }
}

function listAt<T>(lists: Map<string, T[]>, key: string): T[] {
  const list = lists.get(key) ?? [];
  lists.set(key, list);
  return list;
}
