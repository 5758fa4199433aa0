import { BridgeError } from '../common/problem.js';
import { Exchange, type Until } from './exchange.js';
import { fitsInFrame, RECEIPTS, receiptIn } from './frames.js';
import { Link, type Remote } from './link.js';
import { replyOf, requestOf, type Answer, type Reply } from './reply.js';
import type { MllpRelease } from './socket.js';

/** Where an `MllpClient` connects, and how long it waits. */
export interface ClientOptions extends Remote {
  readonly release?: MllpRelease;
  /** For connecting, and for each reply that is due. Default 30 s. */
  readonly timeoutMs?: number;
  /** How long to listen for a reply that comes only on error (MSH-15/16 ER). Default 1 s. */
  readonly silenceMs?: number;
  /** A frame that answers no message under way: late, wrong, unasked for, or not HL7. */
  readonly onUnmatched?: (reply: Reply) => void;
}

/**
 * An MLLP client. It sends one message at a time, keeps its connection, and reconnects when needed.
 */
export class MllpClient {
  private readonly timeoutMs: number;
  private link: Link | undefined;
  private exchange: Exchange | undefined;
  private queue: Promise<unknown> = Promise.resolve();
  private unfinished = 0;
  private closed = false;

  constructor(private readonly options: ClientOptions) {
    this.timeoutMs = options.timeoutMs ?? 30_000;
  }

  /**
   * Opens the connection. `send` does so too, but calling this first tells a peer that is down from
   * one that does not reply.
   */
  async connect(): Promise<void> {
    await this.enqueue(() => this.openLink());
  }

  /**
   * Resolves with the replies whose MSA-2 is this message's MSH-10, refusals too. It waits only for
   * what MSH-15 and MSH-16 ask for.
   * @throws BridgeError 207 when no such reply came, so the message may be sent again; 102 when the
   * message or the TLS material is unusable. Its text holds nothing of the message.
   */
  send(bytes: Uint8Array, until: Until = 'first'): Promise<Answer> {
    return this.enqueue(async () => {
      if (!fitsInFrame(bytes)) {
        throw new BridgeError(
          102,
          'the message holds MLLP framing bytes, which would cut it short',
        );
      }
      const isReused = this.link?.open === true;
      const exchange = await this.begin(bytes, until);
      try {
        return await exchange.done;
      } catch (error) {
        // Some peers close after each reply, and their closing may cross with the next message.
        if (!isReused || !exchange.isUnanswered) throw error;
        return (await this.begin(bytes, until)).done;
      }
    });
  }

  /** Closes the connection. Messages that are under way or waiting fail. */
  async close(): Promise<void> {
    this.closed = true;
    if (this.unfinished > 0) this.link?.drop('the client was closed');
    await this.link?.close();
  }

  private enqueue<T>(work: () => Promise<T>): Promise<T> {
    this.unfinished++;
    const result = this.queue.then(work).finally(() => this.unfinished--);
    this.queue = result.catch(() => undefined);
    return result;
  }

  private async begin(bytes: Uint8Array, until: Until): Promise<Exchange> {
    const request = requestOf(bytes);
    const { release, silenceMs = 1000 } = this.options;
    const options = { until, receipt: release === 2, timeoutMs: this.timeoutMs, silenceMs };
    return (this.exchange = new Exchange(await this.openLink(), bytes, request, options));
  }

  private async openLink(): Promise<Link> {
    if (this.closed) throw new BridgeError(207, 'the client was closed');
    if (this.link?.open) return this.link;
    const link: Link = new Link(
      this.options,
      (bytes) => this.receive(link, bytes),
      (error) => this.exchangeOn(link)?.onConnectionLost(error),
    );
    this.link = link;
    await link.connect(this.timeoutMs);
    return link;
  }

  private receive(link: Link, bytes: Buffer): void {
    const exchange = this.exchangeOn(link);
    const receipt = receiptIn(bytes);
    if (receipt !== undefined) return exchange?.takeReceipt(receipt === 'stored');
    if (this.options.release === 2) link.write(RECEIPTS.stored);
    const reply = replyOf(bytes);
    if (!exchange?.takeReply(reply)) this.options.onUnmatched?.(reply);
  }

  private exchangeOn(link: Link): Exchange | undefined {
    return this.exchange?.link === link ? this.exchange : undefined;
  }
}
