import type { Socket } from 'node:net';
import type { InputBudget, Reservation } from '../common/input-budget.js';
import type { Limits } from '../common/limits.js';
import { BridgeError, reasonOf } from '../common/problem.js';
import { tooLarge } from '../v2/refusals.js';
import { RECEIPTS, receiptIn, toFrame, type Frame } from './frames.js';
import { IncomingFrames } from './incoming.js';
import { hangUp, type MllpRelease } from './socket.js';

/** One frame that a sender sent. */
export interface Arrival {
  readonly bytes: Uint8Array;
  /** `address:port` */
  readonly peer: string;
  /** Set when the frame was too large or never ended. `bytes` is then only its start. */
  readonly refusal?: BridgeError;
}

/** What the handler made of a frame. */
export interface Handled {
  readonly replies: readonly Uint8Array[];
  /** Whether it is on disk. In MLLP release 2, this decides between ACK and NAK. */
  readonly stored: boolean;
}

/**
 * Handles a frame. It is called in the order of arrival, without waiting for earlier calls to
 * resolve.
 */
export type Handler = (arrival: Arrival) => Promise<Handled>;

interface ConnectionOptions {
  readonly peer: string;
  readonly release: MllpRelease;
  readonly limits: Limits;
  readonly inputBudget: InputBudget;
  readonly report: (type: 'unframed' | 'failed', detail: string) => void;
}

/** A frame that has arrived and is not yet answered. */
interface Pending {
  readonly frame: Frame;
  readonly reservation: Reservation;
  handled?: Handled | 'failed';
}

/**
 * How much one connection may have with the handler at once. A single message of any size is always
 * let through.
 */
export const IN_FLIGHT = { messages: 64, bytes: 4 * 1024 * 1024 } as const;
const RESENDS = 3;

/** One sender's connection: frames go to the handler, and replies come back in the same order. */
export class Connection {
  /** Resolves when every frame has been handled and the socket is closed. */
  readonly closed: Promise<void>;
  private readonly incoming: IncomingFrames;
  private readonly waiting: Pending[] = [];
  private readonly inFlight: Pending[] = [];
  private bytesInFlight = 0;
  private lastReply: { readonly frame: Buffer; resends: number } | undefined;
  private toldUnframed = false;
  private closing = false;
  private onIdle: () => void = () => undefined;

  constructor(
    private readonly socket: Socket,
    private readonly options: ConnectionOptions,
    private readonly handler: Handler,
  ) {
    this.closed = new Promise<void>((resolve) => (this.onIdle = resolve)).then(() =>
      hangUp(socket),
    );
    this.incoming = new IncomingFrames(
      socket,
      options.limits,
      (frames) => this.take(frames),
      options.inputBudget,
    );
    socket.on('drain', () => this.advance()).on('close', () => this.advance());
  }

  /** Stops reading, answers the whole frames that have arrived, and closes the socket. */
  close(): void {
    this.closing = true;
    this.incoming.stop();
    this.advance();
  }

  private take(frames: readonly Frame[]): void {
    for (const frame of frames) {
      const receipt = receiptIn(frame.bytes);
      if (receipt === 'notStored') this.resendReply();
      if (receipt !== undefined) continue;
      const reservation = this.options.inputBudget.reserve();
      reservation.complete(frame.bytes.length);
      this.waiting.push({ frame, reservation });
    }
    if (this.incoming.sawUnframed && !this.toldUnframed) {
      this.toldUnframed = true;
      this.options.report('unframed', 'bytes outside a frame were skipped: is it sending MLLP?');
    }
    this.advance();
  }

  private advance(): void {
    while (this.hasRoom()) {
      const pending = this.waiting.shift();
      if (pending === undefined) break;
      void this.handle(pending);
    }
    // While memory is short, a sender gets its replies before any more is read from it.
    const mustWait = this.options.inputBudget.isExhausted && this.inFlight.length > 0;
    this.incoming.setPaused(mustWait || !this.hasRoom());
    if (this.incoming.ended && this.waiting.length + this.inFlight.length === 0) this.onIdle();
  }

  private hasRoom(): boolean {
    // A peer that reads nothing must not be able to hold up a shutdown.
    if (this.socket.writableNeedDrain && !this.closing) return false;
    return this.inFlight.length < IN_FLIGHT.messages && this.bytesInFlight < IN_FLIGHT.bytes;
  }

  private async handle(slot: Pending): Promise<void> {
    const { frame } = slot;
    this.inFlight.push(slot);
    this.bytesInFlight += frame.bytes.length;
    try {
      const refusal = frame.fault && this.refusalFor(frame.fault);
      const arrival = { bytes: frame.bytes, peer: this.options.peer };
      slot.handled = await this.handler(refusal ? { ...arrival, refusal } : arrival);
    } catch (error) {
      slot.handled = 'failed';
      this.options.report('failed', reasonOf(error));
    }
    for (let first = this.inFlight[0]; first?.handled; first = this.inFlight[0]) {
      this.inFlight.shift();
      first.reservation.release();
      this.bytesInFlight -= first.frame.bytes.length;
      if (first.handled === 'failed') this.abandon();
      // An interrupted frame gets no reply: the sender would take it for that of its next message.
      else if (first.frame.fault !== 'interrupted') this.answer(first.frame, first.handled);
    }
    this.advance();
  }

  /**
   * Closes the connection after the handler has thrown. There is no reply to give, and a closed
   * connection makes a sender resend.
   */
  private abandon(): void {
    for (const { reservation } of this.waiting.splice(0)) reservation.release();
    this.incoming.stop();
    this.socket.end();
  }

  private answer({ fault }: Frame, { replies, stored }: Handled): void {
    const receipted = this.options.release === 2;
    // After an ACK the sender may forget its message, but only the start of a faulty frame is logged.
    const isSafe = stored && fault === undefined;
    if (receipted) this.write(toFrame(isSafe ? RECEIPTS.stored : RECEIPTS.notStored));
    for (const reply of replies) {
      const frame = toFrame(reply);
      if (receipted) this.lastReply = { frame, resends: 0 };
      this.write(frame);
    }
  }

  private resendReply(): void {
    if (this.lastReply && this.lastReply.resends++ < RESENDS) this.write(this.lastReply.frame);
  }

  /** Writes a frame in one call, since some clients take each read for a whole reply. */
  private write(frame: Buffer): void {
    if (this.socket.writable) this.socket.write(frame);
  }

  private refusalFor(fault: NonNullable<Frame['fault']>): BridgeError {
    const { messageBytes, frameSeconds } = this.options.limits;
    if (fault === 'too-large') return tooLarge(messageBytes);
    if (fault === 'no-room') return this.options.inputBudget.refusal();
    let cause = `its end did not come within the limit of ${frameSeconds} s (frameSeconds)`;
    if (fault === 'interrupted') cause = 'another began before its end';
    else if (this.incoming.ended) cause = 'the connection closed before its end';
    return new BridgeError(207, `the message is incomplete: ${cause}`);
  }
}
