import { open, type FileHandle } from 'node:fs/promises';

const BUFFERED_BYTES = 256 * 1024;

/** A file that is written in large pieces, and made only if there is something to put in it. */
export class Output {
  private handle: FileHandle | undefined;
  private pieces: Uint8Array[] = [];
  private buffered = 0;

  constructor(private readonly path: string) {}

  async write(data: string | Uint8Array): Promise<void> {
    const bytes = typeof data === 'string' ? Buffer.from(data) : data;
    this.pieces.push(bytes);
    this.buffered += bytes.length;
    if (this.buffered >= BUFFERED_BYTES) await this.flush();
  }

  /** Resolves when all of it is on disk. */
  async finish(): Promise<void> {
    await this.flush();
    await this.handle?.sync();
  }

  async close(): Promise<void> {
    await this.handle?.close();
  }

  private async flush(): Promise<void> {
    if (this.buffered === 0) return;
    this.handle ??= await open(this.path, 'wx');
    await this.handle.appendFile(Buffer.concat(this.pieces));
    this.pieces = [];
    this.buffered = 0;
  }
}
