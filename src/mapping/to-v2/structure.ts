/** The structures of the messages that we write, and the choice among them. */
import type { MessageKind } from '../../ledger/facts.js';
import { compareVersions } from '../../v2/version.js';

/** A segment's place in a message, or that of the group which it heads. */
export interface Place {
  readonly id: string;
  readonly repeats: boolean;
  readonly required: boolean;
  readonly inner: Level | undefined;
}

/** The segments and inner groups of one group, in their order. */
export type Level = readonly Place[];

/** One message structure, such as OML_O21, with the orders and versions that it serves. */
export interface Structure {
  readonly type: string;
  readonly event: string;
  readonly kind: MessageKind;
  /** The kind of request that it is for; undefined for any. */
  readonly request: string | undefined;
  /** The first and last versions that have it. */
  readonly from: string;
  readonly to: string;
  readonly level: Level;
}

/** What a structure must be able to carry. */
export interface StructureCriteria {
  readonly kind: MessageKind;
  readonly request: string;
  readonly version: string;
  readonly hasPatient: boolean;
  /** Segments that it must have a place for. */
  readonly segments: readonly string[];
}

/** Whether a structure can carry what is needed. */
export function fits(structure: Structure, need: StructureCriteria): boolean {
  const { kind, request, from, to, level } = structure;
  const version = need.version.replace(/^(2\.[6-9])\..*/, '$1');
  return (
    kind === need.kind &&
    (request ?? need.request) === need.request &&
    compareVersions(from, version) <= 0 &&
    compareVersions(version, to) <= 0 &&
    (need.hasPatient || !level.some(({ id, required }) => id === 'PID' && required)) &&
    need.segments.every((id) => hasPlaceFor(level, id))
  );
}

/** Whether a segment may stand at this level, or in a group within it. */
export function hasPlaceFor(level: Level, id: string): boolean {
  return level.some((place) => place.id === id || (place.inner && hasPlaceFor(place.inner, id)));
}
