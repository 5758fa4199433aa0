import { BridgeError } from '../common/problem.js';
import type { Link } from './link.js';
import { isPositive, type Answer, type Expectation, type Reply, type Request } from './reply.js';

/** `first` is content with a commit acknowledgement; `application` waits on past a CA. */
export type Until = 'first' | 'application';

interface Terms {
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
  unheard = false;
  private answer: Answer = {};
  private sent = false;
  /** What the peer's receipt said, once it has come. */
  private stored: boolean | undefined;
  private timer: NodeJS.Timeout | undefined;
  private settle: ((error?: BridgeError) => void) | undefined;

  constructor(
    readonly link: Link,
    bytes: Uint8Array,
    private readonly request: Request,
    private readonly terms: Terms,
  ) {
    this.done = new Promise((resolve, reject) => {
      this.settle = (error) => (error ? reject(error) : resolve(this.answer));
    });
    this.review();
    link.write(bytes, () => {
      this.sent = true;
      this.review();
    });
  }

  /** False if the reply is not to this message. */
  takeReply(reply: Reply): boolean {
    if (!this.settle || reply.code === '' || reply.answers !== this.request.controlId) return false;
    const kind = reply.code.startsWith('C') ? 'commit' : 'application';
    if (this.answer[kind]) return false;
    this.answer = { ...this.answer, [kind]: reply };
    this.review();
    return true;
  }

  takeReceipt(stored: boolean): void {
    if (!this.terms.receipt) return;
    this.stored = stored;
    this.review();
  }

  lose(error: BridgeError): void {
    this.unheard = this.settle !== undefined && this.stored === undefined && !this.answer.commit;
    this.end(this.stored === false ? new BridgeError(207, NOT_STORED) : error);
  }

  private awaited(): Expectation {
    const { commit, application } = this.answer;
    if (application || (commit && (this.terms.until === 'first' || !isPositive(commit)))) {
      return 'none';
    }
    if (commit) return this.request.application;
    if (!this.sent || (this.terms.receipt && !this.stored)) return 'due';
    const either = [this.request.commit, this.request.application];
    if (either.includes('due')) return 'due';
    return either.includes('possible') ? 'possible' : 'none';
  }

  private review(): void {
    if (!this.settle) return;
    const { timeoutMs, silenceMs } = this.terms;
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

  /** A NAK gives no cause. A refusal that follows it tells whether to send the message again. */
  private awaitRefusal(): void {
    const reply = this.answer.application ?? this.answer.commit;
    if (reply && !isPositive(reply)) this.end();
    else this.timer = setTimeout(() => this.giveUp(NOT_STORED), this.terms.silenceMs);
  }

  /** The connection goes too, so that a late reply cannot pass for that of a reused MSH-10. */
  private giveUp(reason: string): void {
    this.end(new BridgeError(207, reason));
    this.link.drop(reason);
  }

  private end(error?: BridgeError): void {
    clearTimeout(this.timer);
    this.settle?.(error);
    this.settle = undefined;
  }
}
