/** The tables once they are checked and compiled: what both directions of the engine run. */
import type { ElementInfo, Model, TypeInfo } from '../fhir/model.js';
import type { Element, Release, Value } from '../fhir/resource.js';
import type { MergeRules } from '../ledger/placement.js';
import type { CodeMap } from './code-map.js';
import type { MessageType } from './mapper.js';
import type { PrimitiveName } from './from-v2/primitives.js';
import type { Profiles } from './profiles.js';
import type { Structure } from './to-v2/structure.js';
import type { ClinicalFields } from './tables/clinical-values.js';
import type { Origin } from './tables/node.js';

/** What a table can know besides the message's fields. docs/table-language.md says what each is. */
export const VARIABLES = [
  'kind',
  'family',
  'request',
  'side',
  'status',
  'stage',
  'parent',
  'replaces',
  'system',
  'authority',
  'asked',
  'first',
  'progress',
  'step',
  'survivor',
  'absorbed',
  'category',
  'content',
  'text',
  'impression',
  'document',
  'contentType',
  'data',
  'size',
  'hash',
  'organism',
  'withdrawn',
  'named',
  'deletes',
  'availability',
  'relation',
  'parentDocument',
] as const;
/** The values of the variables at one place in a message. */
export type Variables = Partial<Record<(typeof VARIABLES)[number], string>>;

/** `ORC-16.2`, `PRT(4=OP)-5`, `XCN.2.1`, `SPM` or `$status`. A number that is not given is 0. */
export interface Path {
  readonly kind: 'field' | 'part' | 'segment' | 'variable';
  readonly text: string;
  /** Of the segment, the v2 type or the variable. */
  readonly name: string;
  readonly field: number;
  readonly component: number;
  readonly subcomponent: number;
  readonly filterField: number;
  readonly filterValue: string;
  /** The v2 type found there; '' where the standard does not say. */
  readonly type: string;
  readonly composite: boolean;
  /** A number that equal paths share, and no others. */
  readonly index: number;
  /** For a part of a field: the path of the whole field. */
  readonly whole: Path | undefined;
}

/**
 * A row's `from`: its alternatives. The paths of one are twins, or with `all` they are all read.
 */
export type Source<P = Path> = readonly { readonly paths: readonly P[]; readonly all: boolean }[];

/** One test in a condition, such as `OBX-2 = NM`. */
export interface Clause {
  readonly path: Path;
  readonly test: 'filled' | 'repeats' | 'equals';
  readonly negated: boolean;
  /** In upper case. */
  readonly values: readonly string[];
  /** The field to compare with, in place of `values`. */
  readonly other?: Path;
  /** The first of them as the table spells it, for the way back. */
  readonly written: string;
}

/** A condition as alternatives. It holds when all the clauses of one alternative do. */
export type Condition = readonly (readonly Clause[])[];

/** How the text at one path becomes a value. */
export type Reader =
  | { readonly kind: 'primitive'; readonly name: PrimitiveName; readonly leaf: ElementInfo }
  | { readonly kind: 'codes'; readonly codes: CodeMap }
  | { readonly kind: 'datatype'; readonly table: DatatypeTable }
  | { readonly kind: 'link'; readonly table: ResourceTable };

/** One path of a source, with its reader. */
export interface Input {
  readonly path: Path;
  readonly reader: Reader;
}

/** The producer of a row that has `from`. */
export interface ReadProducer {
  readonly kind: 'read';
  readonly source: Source<Input>;
  /** Makes one text of all the values, with this between them. */
  readonly join: string | undefined;
  /** The coding system of codes that name none. */
  readonly system: string;
  /** Where the value is written on the way back. */
  readonly back: Source<Input>;
}

/** Where a row's values come from. */
export type Producer =
  | ReadProducer
  | { readonly kind: 'constant'; readonly value: Value }
  | { readonly kind: 'follow'; readonly tables: readonly ResourceTable[] }
  | { readonly kind: 'elements'; readonly shape: Shape };

