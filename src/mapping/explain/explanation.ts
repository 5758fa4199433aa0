/** What `explain` tells of one message. It is plain data: `--format json` prints it as it is. */
import type { Problem } from '../../common/problem.js';
import type { Release } from '../../fhir/resource.js';
import type { Origin } from '../tables/node.js';

/** The explanation of one message. */
export interface Explanation {
  readonly release: Release;
  /** MSH-9. */
  readonly type: string;
  /** MSH-10. */
  readonly controlId: string;
  readonly sender: SenderNames;
  /** In the order of the Bundle that `convert` writes. */
  readonly resources: readonly ExplainedResource[];
  /** What is filled and no row read, in the message's order. */
  readonly unread: readonly UnreadSegment[];
  /** What was read only to tell the order or the patient, and so is in no resource. */
  readonly ledgerOnly: readonly Field[];
  /** The rows of the site's overlay that gave nothing. */
  readonly idleRows: readonly IdleRow[];
  /** One for each place at which such a code was sent. */
  readonly unmappedCodes: readonly UnmappedCode[];
  readonly warnings: readonly Problem[];
}

/** The names in MSH-3 and MSH-4. */
export interface SenderNames {
  readonly application: string;
  readonly facility: string;
}

/** A row of an overlay that gave no value to any resource. */
export interface IdleRow extends Origin {
  /** The row's name. */
  readonly key: string;
  readonly reason: string;
}

/** A local code that reached a resource with no standard code beside it. */
export interface UnmappedCode {
  /** Such as `OBX-3`. */
  readonly field: string;
  readonly code: string;
  /** The coding system's name as sent; '' if none was. */
  readonly system: string;
  readonly text: string;
}

/** A place in the message, with what stands there. */
export interface Field {
  /** As `Message.get` takes it: `OBX[2]-5[3].1`. */
  readonly path: string;
  /** The segment's position in the message, from 0. The other numbers count from 1, as v2 does. */
  readonly segmentIndex: number;
  readonly segment: string;
  readonly field: number;
  /** Each of these three is absent where the place is the whole of the level above. */
  readonly repetition?: number;
  readonly component?: number;
  readonly subcomponent?: number;
  /** From the standard; '' where it has none, as in a Z segment. */
  readonly name: string;
  /** As sent, still escaped. */
  readonly text: string;
}

interface ExplainedResource {
  readonly type: string;
  readonly id: string;
  readonly elements: readonly ExplainedElement[];
}

/** One primitive value of a resource. */
export interface ExplainedElement {
  /** In the resource's JSON: `extension[1].valueCodeableConcept.coding[0].code`. */
  readonly path: string;
  /** For people: `extension(danger).valueCodeableConcept.coding.code`. */
  readonly label: string;
  readonly value: string;
  /** `absent` is the stand-in for a required element that the message does not give. */
  readonly source: 'field' | 'rule' | 'variable' | 'link' | 'fixed' | 'absent';
  /** Where the value came from; for a rule or a fixed value, what was looked at. */
  readonly fields: readonly Field[];
  /** The row of the resource's table, then those of the data types' tables that it led to. */
  readonly rows: readonly (Origin & { readonly key: string })[];
  /** Such as `$side`. */
  readonly variable?: string;
  /** Of a status: the rule that decided. */
  readonly rule?: Origin & { readonly condition: string; readonly result: string };
}

/** The fields of one segment that no row read. */
export interface UnreadSegment {
  readonly segmentIndex: number;
  readonly segment: string;
  /** No row read anything in it. */
  readonly whole: boolean;
  readonly fields: readonly Field[];
}
