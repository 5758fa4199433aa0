import type { Resource } from '../../fhir/resource.js';
import type { Term } from '../../fhir/search/query.js';
import { indexResource, type Indexed } from '../../fhir/search/terms.js';
import { deflated, indexOf, type Pack, type PackedWrite, type PackedWrites } from '../packs.js';
import type { Counters } from './counters.js';
import { readCurrent, resourceReader } from './resources.js';
import type { Transaction } from './session.js';
import { upsert, type Row, type Target } from './statement.js';
import { resourceId, type TermChanges } from './terms.js';

const RESOURCES: Target = {
  table: 'resources',
  columns: ['number', 'type', 'id', 'latest', 'deleted', 'date_start', 'date_end'],
};
const CHANGED = upsert(RESOURCES.table, RESOURCES.columns, RESOURCES.columns.slice(3));
const VERSIONS: Target = {
  table: 'versions',
  columns: ['serial', 'resource', 'type', 'version', 'pack', 'place'],
};
const PACKS: Target = {
  table: 'packs',
  columns: ['first_serial', 'last_serial', 'message_id', 'written_at', 'deflated', 'texts'],
};
/** A huge commit is read and written in slices of this many, which bounds its memory. */
const SLICE = 1000;

interface Head {
  readonly number: number;
  /** What it was found by before this batch; absent if it is new. */
  readonly terms?: readonly Term[];
  version: number;
  /** The serial of its last version in this batch. */
  latest?: number;
}

/** The resources of a commit that passed. Its versions have the serials from `firstSerial` on. */
interface Accepted extends Opened {
  readonly messageId: number;
  readonly firstSerial: number;
}

interface Opened {
  readonly packs: readonly Pack[];
  readonly writes: readonly PackedWrite[];
}

/** By type, and then by id. */
class Heads {
  private readonly byType = new Map<string, Map<string, Head>>();

  get(type: string, id: string): Head | undefined {
    return this.byType.get(type)?.get(id);
  }

  set(type: string, id: string, head: Head): void {
    this.byType.set(type, (this.byType.get(type) ?? new Map<string, Head>()).set(id, head));
  }
}

/** The versions that a batch of commits writes. */
export class ResourceWrites {
  private readonly opened = new Map<PackedWrites, Opened>();
  private readonly heads = new Heads();
  private readonly accepted: Accepted[] = [];

  private constructor(
    private readonly tx: Transaction,
    private readonly counters: Counters,
  ) {}

  static async load(
    tx: Transaction,
    counters: Counters,
    commits: readonly PackedWrites[],
  ): Promise<ResourceWrites> {
    const batch = new ResourceWrites(tx, counters);
    const ids = commits.flatMap((commit) => batch.open(commit).writes.map(([, id]) => id));
    for (let at = 0; at < ids.length; at += SLICE) await batch.loadHeads(ids.slice(at, at + SLICE));
    return batch;
  }

  allows(commit: PackedWrites): boolean {
    return this.open(commit).writes.every(
      ([type, id, version]) => version === (this.heads.get(type, id)?.version ?? 0) + 1,
    );
  }

  add(commit: PackedWrites, messageId: number): void {
    const { counters, heads } = this;
    const { packs, writes } = this.open(commit);
    if (writes.length === 0) return;
    // A clock that is set back must not hide new versions from those who poll by time.
    counters.clock = Math.max(counters.clock, this.tx.now);
    this.accepted.push({ packs, writes, messageId, firstSerial: counters.version + 1 });
    for (const [type, id, version] of writes) {
      const latest = ++counters.version;
      const head = heads.get(type, id);
      if (head === undefined) heads.set(type, id, { number: latest, version, latest });
      else Object.assign(head, { version, latest });
    }
  }

  async write(terms: TermChanges): Promise<void> {
    const { db } = this.tx;
    const [packRows, versions, made, changed]: [Row[], Row[], Row[], Row[]] = [[], [], [], []];
    const flush = async (): Promise<void> => {
      await db.insert(VERSIONS, versions.splice(0));
      await db.insert(RESOURCES, made.splice(0));
      await db.insert(CHANGED, changed.splice(0));
    };
    for (const commit of this.accepted) {
      const spans = spansOf(commit);
      const indexed = indexReader(commit.packs);
      let serial = commit.firstSerial;
      for (const [type, id, version, pack, place] of commit.writes) {
        const { number, latest, terms: before } = this.heads.get(type, id) as Head;
        versions.push([serial, number, type, version, spans[pack]?.first ?? 0, place]);
        if (serial++ === latest) {
          const now = indexed(pack, place);
          if (before === undefined) terms.add(number, [resourceId(id)]);
          terms.replace(number, before ?? [], now?.terms ?? []);
          const { start = null, end = null } = now?.date ?? {};
          (before ? changed : made).push([number, type, id, latest, now ? 0 : 1, start, end]);
        }
        if (versions.length === SLICE) await flush().then(() => terms.write(db));
      }
      for (const { pack, first, last } of spans) {
        const texts = deflated(pack.texts);
        const stored = typeof texts === 'string' ? [0, Buffer.from(texts)] : [1, texts];
        packRows.push([first, last, commit.messageId, this.counters.clock, ...stored]);
      }
    }
    await flush();
    await db.insert(PACKS, packRows);
  }

  private open(commit: PackedWrites): Opened {
    let opened = this.opened.get(commit);
    if (opened === undefined) {
      opened = { packs: commit.packs, writes: JSON.parse(commit.writes) as PackedWrite[] };
      this.opened.set(commit, opened);
    }
    return opened;
  }

  private async loadHeads(ids: readonly string[]): Promise<void> {
    const { db, release } = this.tx;
    const toResource = resourceReader();
    for (const row of await readCurrent(db, ids)) {
      const { type, id, version, json } = toResource(row);
      const terms = json ? indexResource(release, JSON.parse(json) as Resource).terms : [];
      this.heads.set(type, id, { number: row.number, version, terms });
    }
  }
}

/** For each pack of a commit, the serials of the first and the last version that is in it. */
function spansOf(commit: Accepted): { pack: Pack; first: number; last: number }[] {
  const spans = commit.packs.map((pack) => ({ pack, first: 0, last: 0 }));
  commit.writes.forEach(([, , , pack], at) => {
    const span = spans[pack];
    if (span === undefined) return;
    span.last = commit.firstSerial + at;
    span.first ||= span.last;
  });
  return spans;
}

/** Holds the index of one pack at a time, as a pack's versions mostly follow each other. */
function indexReader(packs: readonly Pack[]): (pack: number, place: number) => Indexed | undefined {
  let [open, index]: [number, (Indexed | null)[]] = [-1, []];
  return (pack, place) => {
    if (pack !== open) [open, index] = [pack, indexOf(packs[pack] as Pack)];
    return index[place] ?? undefined;
  };
}