/** The key of a row whose value's elements go into the element that holds the row. */
export const SPREAD = '...';

/** One element in a row's key. */
export interface Step {
  readonly element: ElementInfo;
  /** Of an extension. */
  readonly url: string | undefined;
}

/**
 * One row of a table. In the key `a.b.c.d`, where `b` is the first element that repeats, `within`
 * is a, `anchor` is b, and `inner` is c.d.
 */
export interface Row {
  readonly key: string;
  readonly origin: Origin;
  /** Elements that only group others; rows share them. */
  readonly within: readonly string[];
  /** The element that gets one item for each value, or the single value. */
  readonly anchor: Step;
  /** The way from there to the value. */
  readonly inner: readonly Step[];
  /** Fixed elements beside each value. On the way back, they pick this row's items. */
  readonly with: Element | undefined;
  readonly when: Condition | undefined;
  /** The row reads from the first of these segments, with the routes and timing that follow it. */
  readonly under: readonly Path[] | undefined;
  /** It runs over the first of these that is there. The way back writes the very first. */
  readonly each: readonly Path[] | undefined;
  readonly producer: Producer;
  /** The value where the source gives none. */
  readonly otherwise: Value | undefined;
  /** When this holds and the row gives nothing, what was stored is cleared. */
  readonly clear: Condition | undefined;
  readonly merge: 'grow' | 'keep' | undefined;
  /** False for a row that is only read. */
  readonly writes: boolean;
  /** Rows with the same number here exclude each other: the first with a value wins. Else -1. */
  readonly slot: number;
}

/** How merge rules and drafts name a row's element. A resource's extensions go by their URLs. */
export function pathOf({ within, anchor }: Row): string {
  const isByUrl = anchor.url !== undefined && within.length === 0;
  return isByUrl ? `extension(${anchor.url})` : [...within, anchor.element.name].join('.');
}

/** A v2 field that no element holds and a message needs, and how to fill it on the way back. */
export interface Fill {
  readonly path: Path;
  readonly when: Condition | undefined;
  /** A fixed text, or a code looked up from something already written. */
  readonly value: string | { readonly from: Source; readonly codes: CodeMap | undefined };
}

/** The compiled rows that make one FHIR type. */
export interface Shape {
  readonly type: TypeInfo;
  readonly rows: readonly Row[];
  /** For each required element: its names, and what stands in when none has a value. */
  readonly required: readonly { readonly names: readonly string[]; readonly standIn: Element }[];
  /** Without these elements, the others mean nothing: units with no number. */
  readonly needs: readonly string[];
  readonly fills: readonly Fill[];
}

/** A table that makes a FHIR data type. */
export interface DatatypeTable {
  readonly name: string;
  readonly origin: Origin;
  /** The v2 types that it takes apart. */
  readonly reads: readonly string[];
  readonly when: Condition | undefined;
  readonly shape: Shape;
  /** It reads nothing but the value that it is given, so the same text gives the same result. */
  readonly pure: boolean;
}

/** The parts of an order that the ledger gives ids to, and those that the grouping finds. */
export const PARTS = [
  'order',
  'response',
  'patient',
  'test',
  'report',
  'observation',
  'answer',
  'specimen',
  'document',
] as const;

/** A table that makes a resource. */
export interface ResourceTable extends DatatypeTable {
  /**
   * What one resource is made for: a part of an order, a segment's id, a field's `value`, or
   * each `link` to it, for one that only holds a part of the resource that links.
   */
  readonly per: string;
  /** Made for every order, whether or not anything links to it. */
  readonly always: boolean;
  /** The identifier, then what tells equal identifiers apart. */
  readonly id: readonly Source[];
  /** An authority that makes the identifier global. */
  readonly universal: Source | undefined;
  /** Where the identifier is unique. */
  readonly within: 'order' | 'patient' | 'facility';
  readonly merge: MergeRules;
}

