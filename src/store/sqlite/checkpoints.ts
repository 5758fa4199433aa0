/**
 * Copies the write-ahead log into the database beside the commits. Left to itself SQLite does that
 * within a commit, and every sender waits. The log starts afresh only if it is wholly copied
 * between two commits, so another thread does the bulk and the writer the last few pages.
 */
import { open, type FileHandle } from 'node:fs/promises';
import type { StoreRequest } from '../operations.js';
import type { Thread } from '../threads/thread.js';
import type { SqliteConnection } from './connection.js';

/** Asks a thread to copy the write-ahead log into the database. */
export const CHECKPOINT: StoreRequest = { name: 'checkpoint', args: [] };

const LOOK_AFTER_MS = 100;
/** In pages. A longer log holds more copies of the same pages, and each is copied once. */
const LOG = { long: 8000, tooLong: 64_000, leftToWriter: 600 };
const MOST_PASSES = 5;

/** Checks the length of the write-ahead log shortly after a write, and has it copied if it is long. */
export class Checkpoints {
  private timer?: NodeJS.Timeout;
  private running?: Promise<void>;
  private file?: FileHandle;

  constructor(
    private readonly db: SqliteConnection,
    private readonly copier: Thread,
    private readonly writer: Thread,
  ) {}

  afterWrite(): void {
    this.timer ??= setTimeout(() => {
      // The log keeps whatever could not be copied, and the next write tries again.
      this.running = this.run()
        .catch(() => undefined)
        .then(() => (this.timer = undefined));
    }, LOOK_AFTER_MS).unref();
  }

  async stop(): Promise<void> {
    clearTimeout(this.timer);
    await this.running;
    await this.copier.close();
  }

  /** Call it after the connections are closed: closing any descriptor of a file drops the process's locks on it. */
  async release(): Promise<void> {
    await this.file?.close();
  }

  private async run(): Promise<void> {
    if (this.pages().log < LOG.long) return;
    this.file ??= await open(this.db.database.name, 'r+');
    for (let pass = 1; pass <= MOST_PASSES; pass++) {
      await this.copier.ask(CHECKPOINT);
      // SQLite flushes the file only in the checkpoint that reaches the log's end: the writer's.
      await this.file.datasync();
      const { log, checkpointed } = this.pages();
      const cannotKeepUp = pass === MOST_PASSES && log > LOG.tooLong;
      if (log - checkpointed <= LOG.leftToWriter || cannotKeepUp) {
        return void (await this.writer.ask(CHECKPOINT));
      }
    }
  }

  private pages(): { log: number; checkpointed: number } {
    const [pages] = this.db.database.pragma('wal_checkpoint(NOOP)') as [
      { log: number; checkpointed: number },
    ];
    return pages;
  }
}
