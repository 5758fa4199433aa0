/** Puts an order's events in order of time, allowing for senders whose clocks are wrong. */
import type { Moment, OrderEvent } from './state.js';

/** The order control codes (HL7 table 0119) that ask for a test. */
export const OPENING_CONTROLS = new Set(['NW', 'RO', 'CH', 'PA', 'SN', 'OP', 'PY']);

/** A time zone or a drifting clock explains up to a day. More than that is a wrong date. */
const MOST_AHEAD_MS = 24 * 60 * 60 * 1000;
/** Separates two undated messages, and is less than any two v2 times differ by. */
const STEP_MS = 0.01;

/** Whether a time is too far after its message's receipt to say anything about order. */
export function isFarAhead(time: number, receivedAt: number): boolean {
  return time > receivedAt + MOST_AHEAD_MS;
}

/**
 * Compares the moments of one order. A time after the message's receipt counts as the receipt. A
 * message whose time is far ahead is "undated": it takes its place by arrival alone.
 */
export class Clock {
  /** The order's dates (ORC-9 of the messages that placed it), each with the time it was first sent. */
  private readonly orderDates = new Map<number, number>();
  private readonly undatedTimes = new Map<Moment, number>();

  /** `events` are in order of arrival. `now` is the receipt of the message in hand. */
  constructor(
    events: readonly OrderEvent[],
    private readonly now = Infinity,
  ) {
    for (const { control, stated, sent, report } of events) {
      if (stated === undefined || report !== undefined || !OPENING_CONTROLS.has(control)) continue;
      this.orderDates.set(stated, Math.min(sent, this.orderDates.get(stated) ?? sent));
    }
    if (events.some((event) => this.isUndated(event))) this.placeUndated(events);
  }

  isUndated(moment: Moment): boolean {
    return isFarAhead(Math.max(this.eventTime(moment), moment.sent), this.receiptOf(moment));
  }

  /** Negative when `a` is the earlier. */
  compare(a: Moment, b: Moment): number {
    // An ORC-9 that two messages share may be the date of an order that has yet to arrive.
    if (this.orderDates.size === 0 && a.stated === b.stated) {
      return this.corrected(a, a.sent) - this.corrected(b, b.sent);
    }
    return this.timeOf(a) - this.timeOf(b);
  }

  /** As `compare`, for a statement that is arriving and one that is stored. */
  compareArrival(arriving: Moment, stored: Moment): number {
    return this.isUndated(arriving) || this.isUndated(stored) ? 1 : this.compare(arriving, stored);
  }

  /** As `compare`, for two statements of which either may be the stored one. */
  compareVersions(a: Moment, b: Moment): number {
    const [aIsUndated, bIsUndated] = [this.isUndated(a), this.isUndated(b)];
    if (aIsUndated && bIsUndated) return this.receiptOf(a) - this.receiptOf(b);
    return Number(bIsUndated) - Number(aIsUndated) || this.compare(a, b);
  }

  private timeOf(moment: Moment): number {
    return this.corrected(moment, this.eventTime(moment));
  }

  /** ORC-9, unless it merely repeats the order's date. Else OBR-22 or MSH-7. */
  private eventTime({ stated, sent }: Moment): number {
    if (stated === undefined) return sent;
    return (this.orderDates.get(stated) ?? sent) === sent ? stated : sent;
  }

  private corrected(moment: Moment, time: number): number {
    return this.undatedTimes.get(moment) ?? Math.min(time, this.receiptOf(moment));
  }

  /** Version 0.1.0 stored no receipts. Its events came before the message in hand, at any rate. */
  private receiptOf({ received }: Moment): number {
    return received ?? this.now - 1;
  }

  /** Puts each undated event after all that arrived before it, and before all that arrived later. */
  private placeUndated(events: readonly OrderEvent[]): void {
    const { undatedTimes } = this;
    let latest = 0;
    for (const [at, event] of events.entries()) {
      if (!this.isUndated(event)) latest = Math.max(latest, this.timeOf(event));
      else undatedTimes.set(event, (latest += stepBetween(event, events[at - 1])));
    }
    let earliest = Infinity;
    for (const [at, event] of [...events.entries()].reverse()) {
      const isUndated = undatedTimes.has(event);
      if (isUndated) earliest -= stepBetween(event, events[at + 1]);
      earliest = Math.min(earliest, this.timeOf(event));
      if (isUndated) undatedTimes.set(event, earliest);
    }
  }
}

function stepBetween(event: Moment, neighbour: Moment | undefined): number {
  return neighbour?.sent === event.sent && neighbour.received === event.received ? 0 : STEP_MS;
}
