/** How a version of a resource is laid in the tables and the index. Commits and migration both use it. */
import type { Release, Resource } from '../../fhir/resource.js';
import { fieldsOf } from '../../fhir/search/definitions.js';
import type { Term } from '../../fhir/search/query.js';
import { indexResource, type Indexed } from '../../fhir/search/terms.js';
import { abbreviate } from './abbreviations.js';
import { upsert, type Row, type TableColumns } from './statement.js';
import { patientIdentifier, patientName, resourceId, type TermChanges } from './terms.js';

/** The table with one row for each resource. */
export const RESOURCES: TableColumns = {
  table: 'resources',
  columns: 'number type id latest deleted start_0 length_0 start_1 length_1'.split(' '),
  idColumn: 2,
};
/** The same rows, for resources that are stored already. */
export const CHANGED_RESOURCES: TableColumns = {
  ...RESOURCES,
  ...upsert(RESOURCES.table, RESOURCES.columns, RESOURCES.columns.slice(3)),
};
/** The table with one row for each version. */
export const VERSIONS: TableColumns = {
  table: 'versions',
  columns: ['serial', 'resource', 'type', 'version', 'pack', 'place', 'size'],
};
/** The table that holds the texts of versions. */
export const PACKS: TableColumns = {
  table: 'packs',
  columns: ['first_serial', 'last_serial', 'message_id', 'written_at', 'texts'],
};

/** One version of a resource, with its place in the store. */
export interface VersionPlace {
  readonly serial: number;
  /** The resource's number. */
  readonly number: number;
  readonly type: string;
  readonly id: string;
  readonly version: number;
  /** The first serial of its pack. */
  readonly pack: number;
  readonly place: number;
}

/** What a version is found by, and the length of its text. */
export interface IndexedText extends Indexed {
  readonly size: number;
}

/** Reads a version's text. A deletion has none, and is found by nothing. */
export function indexText(release: Release, json: string | undefined): IndexedText {
  if (!json) return { terms: [], dates: [], size: 0 };
  const { terms, dates } = indexResource(release, JSON.parse(json) as Resource);
  return { terms, dates, size: json.length };
}

/** A row of `VERSIONS`. */
export function versionRow(
  { serial, number, type, version, pack, place }: VersionPlace,
  { size }: IndexedText,
): Row {
  return [serial, number, abbreviate(type), version, pack, place, size];
}

/** The row of `RESOURCES` for a resource whose latest version this is. */
export function resourceRow(
  { serial, number, type, id }: VersionPlace,
  { dates, size }: IndexedText,
): Row {
  const row: Row[number][] = [number, abbreviate(type), id, serial, size > 0 ? 0 : 1];
  for (const date of [dates[0], dates[1]])
    row.push(date?.start ?? null, date ? date.end - date.start : null);
  return row;
}

/** A Patient's names and identifiers, as terms that later versions do not remove. */
function patientAliases(release: Release, { terms }: Indexed): Term[] {
  const fields = fieldsOf(release, 'Patient');
  const textsOf = (name: string): string[] => {
    const number = fields.find(({ names }) => names.includes(name))?.number;
    // A term's value starts with a letter for its kind.
    return terms.filter(({ field }) => field === number).map(({ value }) => value.slice(1));
  };
  return [
    ...textsOf('name').map((text) => patientName(text)),
    ...textsOf('identifier').map((text) => patientIdentifier(text)),
  ];
}

/** A version, and how it stands to the others of its resource that are written with it. */
export interface WrittenVersion extends VersionPlace {
  /** No later version of it follows. */
  isLatest: boolean;
  /** The resource as it is stored already; absent if it is new. */
  readonly head?: { readonly terms: readonly Term[] };
}

/** Makes the changes to the index that a version needs. */
export function indexVersion(
  release: Release,
  terms: TermChanges,
  { number, type, id, head, isLatest }: WrittenVersion,
  indexed: Indexed,
): void {
  if (type === 'Patient') terms.add(number, patientAliases(release, indexed));
  if (!isLatest) return;
  if (head === undefined) terms.add(number, [resourceId(id)]);
  terms.replace(number, head?.terms ?? [], indexed.terms);
}
