/** Writes the versions of resources, their packs and their terms. */
import type { Term } from '../../fhir/search/query.js';
import {
  compressPack,
  unpack,
  writesOf,
  type Pack,
  type PackedWrite,
  type PackedWrites,
} from '../packs.js';
import {
  CHANGED_RESOURCES,
  indexText,
  PACKS,
  indexVersion,
  resourceRow,
  RESOURCES,
  versionRow,
  VERSIONS,
  type IndexedText,
  type WrittenVersion,
} from './resource-rows.js';
import { readCurrent } from './resources.js';
import type { Session } from './session.js';
import type { Row } from './statement.js';
import { TermChanges } from './terms.js';

/** About as many terms as a slice of results has. */
const TERMS_A_SLICE = 4000;

/** The current version of a stored resource, as far as a commit needs it. */
interface Head {
  readonly number: number;
  readonly version: number;
  readonly terms: readonly Term[];
}

/** By `Type/id`. */
export type Heads = Map<string, Head>;

/** Adds to `heads` those of the written resources that exist. */
export async function readHeads(
  { db, release }: Session,
  writes: readonly PackedWrite[],
  heads: Heads = new Map(),
): Promise<Heads> {
  for (const { number, resource } of await readCurrent(
    db,
    writes.map(([, id]) => id),
  )) {
    const { type, id, version, json } = resource;
    heads.set(`${type}/${id}`, { number, version, terms: indexText(release, json).terms });
  }
  return heads;
}

/** A pack, with the serials of its first and last version. */
interface NumberedPack {
  readonly texts: Pack;
  /** Which of the batch's commits it belongs to. */
  readonly commit: number;
  readonly first: number;
  last: number;
}

interface NumberedVersion extends WrittenVersion {
  readonly texts: Pack;
  /** Present if the commit came with it. */
  readonly indexed?: IndexedText;
}

/** The versions that a batch of accepted commits writes. Call `number`, and then `write`. */
export class ResourceWrites {
  /** How many versions still need a serial. */
  unnumbered: number;
  /** The time that `number` gave them. */
  writtenAt = 0;
  private readonly packs: NumberedPack[] = [];
  private readonly versions: NumberedVersion[] = [];
  /** How many of `versions` have had their rows made. */
  private done = 0;
  private opened?: { readonly pack: Pack; readonly texts: string[] };
  private readonly newRows: Row[] = [];
  private readonly changedRows: Row[] = [];
  /** Changes to the terms of stored resources, which readers would see at once. */
  private readonly changedTerms = new TermChanges();

  constructor(
    private readonly session: Session,
    private readonly heads: Heads,
    private readonly commits: readonly PackedWrites[],
  ) {
    this.unnumbered = commits.reduce((count, commit) => count + writesOf(commit).length, 0);
  }

  /** Gives the versions consecutive serials, and their time. */
  number(firstSerial: number, writtenAt: number): void {
    const latest = new Map<string, NumberedVersion>();
    for (const [commit, packed] of this.commits.entries()) {
      const packs: NumberedPack[] = [];
      for (const [type, id, version, packIndex, place] of writesOf(packed)) {
        const serial = firstSerial + this.versions.length;
        const texts = packed.packs[packIndex] ?? '';
        const pack = (packs[packIndex] ??= { texts, commit, first: serial, last: serial });
        if (pack.first === serial) this.packs.push(pack);
        pack.last = serial;
        const reference = `${type}/${id}`;
        const [head, earlier] = [this.heads.get(reference), latest.get(reference)];
        const number = (head ?? earlier)?.number ?? serial;
        const numbered = {
          serial,
          number,
          type,
          id,
          version,
          pack: pack.first,
          place,
          texts,
          indexed: packed.documents?.get(packIndex),
          head,
          isLatest: true,
        };
        if (earlier !== undefined) earlier.isLatest = false;
        if (this.commits.length > 1) latest.set(reference, numbered);
        this.versions.push(numbered);
      }
    }
    [this.unnumbered, this.writtenAt] = [0, writtenAt];
  }

  /** For a large commit: writes those rows of the next `count` versions that no reader can reach yet. */
  async writeAhead(count: number, pause: () => Promise<void>): Promise<void> {
    const terms = new TermChanges();
    await this.session.db.insert(VERSIONS, this.makeRows(count, terms));
    await terms.writeInSlices(this.session.db, TERMS_A_SLICE, pause);
  }

  /** Writes all that is left. `messageIds` has one id for each commit. */
  async write(terms: TermChanges, messageIds: readonly number[]): Promise<void> {
    const { db } = this.session;
    await db.insert(VERSIONS, this.makeRows(this.versions.length - this.done, terms));
    await db.insert(RESOURCES, this.newRows);
    await db.insert(CHANGED_RESOURCES, this.changedRows);
    await db.insert(
      PACKS,
      this.packs.map(({ first, last, commit, texts }) => [
        first,
        last,
        messageIds[commit] ?? 0,
        this.writtenAt,
        compressPack(texts),
      ]),
    );
    terms.include(this.changedTerms);
  }

  /** Indexes the next versions, and gives their rows. The terms of new resources go to `newTerms`. */
  private makeRows(count: number, newTerms: TermChanges): Row[] {
    const { release } = this.session;
    return this.versions.slice(this.done, (this.done += count)).map((version) => {
      const isNew = version.head === undefined;
      const indexed = version.indexed ?? indexText(release, this.textOf(version));
      indexVersion(release, isNew ? newTerms : this.changedTerms, version, indexed);
      if (version.isLatest)
        (isNew ? this.newRows : this.changedRows).push(resourceRow(version, indexed));
      return versionRow(version, indexed);
    });
  }

  /** Keeps one pack open, since a pack's versions mostly follow each other. */
  private textOf({ texts, place }: NumberedVersion): string {
    if (this.opened?.pack !== texts) this.opened = { pack: texts, texts: unpack(texts) };
    return this.opened.texts[place] ?? '';
  }
}
