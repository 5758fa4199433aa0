/** MLLP framing: `0B` content `1C 0D`. */
const START = 0x0b;
const END = 0x1c;
const CR = 0x0d;
const LF = 0x0a;
const SPACE = 0x20;

const OPENING = Buffer.of(START);
const CLOSING = Buffer.of(END, CR);
const NOTHING: Buffer = Buffer.alloc(0);

/** How a message begins: a header segment, an XML declaration or a byte-order mark. */
const BEGINNINGS = ['MSH', 'FHS', 'BHS', '<?x', '\xef\xbb\xbf'];
const BEGINNING_BYTES = 3;

/** How much of a faulty frame is kept: enough to answer it and to recognise it in the log. */
const LOGGED_START_BYTES = 64 * 1024;

/** The ACK and NAK frames of MLLP release 2, which say whether the last frame was stored. */
export const RECEIPTS = { stored: Uint8Array.of(0x06), notStored: Uint8Array.of(0x15) } as const;

/** The content of one frame. */
export interface Frame {
  readonly bytes: Buffer;
  /** Why `bytes` is only the start of a message. */
  readonly fault?: 'too-large' | 'no-room' | 'interrupted' | 'unfinished';
}

/** Wraps content in MLLP's start and end bytes. */
export function toFrame(content: Uint8Array): Buffer {
  return Buffer.concat([OPENING, content, CLOSING]);
}

/**
 * Whether content can be framed. It cannot if a receiver would find an end or a new start inside
 * it.
 */
export function fitsInFrame(content: Uint8Array): boolean {
  if (!content.includes(START) && !content.includes(END)) return true;
  return new FrameReader(Infinity).push(toFrame(content))[0]?.bytes.length === content.length;
}

/** Which of release 2's receipts a frame is, if either. */
export function receiptIn(content: Uint8Array): keyof typeof RECEIPTS | undefined {
  if (content.length !== 1) return undefined;
  if (content[0] === RECEIPTS.stored[0]) return 'stored';
  return content[0] === RECEIPTS.notStored[0] ? 'notStored' : undefined;
}

/**
 * Finds the frames in a stream, however it is cut into chunks.
 *
 * Text pasted from a word processor can hold either marker, and to cut a message there would lose
 * the rest of it. So inside a frame `1C` is the end only before CR, LF or `0B`, and `0B` is a new
 * start only before the beginning of a message.
 */
export class FrameReader {
  /** Whether anything but white space has come between frames. */
  sawUnframed = false;
  private state: 'between' | 'inside' | 'discarding' = 'between';
  private content = new ChunkList();
  /** A marker at the end of a chunk, whose meaning depends on what comes next. */
  private undecided = NOTHING;

  constructor(private readonly maxBytes: number) {}

  get inFrame(): boolean {
    return this.state !== 'between';
  }

  /** Whether the last byte was `1C`: the end, if the sender leaves out the final CR. */
  get atEndByte(): boolean {
    return this.undecided[0] === END;
  }

  /** The size of the unfinished frame. */
  get heldBytes(): number {
    return this.content.length;
  }

  /** Gives up the unfinished frame for want of memory, and skips the rest of it. */
  discard(): Frame[] {
    const frames: Frame[] = [];
    this.finish(frames, 'no-room');
    this.state = 'discarding';
    return frames;
  }

  push(chunk: Buffer): Frame[] {
    const data = this.undecided.length === 0 ? chunk : Buffer.concat([this.undecided, chunk]);
    this.undecided = NOTHING;
    const frames: Frame[] = [];
    let taken = 0;
    for (const at of markersIn(data)) {
      const meaning = this.meaningOf(data, at);
      if (meaning === 'content') continue;
      this.take(data.subarray(taken, at), frames);
      if (meaning === 'undecided') {
        this.undecided = data.subarray(at);
        return frames;
      }
      this.finish(frames, meaning === 'start' ? 'interrupted' : undefined);
      if (meaning === 'start') this.state = 'inside';
      taken = at + 1;
    }
    this.take(data.subarray(taken), frames);
    return frames;
  }

  /**
   * Ends the unfinished frame, when no more bytes are coming. It counts as whole if it lacks only
   * its final CR.
   */
  flush(): Frame[] {
    const frames: Frame[] = [];
    this.finish(frames, this.atEndByte ? undefined : 'unfinished');
    this.undecided = NOTHING;
    return frames;
  }

  private meaningOf(data: Buffer, at: number): 'start' | 'end' | 'content' | 'undecided' {
    if (!this.inFrame) return data[at] === START ? 'start' : 'content';
    if (data[at] === END) {
      const next = data[at + 1];
      if (next === undefined) return 'undecided';
      return next === CR || next === LF || next === START ? 'end' : 'content';
    }
    const next = data.toString('latin1', at + 1, at + 1 + BEGINNING_BYTES);
    if (!BEGINNINGS.some((beginning) => beginning.startsWith(next))) return 'content';
    return next.length === BEGINNING_BYTES ? 'start' : 'undecided';
  }

  private take(bytes: Buffer, frames: Frame[]): void {
    if (this.state === 'between') this.sawUnframed ||= bytes.some((byte) => byte > SPACE);
    if (this.state !== 'inside' || bytes.length === 0) return;
    this.content.add(bytes);
    if (this.content.length <= this.maxBytes) return;
    this.finish(frames, 'too-large');
    this.state = 'discarding';
  }

  private finish(frames: Frame[], fault: Frame['fault']): void {
    const { content, state } = this;
    this.state = 'between';
    if (state !== 'inside') return;
    this.content = new ChunkList();
    if (fault === undefined) frames.push({ bytes: content.join(content.length) });
    else if (content.length > 0) {
      const kept = Math.min(content.length, this.maxBytes, LOGGED_START_BYTES);
      frames.push({ bytes: content.join(kept), fault });
    }
  }
}

/** The position of each start and end byte, in order. */
function* markersIn(data: Buffer): Generator<number> {
  let start = data.indexOf(START);
  let end = data.indexOf(END);
  while (start !== -1 || end !== -1) {
    if (end === -1 || (start !== -1 && start < end)) {
      yield start;
      start = data.indexOf(START, start + 1);
    } else {
      yield end;
      end = data.indexOf(END, end + 1);
    }
  }
}

/** Each Buffer has about 100 bytes of overhead, so many tiny chunks are joined as they come. */
const PIECES_IN_A_BLOCK = 1024;

class ChunkList {
  length = 0;
  private readonly blocks: Buffer[] = [];
  private readonly loose: Buffer[] = [];

  add(piece: Buffer): void {
    this.length += piece.length;
    if (this.loose.push(piece) === PIECES_IN_A_BLOCK) {
      this.blocks.push(Buffer.concat(this.loose.splice(0)));
    }
  }

  join(length: number): Buffer {
    return Buffer.concat([...this.blocks, ...this.loose], length);
  }
}
