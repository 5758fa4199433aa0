/** Transactions on the writer's one connection to SQLite. */
import { setImmediate as letOthersRun } from 'node:timers/promises';
import type { Release } from '../../fhir/resource.js';
import { checkFormat } from '../sql/schema.js';
import type { Transaction } from '../sql/session.js';
import { sql } from '../sql/statement.js';
import { toStoreError, type SqliteConnection } from './connection.js';

/** Gives the connection to one transaction at a time, in the order of asking. */
export class Transactions {
  private last: Promise<void> = Promise.resolve();

  /** @param isSecondary A bridge may be running on the store, and has to learn of these writes. */
  constructor(
    private readonly db: SqliteConnection,
    private readonly release: Release,
    private readonly isSecondary: boolean,
  ) {}

  /** Runs work in a transaction. It rejects only with a BridgeError. */
  async run<T>(work: (tx: Transaction) => Promise<T>): Promise<T> {
    const { db, release } = this;
    let giveBack = await this.acquire();
    const pause = async (): Promise<boolean> => {
      const before = this.writesOfOthers();
      await db.run(sql`COMMIT`);
      giveBack();
      // Waiting writes arrive as messages in one turn of the event loop, and start in the next.
      await letOthersRun();
      await letOthersRun();
      giveBack = await this.acquire();
      await db.run(sql`BEGIN IMMEDIATE`);
      tx.now = Date.now();
      return this.writesOfOthers() !== before;
    };
    const tx = { db, release, now: 0, slot: 0, pause };
    try {
      return await db.transaction(async () => {
        checkFormat((await db.all<{ format: number }>(sql`SELECT format FROM store`))[0]?.format);
        tx.now = Date.now();
        const result = await work(tx);
        if (this.isSecondary) db.noteSecondaryWrite();
        return result;
      });
    } catch (error) {
      throw toStoreError(error);
    } finally {
      giveBack();
    }
  }

  /** Waits for the connection, and gives the function that passes it on. */
  private async acquire(): Promise<() => void> {
    const before = this.last;
    let giveBack = (): void => undefined;
    this.last = new Promise((resolve) => (giveBack = resolve));
    await before;
    return giveBack;
  }

  /** A number that changes whenever another connection commits. */
  private writesOfOthers(): unknown {
    return this.db.database.pragma('data_version', { simple: true });
  }
}