/** One line of a decision table. */
export interface Rule {
  readonly origin: Origin;
  readonly when: Condition;
  readonly result: string;
  /** When to use it on the way back; undefined for never. */
  readonly back: Condition | undefined;
  /** What else to write then. */
  readonly with: readonly Clause[];
}

/** What the ledger needs to know of a message. mappings/common/ledger.yaml says what each is. */
export const FACTS = [
  'senderApplication',
  'senderFacility',
  'receiverApplication',
  'receiverFacility',
  'controlId',
  'answers',
  'sentAt',
  'processingId',
  'responseFlag',
  'patientIdentifiers',
  'birthDate',
  'patientName',
  'adtAction',
  'priorIdentifiers',
  'priorVisit',
  'priorVisitAuthority',
  'placer',
  'filler',
  'parentPlacer',
  'parentFiller',
  'control',
  'state',
  'eventAt',
  'codes',
  'codeSystem',
  'addsTest',
  'groupNumber',
  'stepDetail',
  'administrationKey',
  'administrationAction',
  'administrationOutcome',
  'detailNumbers',
  'specimenType',
  'specimenPlacer',
  'specimenFiller',
  'collectedAt',
  'reportKey',
  'reportNumber',
  'reportStage',
  'observedAt',
  'issuedAt',
  'followsUp',
  'observationKey',
  'observationStage',
  'observationCode',
  'observationSubId',
  'observationName',
  'observationWords',
  'observationValue',
  'valueType',
  'susceptibility',
  'reportWords',
  'parentCode',
  'parentAlternateCode',
  'parentSubId',
  'documentContinuation',
  'documentNumber',
  'parentDocument',
  'documentEvent',
  'documentAvailability',
  'documentStage',
  'documentPlacer',
  'documentFiller',
] as const;
/** The name of a row of the table `ledger`. */
export type FactName = (typeof FACTS)[number];

/** One row of the table `ledger`. */
export interface Fact {
  readonly origin: Origin;
  readonly source: Source;
  readonly codes: CodeMap | undefined;
}

/** All the tables of one release, with any overlays applied. */
export interface CompiledTables {
  readonly release: Release;
  readonly model: Model;
  /** By `OML^O33`, or by `OML` for any event. */
  readonly messageTypes: ReadonlyMap<string, MessageType>;
  readonly facts: Readonly<Record<FactName, Fact>>;
  readonly requestRules: readonly Rule[];
  readonly statusRules: readonly Rule[];
  /** These five are in the tables' results.yaml, which says what each decides. */
  readonly stageRules: readonly Rule[];
  readonly contentRules: readonly Rule[];
  readonly categoryRules: readonly Rule[];
  readonly contentTypes: CodeMap;
  readonly documentTypes: CodeMap;
  /** Absent unless an overlay, such as that of `--profile`, lists some. */
  readonly profiles: Profiles | undefined;
  /** The order control code that refuses each request. */
  readonly refusals: CodeMap;
  readonly structures: readonly Structure[];
  readonly fixedFields: CodeMap;
  /** The order control code with which a placer asks for each status. */
  readonly requestControls: CodeMap;
  /** Ours for the statuses that only FHIR applications write. */
  readonly otherStatuses: CodeMap;
  /** By element: the values that mark a resource as a draft, and those that negate it. */
  readonly draftMarks: CodeMap;
  readonly negations: CodeMap;
  /** The v2 sources that mark the element of each role. See roles.ts. */
  readonly roles: CodeMap;
  /** The fields whose values must reach a resource, or else be named in a warning. */
  readonly clinicalFields: ClinicalFields;
  /** The URI for each of v2's names of coding systems. */
  readonly codingSystems: CodeMap;
  /** Tells a row of a site's overlay from a shipped one. */
  readonly isFromOverlay: (origin: Origin) => boolean;
  readonly resources: readonly ResourceTable[];
  readonly datatypes: readonly DatatypeTable[];
}
