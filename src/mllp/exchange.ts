import { BridgeError } from '../common/problem.js';
import type { Link } from './link.js';
import {
  isPositive,
  type Answer,
  type Expectation,
  type Reply,
  type ExpectedReplies,
} from './reply.js';

/**
 * How long to wait: `first` ends at any reply, and `application` waits for the application reply
 * after a CA.
 */
export type Until = 'first' | 'application';

interface ExchangeOptions {
  readonly until: Until;
  /** Release 2: the peer must say that it stored the frame. */
  readonly receipt: boolean;
  readonly timeoutMs: number;
  readonly silenceMs: number;
}

const NOT_STORED = 'the peer could not store the message (MLLP NAK)';

/** One message on one connection, from the write until nothing more is awaited. */
export class Exchange {
  readonly done: Promise<Answer>;
  /** Whether the connection was lost before the peer had said anything about this message. */
  isUnanswered = false;
  private answer: Answer = {};
  private sent = false;
  /** What the peer's receipt said, once it has come. */
  private stored: boolean | undefined;
  private timer: NodeJS.Timeout | undefined;
  private finish: ((error?: BridgeError) => void) | undefined;

  constructor(
    readonly link: Link,
    bytes: Uint8Array,
    private readonly request: ExpectedReplies,
    private readonly options: ExchangeOptions,
  ) {
    this.done = new Promise((resolve, reject) => {
      this.finish = (error) => (error ? reject(error) : resolve(this.answer));
    });
    this.updateTimer();
    link.write(bytes, () => {
      this.sent = true;
      this.updateTimer();
    });
  }

  /** Records a reply. Returns false if it does not answer this message. */
  takeReply(reply: Reply): boolean {
    if (!this.finish || reply.code === '' || reply.answers !== this.request.controlId) return false;
    const kind = reply.code.startsWith('C') ? 'commit' : 'application';
    if (this.answer[kind]) return false;
    this.answer = { ...this.answer, [kind]: reply };
    this.updateTimer();
    return true;
  }

  /** Records the ACK or NAK of MLLP release 2. */
  takeReceipt(stored: boolean): void {
    if (!this.options.receipt) return;
    this.stored = stored;
    this.updateTimer();
  }

  onConnectionLost(error: BridgeError): void {
    this.isUnanswered =
      this.finish !== undefined && this.stored === undefined && !this.answer.commit;
    this.end(this.stored === false ? new BridgeError(207, NOT_STORED) : error);
  }

  private awaited(): Expectation {
    const { commit, application } = this.answer;
    if (application || (commit && (this.options.until === 'first' || !isPositive(commit)))) {
      return 'none';
    }
    if (commit) return this.request.application;
    if (!this.sent || (this.options.receipt && !this.stored)) return 'due';
    const either = [this.request.commit, this.request.application];
    if (either.includes('due')) return 'due';
    return either.includes('possible') ? 'possible' : 'none';
  }

  /** Ends the exchange if nothing more is awaited, and otherwise sets the timer for what is. */
  private updateTimer(): void {
    if (!this.finish) return;
    const { timeoutMs, silenceMs } = this.options;
    const awaited = this.awaited();
    clearTimeout(this.timer);
    if (this.stored === false) this.awaitRefusal();
    else if (awaited === 'none') this.end();
    else if (awaited === 'possible') this.timer = setTimeout(() => this.end(), silenceMs);
    else {
      const what = this.answer.commit ? 'committed, but no application reply' : 'no reply';
      this.timer = setTimeout(() => this.giveUp(`${what} within ${timeoutMs / 1000} s`), timeoutMs);
    }
  }

  /**
   * After a NAK, waits briefly for a negative reply. A NAK gives no cause, and the reply says
   * whether to resend.
   */
  private awaitRefusal(): void {
    const reply = this.answer.application ?? this.answer.commit;
    if (reply && !isPositive(reply)) this.end();
    else this.timer = setTimeout(() => this.giveUp(NOT_STORED), this.options.silenceMs);
  }

  /**
   * Fails the exchange and drops the connection, so that a late reply is not matched to a later
   * message with the same MSH-10.
   */
  private giveUp(reason: string): void {
    this.end(new BridgeError(207, reason));
    this.link.drop(reason);
  }

  private end(error?: BridgeError): void {
    clearTimeout(this.timer);
    this.finish?.(error);
    this.finish = undefined;
  }
}
