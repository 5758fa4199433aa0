/** Finds the organism that a susceptibility was measured on, among the results of a culture. */
import type { OrganismName } from './facts.js';
import { observationSuffix } from './ids.js';
import type { OrderState, ReportState } from './state.js';

/** An order with more organisms of one name than this gets no links to them, to bound the work. */
const MOST_NAMESAKES = 1000;

/** The observation of an organism. */
export interface Organism {
  readonly id: string;
  readonly report: ReportState;
}

/** The organisms of an order, and of its parent order: a panel may have order numbers of its own. */
export class Organisms {
  readonly #byName = new Map<string, Organism[]>();
  readonly #suffixes = new Map<ReportState, ReadonlySet<string>>();

  constructor(private readonly orders: readonly OrderState[]) {
    for (const order of orders) {
      for (const report of order.reports) {
        for (const { code, subId, suffix } of report.organisms ?? []) {
          const organism = organismOf(order, report, suffix);
          for (const name of [nameOf({ code, subId }), nameOf({ subId })]) {
            const others = this.#byName.get(name);
            if (others === undefined) this.#byName.set(name, [organism]);
            else others.push(organism);
          }
        }
      }
    }
  }

  /**
   * The organism with this name. Undefined if there is none, or if several fit: a guess could name
   * the wrong organism.
   */
  find(name: OrganismName, panel: ReportState): Organism | undefined {
    const found = this.#byName.get(nameOf(name)) ?? this.#unrecorded(name);
    if (found.length > MOST_NAMESAKES) return undefined;
    const sameNumber = found.filter(({ report }) => report.number === panel.number);
    const candidates = sameNumber.length > 0 ? sameNumber : found;
    return candidates.length === 1 ? candidates[0] : undefined;
  }

  /** A result that was not known to be an organism when it came is found by its id. */
  #unrecorded({ code, alternateCode = '', subId }: OrganismName): Organism[] {
    if (code === undefined) return [];
    const keys = [...new Set([alternateCode, ''])].map((other) => `${code}^${other}^${subId}^1`);
    return this.orders.flatMap((order) =>
      order.reports.flatMap((report) =>
        keys
          .map((key) => observationSuffix(report.suffix, key))
          .filter((suffix) => this.#suffixesOf(report).has(suffix))
          .map((suffix) => organismOf(order, report, suffix)),
      ),
    );
  }

  #suffixesOf(report: ReportState): ReadonlySet<string> {
    let suffixes = this.#suffixes.get(report);
    suffixes ??= new Set(report.observations.flatMap((each) => each.suffixes));
    this.#suffixes.set(report, suffixes);
    return suffixes;
  }
}

function nameOf({ code, subId }: OrganismName): string {
  return code === undefined ? subId : `${code}\r${subId}`;
}

function organismOf(order: OrderState, report: ReportState, suffix: string): Organism {
  return { id: `${report.owner ?? order.id}-${suffix}`, report };
}
