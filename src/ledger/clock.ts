/** Puts an order's moments in order of time. */
import type { Moment, OrderEvent } from './state.js';

/** The order controls that ask for a test. */
export const OPENING_CONTROLS = new Set(['NW', 'RO', 'CH', 'PA', 'SN', 'OP', 'PY']);

export class Clock {
  /** The order's dates (ORC-9 of what placed it), each with the time it was first sent. */
  private readonly orderDates = new Map<number, number>();

  constructor(events: readonly OrderEvent[]) {
    for (const { control, stated, sent, report } of events) {
      if (stated === undefined || report !== undefined || !OPENING_CONTROLS.has(control)) continue;
      this.orderDates.set(stated, Math.min(sent, this.orderDates.get(stated) ?? sent));
    }
  }

  /** ORC-9, unless it merely repeats the order's date. */
  timeOf({ stated, sent }: Moment): number {
    if (stated === undefined) return sent;
    return (this.orderDates.get(stated) ?? sent) === sent ? stated : sent;
  }

  /** Negative when `a` is the earlier. */
  compare(a: Moment, b: Moment): number {
    // An ORC-9 that two messages share may be the date of an order that has yet to arrive.
    if (this.orderDates.size === 0 && a.stated === b.stated) return a.sent - b.sent;
    return this.timeOf(a) - this.timeOf(b);
  }
}
