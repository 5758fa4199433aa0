/** A stored resource in the words that an order's page shows. */

/** The part of an order's page that a record belongs in. */
export type RecordGroup = 'request' | 'report' | 'result' | 'other';

/** Names one version of a resource. */
export interface VersionName {
  readonly type: string;
  readonly id: string;
  readonly version: number;
}

/** The current version of one of an order's resources. What has no field here is in `details`. */
export interface RecordView extends VersionName {
  readonly group: RecordGroup;
  readonly title: string;
  /** The codes of the test, drug or specimen type that the title names. */
  readonly codes: string;
  /** `corrected` and `withdrawn` stand for each release's own words for them. */
  readonly status?: string;
  readonly conclusion?: string;
  readonly notes: string[];
  readonly documents: DocumentView[];
  readonly details: Detail[];
  /** How many details were left off. */
  readonly omitted: number;
  /** Only of an observation. */
  readonly result?: ResultView;
  /** The id of the report that lists this observation. */
  readonly reportId?: string;
  /** The observation says nothing but what its report's text says. */
  readonly isInReportText?: boolean;
}

export interface ResultView {
  readonly name: string;
  /** With its comparator and units. */
  readonly value: string;
  readonly range: string;
  /** Critical flags first. */
  readonly flags: Flag[];
  /** When it was observed, as FHIR writes a time; '' if that is not known. */
  readonly observedAt: string;
  /** The other observations that it refers to, such as a susceptibility's organism. */
  readonly related: string[];
}

/** An abnormal flag (OBX-8). */
export interface Flag {
  readonly code: string;
  /** '' for a code that is not known. */
  readonly meaning: string;
  readonly severity: 'critical' | 'abnormal' | 'normal';
}

/** One element of a resource: a text, or the elements inside it. */
export type Detail = { readonly label: string } & (
  { readonly text: string } | { readonly parts: Detail[] }
);

/** An attachment of a resource. */
export interface DocumentView {
  /** Its place among the resource's attachments, from 1. */
  readonly number: number;
  readonly title: string;
  readonly mediaType: string;
  /** In bytes. Absent if the resource does not hold the content. */
  readonly size?: number;
  /** The content of a plain text. */
  readonly text?: string;
  /** Where the sender says that the content is. */
  readonly url?: string;
}
