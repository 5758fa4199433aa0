import { constants } from 'node:fs';
import { open, type FileHandle } from 'node:fs/promises';
import { stampOf } from './files.js';

const CHUNK_BYTES = 256 * 1024;
const EDGE_BYTES = 4096;

/**
 * Thrown when a file is written to while it is read. It is read again once it has stopped changing.
 */
export class FileChanged extends Error {}

/** How the end of a file looks. */
export type Ending = 'whole' | 'mid-line' | 'mid-batch';

/** A dropped file, held open so that it can be read to its end even if another takes its name. */
export class Source {
  private constructor(
    private readonly handle: FileHandle,
    private readonly stamp: string,
  ) {}

  /**
   * Opens a file. Links are not followed, since one could lead to any file that the bridge may
   * read.
   */
  static async open(path: Buffer, stamp: string): Promise<Source> {
    const flags = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;
    return new Source(await open(path, flags), stamp);
  }

  /**
   * The file's bytes. Its stamp is checked after every read, including the last, so that no message
   * is made of two versions of the file or ends where its writer only paused.
   * @throws FileChanged
   */
  async *chunks(): AsyncGenerator<Buffer> {
    for (let position = 0; ;) {
      const chunk = await this.read(position, CHUNK_BYTES);
      if (stampOf(await this.handle.stat()) !== this.stamp) throw new FileChanged();
      if (chunk.length === 0) return;
      position += chunk.length;
      yield chunk;
    }
  }

  async ending(size: number): Promise<Ending> {
    const head = await this.roughText(0);
    const tail = await this.roughText(Math.max(0, size - EDGE_BYTES));
    if (/^\W*[FB]HS/.test(head) && !/[\r\n][FB]TS\b/.test(tail)) return 'mid-batch';
    const isXml = /^\W*</.test(head);
    return (isXml ? />\s*$/ : /[\r\n] *$/).test(tail) ? 'whole' : 'mid-line';
  }

  close(): Promise<void> {
    return this.handle.close();
  }

  /** Without its zero bytes, UTF-16 reads well enough to find segment names and line ends. */
  private async roughText(position: number): Promise<string> {
    return (await this.read(position, EDGE_BYTES)).toString('latin1').replaceAll('\0', '');
  }

  private async read(position: number, length: number): Promise<Buffer> {
    const buffer = Buffer.allocUnsafe(length);
    const { bytesRead } = await this.handle.read(buffer, 0, length, position);
    return buffer.subarray(0, bytesRead);
  }
}
