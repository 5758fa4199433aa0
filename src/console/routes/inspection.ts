/** A message's named fields and its FHIR, with the paths that tie each value to its field. */
import type { Text } from './common.js';

/** Only the text, where the bytes are not a v2 message. */
export type Inspection = ParsedMessage | Text;

export interface ParsedMessage {
  readonly release: string;
  /** The segments of one part of the message. */
  readonly segments: SegmentView[];
  /** How many segments the whole message has. */
  readonly segmentCount: number;
  /** Which run of `partSize` segments this is, from 1. */
  readonly part: number;
  readonly partSize: number;
  readonly resources: ResourceView[];
  readonly unread: UnreadField[];
  /** How many unread places were left off. */
  readonly unreadOmitted: number;
  /** Why there are no resources. */
  readonly failure?: string;
}

export interface SegmentView {
  readonly id: string;
  readonly label: string;
  readonly fields: FieldView[];
  /** How many fields were left off. */
  readonly omitted: number;
  /** It belongs to an earlier part, and is shown because it encloses this part's segments. */
  readonly isContext?: boolean;
}

export interface FieldView {
  readonly path: string;
  readonly number: number;
  readonly name: string;
  /** No row of the tables read it, or some part of it. */
  readonly isUnread: boolean;
  /** The components of each repetition. */
  readonly values: ComponentView[][];
  /** How many components were left off, in any repetition. */
  readonly omitted: number;
}

export interface ComponentView {
  readonly path: string;
  /** Absent where the repetition has just this one component. */
  readonly name?: string;
  readonly text: string;
}

/** A place that no row read, such as `OBX-15.2`, over all the segments of its kind. */
export interface UnreadField {
  readonly label: string;
  readonly name: string;
  /** The paths of the fields that hold it. */
  readonly paths: string[];
}

/** A resource as lines of JSON. */
export interface ResourceView {
  readonly type: string;
  readonly id: string;
  readonly lines: JsonLine[];
  /** How many lines were left off. */
  readonly omitted: number;
}

export interface JsonLine {
  readonly depth: number;
  readonly name?: string;
  readonly text: string;
  /** Of a value that a table wrote: its element, the fields it came from, and the table's row. */
  readonly element?: string;
  readonly from?: string[];
  /** How many fields were left off `from`. */
  readonly otherSources?: number;
  readonly row?: string;
}
