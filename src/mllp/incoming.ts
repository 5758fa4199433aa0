import type { Socket } from 'node:net';
import type { InputBudget, Reservation } from '../common/input-budget.js';
import type { Limits } from '../common/limits.js';
import { FrameReader, type Frame } from './frames.js';

/** How long after `1C` the final CR is still expected. */
const FINAL_CR_MS = 200;

/** The frames that arrive on a socket, with the limits on their size and time. */
export class IncomingFrames {
  private readonly reader: FrameReader;
  /** The unfinished frame's share of the input budget. */
  private readonly reservation: Reservation | undefined;
  private state: 'reading' | 'paused' | 'ended' = 'reading';
  private deadline: NodeJS.Timeout | undefined;
  private finalCr: NodeJS.Timeout | undefined;

  /** `deliver` is called after each read, and a last time when the peer has no more to send. */
  constructor(
    private readonly socket: Socket,
    private readonly limits: Pick<Limits, 'messageBytes' | 'frameSeconds'>,
    private readonly deliver: (frames: Frame[]) => void,
    budget?: InputBudget,
  ) {
    this.reservation = budget?.reserve(() => this.found(this.reader.discard()));
    this.reader = new FrameReader(limits.messageBytes);
    socket.on('data', (chunk: Buffer) => {
      if (!this.ended) this.found(this.reader.push(chunk));
    });
    socket.on('end', () => this.end());
    socket.on('close', () => this.end());
  }

  get ended(): boolean {
    return this.state === 'ended';
  }

  get sawUnframed(): boolean {
    return this.reader.sawUnframed;
  }

  /** Pauses or resumes reading. Time spent paused does not count towards `frameSeconds`. */
  setPaused(paused: boolean): void {
    const state = paused ? 'paused' : 'reading';
    if (this.ended || state === this.state) return;
    this.state = state;
    if (paused) this.socket.pause();
    else this.socket.resume();
    this.setTimers();
  }

  /**
   * Stops delivering frames. The socket is still drained, since closing it with bytes unread would
   * reset the connection.
   */
  stop(): void {
    this.state = 'ended';
    this.reader.discard();
    this.reservation?.release();
    this.setTimers();
    this.socket.resume();
  }

  private end(): void {
    if (this.ended) return;
    this.state = 'ended';
    this.found(this.reader.flush());
  }

  private found(frames: Frame[]): void {
    if (this.reservation?.resize(this.reader.heldBytes) === false) {
      frames.push(...this.reader.discard());
      this.reservation.release();
    }
    if (frames.length > 0) this.clearDeadline();
    this.setTimers();
    this.deliver(frames);
  }

  private setTimers(): void {
    clearTimeout(this.finalCr);
    if (this.state !== 'reading' || !this.reader.inFrame) return this.clearDeadline();
    const flush = (): void => this.found(this.reader.flush());
    this.deadline ??= setTimeout(flush, this.limits.frameSeconds * 1000);
    if (this.reader.atEndByte) this.finalCr = setTimeout(flush, FINAL_CR_MS);
  }

  private clearDeadline(): void {
    clearTimeout(this.deadline);
    this.deadline = undefined;
  }
}
