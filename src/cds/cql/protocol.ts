/** What passes between the bridge and the threads that translate and run CQL. */
import type { Element, Value } from '../../fhir/resource.js';
import type { OrderStatus } from '../../ledger/facts.js';
import type { CqlRelease } from '../releases.js';

/** A value in FHIR's JSON form, with the name of its FHIR type. A CQL tuple is a `Tuple`. */
export interface Typed {
  readonly type: string;
  readonly value: Value;
}

/** What one CQL expression gave. */
export type Result = Typed | Typed[] | null;

/** A code with its system. */
export interface Code {
  readonly system?: string;
  readonly code: string;
}

/** The text of one CQL library, and the file that it is in. */
export interface CqlSource {
  readonly file: string;
  readonly text: string;
  /**
   * For a library with an order set's own expressions appended: the element that each added line
   * came from.
   */
  readonly elements?: ReadonlyMap<number, string>;
}

interface CqlFault {
  readonly line?: number;
  readonly reason: string;
}

/** The parts of ELM, the translated form of CQL, that we read. */
export interface Elm {
  readonly library: {
    readonly identifier: { readonly id?: string; readonly version?: string };
    readonly includes?: {
      readonly def: { localIdentifier: string; path: string; version?: string }[];
    };
    readonly parameters?: { readonly def: { name: string; default?: unknown }[] };
    readonly valueSets?: { readonly def: { id: string; version?: string }[] };
    readonly statements?: { def: { name: string; type?: string; operand?: unknown[] }[] };
  };
}

/** What the translator's thread is given. */
export interface TranslationRequest {
  readonly release: CqlRelease;
  readonly sources: readonly CqlSource[];
}

/** What the translator's thread gives back. */
export interface Translation {
  /** One for each source. */
  readonly sources: { readonly elm?: Elm; readonly faults: CqlFault[] }[];
  readonly builtIn: Elm[];
}

/** What the engine's thread is started with. */
export interface Program {
  readonly release: CqlRelease;
  readonly libraries: readonly Elm[];
  /** By the name that `canonicalOf` gives. */
  readonly valueSets: Readonly<Record<string, readonly Code[]>>;
}

/** A value set's name with its version, as FHIR writes a canonical URL. */
export function canonicalOf(id: string, version?: string | null): string {
  return version ? `${id}|${version}` : id;
}

/** A definition or a function. `library` is its library's position in the program. */
export interface Expression {
  readonly library: number;
  readonly name: string;
  readonly isFunction: boolean;
}

/** An expression to evaluate. */
export interface Call extends Expression {
  /** For a function: the definition whose members it is called on, one at a time. */
  readonly over?: Expression;
}

/** One evaluation for one patient. */
export interface Job {
  readonly calls: readonly Call[];
  readonly parameters: Readonly<Record<string, readonly Typed[]>>;
  readonly resources: readonly Value[];
  readonly orders: readonly OrderView[];
  readonly results: readonly ResultView[];
  /** Whether the reply should have the values of the definitions that were used. */
  readonly tellsValues?: boolean;
  /** What `Now()` gives, with the offset of the bridge's time zone. */
  readonly now: string;
}

/** An order as the Ledger library shows it, alike in every release. Times are instants. */
export interface OrderView {
  readonly id: string;
  /** The references to its Order, if the release has one, and then to each of its requests. */
  readonly references: readonly string[];
  readonly number?: string;
  readonly date?: string;
  readonly status: OrderStatus;
  readonly priority?: string;
  readonly tests: readonly Value[];
  readonly reportedAt?: string;
}

/** A result as the Ledger library shows it, alike in every release. */
export interface ResultView {
  readonly id: string;
  /** A CodeableConcept. */
  readonly code: Element;
  /** A FHIR Quantity. A result that is no number has `text` in its place. */
  readonly quantity?: Element;
  readonly text?: string;
  readonly status: 'preliminary' | 'final' | 'corrected';
  /** The abnormal flags, the most urgent first. */
  readonly flags: readonly string[];
  readonly time?: string;
}

/** What a job gave. */
export interface JobResult<Results = (Result | Result[])[]> {
  /** A result for each call, or for a function a list of them. */
  readonly results: Results;
  /** The comparisons that could not be made, each as a sentence. */
  readonly doubts: readonly string[];
  /** The definitions that were used, each with its value in words. */
  readonly values: Readonly<Record<string, string>>;
}

/** The results travel as JSON text, which keeps the digits of a decimal. */
export type EngineReply = JobResult<string> | { readonly error: string };
