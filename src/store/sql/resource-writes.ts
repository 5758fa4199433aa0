import type { Resource } from '../../fhir/resource.js';
import { indexResource, type Indexed } from '../../fhir/search/terms.js';
import type { Counters } from './counters.js';
import { LATEST } from './resources.js';
import type { Transaction } from './session.js';
import { among, sql, upsert, type Row, type Target } from './statement.js';
import type { TermChanges } from './terms.js';

const RESOURCES = upsert(
  'resources',
  ['number', 'type', 'id', 'latest', 'deleted', 'date_start', 'date_end'],
  ['latest', 'deleted', 'date_start', 'date_end'],
);
const VERSIONS: Target = {
  table: 'versions',
  columns: ['serial', 'resource', 'type', 'version', 'message_id', 'updated_at', 'json'],
};
const CLOCK: Target = { table: 'clock', columns: ['at', 'first_serial'], conflict: 'DO NOTHING' };

/** A `ResourceWrite` as plain data, which can pass to another thread. */
export interface IndexedWrite extends Indexed {
  readonly type: string;
  readonly id: string;
  readonly version: number;
  readonly json: string | null;
}

interface Head {
  readonly number: number;
  readonly version: number;
  /** As it was before this batch. */
  readonly json: string | null;
  readonly written?: { readonly serial: number; readonly write: IndexedWrite };
}

/** The versions that a batch of commits writes. */
export class ResourceWrites {
  private readonly versions: Row[] = [];
  private readonly firstSerial: number;

  private constructor(
    private readonly tx: Transaction,
    private readonly counters: Counters,
    private readonly heads: Map<string, Head>,
  ) {
    this.firstSerial = counters.version + 1;
  }

  static async load(
    tx: Transaction,
    counters: Counters,
    writes: readonly IndexedWrite[],
  ): Promise<ResourceWrites> {
    const rows =
      writes.length === 0
        ? []
        : await tx.db.all<Head & { type: string; id: string }>(sql`
      SELECT r.number, r.type, r.id, v.version, v.json
      FROM resources r ${LATEST}
      WHERE r.id ${among(writes.map(({ id }) => id))}`);
    return new ResourceWrites(
      tx,
      counters,
      new Map(rows.map((row) => [`${row.type}/${row.id}`, row])),
    );
  }

  allows({ type, id, version }: IndexedWrite): boolean {
    return version === (this.heads.get(`${type}/${id}`)?.version ?? 0) + 1;
  }

  add(write: IndexedWrite, messageId: number): void {
    const { type, id, version, json } = write;
    const reference = `${type}/${id}`;
    const serial = ++this.counters.version;
    // A clock that is set back must not hide new versions from those who poll by time.
    this.counters.clock = Math.max(this.counters.clock, this.tx.now);
    const head = this.heads.get(reference);
    const number = head?.number ?? serial;
    this.heads.set(reference, {
      number,
      version,
      json: head?.json ?? null,
      written: { serial, write },
    });
    this.versions.push([serial, number, type, version, messageId, this.counters.clock, json]);
  }

  async write(terms: TermChanges): Promise<void> {
    if (this.versions.length === 0) return;
    const { db, release } = this.tx;
    const rows: Row[] = [];
    for (const { number, json, written } of this.heads.values()) {
      if (written === undefined) continue;
      const { type, id, date, json: now, terms: after } = written.write;
      const before =
        json === null ? [] : indexResource(release, JSON.parse(json) as Resource).terms;
      terms.replace(number, before, after);
      rows.push([
        number,
        type,
        id,
        written.serial,
        now === null ? 1 : 0,
        date?.start ?? null,
        date?.end ?? null,
      ]);
    }
    await db.insert(VERSIONS, this.versions);
    await db.insert(RESOURCES, rows);
    await db.insert(CLOCK, [[this.counters.clock, this.firstSerial]]);
  }
}
