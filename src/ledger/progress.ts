/** The state machine of one test. It is given the test's events in order of time. */
import { OPENING_CONTROLS } from './clock.js';
import type { OrderStatus } from './facts.js';
import type { OrderEvent } from './state.js';
import { ENDING_REFUSALS, ENDING_REQUESTS, isFinished, RELEASES } from './status.js';

/** A change (XO) and a status query (SS) leave the status alone. */
const NEUTRAL_CONTROLS = new Set(['XO', 'SS']);
/** The answers to a change or a refill. They do not end a hold. */
const CHANGE_ANSWERS = new Set(['UX', 'UF', 'DF', 'XR']);

/** Adds up the statuses of a test's reports. */
class ReportStatuses {
  private readonly statuses = new Map<string, OrderStatus>();
  private open = 0;
  private completed = 0;

  set(report: string, status: OrderStatus): void {
    const before = this.statuses.get(report);
    if (isFinished(before) && !isFinished(status)) return;
    this.statuses.set(report, status);
    this.open += Number(status === 'accepted') - Number(before === 'accepted');
    this.completed += Number(status === 'completed') - Number(before === 'completed');
  }

  get status(): OrderStatus {
    if (this.open > 0) return 'accepted';
    return this.completed > 0 ? 'completed' : 'cancelled';
  }
}

/** The status of one test, with what is needed to undo a hold, a cancellation or a change. */
export class Progress {
  /** Undefined until the first event. */
  status?: OrderStatus;
  /** The status to go back to if a CA, DC or RP is refused. Undefined while none awaits its answer. */
  private beforeEnd?: OrderStatus;
  /** The status to go back to on a release. Undefined if the test was on hold from its first message. */
  private beforeHold?: OrderStatus;
  /** It is finished only because all its reports so far are, so a further report reopens it. */
  private finishedByReports = false;
  /** Someone has answered or reported it, so a bare AE cannot be a refusal to take it on. */
  private isTakenOn = false;
  /** Rejected only by an AE or AR. The order may be sent again, and be accepted then. */
  private isRejectedByAck = false;
  /** Its status from before a change put it out of use. */
  private beforeWithdrawal?: OrderStatus;
  private numbered?: ReportStatuses;
  private unnumbered?: ReportStatuses;

  /** Carries on from what was said of the order before any of its tests was named. */
  inherit(bare: Progress): void {
    this.status = bare.status;
    this.beforeEnd = bare.beforeEnd;
    this.beforeHold = bare.beforeHold;
  }

  /** Whether a change of the order has replaced it, or the change that brought it was refused. */
  get isWithdrawn(): boolean {
    return this.beforeWithdrawal !== undefined;
  }

  withdraw(status: 'replaced' | 'cancelled'): void {
    if (isFinished(this.status)) return;
    const before = this.status ?? 'pending';
    this.set(status);
    this.beforeWithdrawal = before;
  }

  restore(): void {
    if (this.beforeWithdrawal !== undefined) this.set(this.beforeWithdrawal);
  }

  /** Carries on from the test that it replaces, so that a change of test ends no hold. */
  takeOver(replaced: Progress | undefined): void {
    if (this.isWithdrawn) this.set('pending');
    if (replaced?.beforeWithdrawal === undefined) return;
    this.status = replaced.beforeWithdrawal;
    this.beforeHold = replaced.beforeHold;
    this.isTakenOn = replaced.isTakenOn;
  }

  apply(event: OrderEvent): void {
    const { control, status } = event;
    if (event.byAck && control === 'UA') return this.rejectByAck();
    if (event.byAck && CHANGE_ANSWERS.has(control)) return;
    const isRequest = OPENING_CONTROLS.has(control) && event.report === undefined;
    const takesOn = !isRequest && control !== 'XO' && !event.byAck && status === 'accepted';
    if (this.isRejectedByAck && (isRequest || takesOn)) this.set('pending');
    this.isTakenOn ||= takesOn;
    // Only a report shows that a replaced test was done all the same. CM is about the order.
    if (this.status === 'replaced' && status === 'completed' && event.report === undefined) return;
    if (this.isWithdrawn && isRequest) this.set('pending');

    if (event.report !== undefined) this.report(event.report, event);
    else if (ENDING_REFUSALS.has(control) && !isFinished(status)) this.reinstate(status);
    else if (ENDING_REQUESTS.has(control) && status !== 'completed') this.askToEnd(event);
    else if (control === 'RO' && this.status === 'replaced') this.set(status);
    else if (NEUTRAL_CONTROLS.has(control)) this.status ??= status;
    else if (isFinished(status)) this.set(status);
    else this.advance(event);
  }

  private set(status: OrderStatus): void {
    this.status = status;
    this.beforeEnd = undefined;
    this.beforeWithdrawal = undefined;
    this.finishedByReports = false;
    this.isRejectedByAck = false;
  }

  private rejectByAck(): void {
    if (this.isTakenOn || isFinished(this.status)) return;
    this.set('rejected');
    this.isRejectedByAck = true;
  }

  private report(report: string, event: OrderEvent): void {
    const reports = event.unnumbered
      ? (this.unnumbered ??= new ReportStatuses())
      : (this.numbered ??= new ReportStatuses());
    reports.set(report, event.status);
    // Numbered reports decide: an early one with no filler number may never get its final version.
    const { status } = this.numbered ?? reports;
    const reopens = this.finishedByReports && this.status === 'completed';
    if ((isFinished(status) && isFinished(event.status)) || reopens) {
      const declared = this.status === status && !this.finishedByReports;
      this.set(status);
      this.finishedByReports = !declared && isFinished(status);
    } else {
      this.advance({ ...event, status: 'accepted' });
    }
  }

  private askToEnd({ side, status }: OrderEvent): void {
    if (side === 'placer' && isFinished(this.status)) return;
    const before = this.beforeEnd ?? this.status ?? 'accepted';
    this.set(status);
    this.beforeEnd = before;
  }

  private reinstate(otherwise: OrderStatus): void {
    this.status = this.beforeEnd ?? this.status ?? otherwise;
    this.beforeEnd = undefined;
  }

  /** Applies an event that does not end the test. After a CA, it takes effect only if the CA is refused. */
  private advance(event: OrderEvent): void {
    if (this.beforeEnd !== undefined) this.beforeEnd = this.next(this.beforeEnd, event);
    else this.status = this.next(this.status, event);
  }

  private next(
    current: OrderStatus | undefined,
    { control, status, side, performed }: OrderEvent,
  ): OrderStatus {
    if (current !== undefined && isFinished(current)) return current;
    if (status === 'review') {
      if (current !== 'review') this.beforeHold = current;
      if (side === 'filler') this.beforeHold ??= 'accepted';
      return status;
    }
    if (current === undefined) return status;
    if (RELEASES.has(control)) {
      if (current !== 'review') return current;
      return this.beforeHold ?? (side === 'filler' ? 'accepted' : 'pending');
    }
    if (status === 'pending') return current === 'error' ? status : current;
    // A nurse charts a dose that was withheld in the same way as one that was given.
    const keepsHold = CHANGE_ANSWERS.has(control) || (performed && control === 'RE');
    return current === 'review' && keepsHold ? current : status;
  }
}
