/**
 * A search, checked and ready for the store. `parseSearch(release, type, pairs, options)` in
 * parse.ts makes one from the parameters of a URL. `storedTypes(release)` and
 * `searchParameters(release, type)` in definitions.ts say what can be searched.
 */

/** A searchable value of a resource. */
export interface Term {
  /** A letter for its kind, then the code, the id referred to, or the folded text. */
  readonly value: string;
  /** Stands for the type and the element that the value came from. */
  readonly field: number;
  /** A digest of a token's system, a reference's type, or a letter for a name's part; else ''. */
  readonly detail: string;
}

/** One way to meet a condition. Without a `detail`, any will do. */
export type Match =
  | {
      readonly is: 'equal' | 'prefix';
      readonly field: number;
      readonly value: string;
      readonly detail?: string;
    }
  | { readonly is: 'id'; readonly id: string }
  | {
      readonly is: 'chain';
      readonly field: number;
      readonly type: string;
      readonly anyOf: readonly Match[];
    };

/** Milliseconds since 1970, from `start` up to but not `end`. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** Bounds on a resource's span. All that are given must hold. */
export interface SpanTest {
  readonly startsFrom?: number;
  readonly startsBefore?: number;
  readonly endsAfter?: number;
  readonly endsBy?: number;
}

/** A condition on one of a type's dates. */
export interface DateCondition {
  /** Which of the type's date fields: 0 or 1. */
  readonly position: number;
  readonly anyOf: readonly SpanTest[];
}

/** The order of results: by their first version, their latest version, or one of their dates. */
export type Sort = { readonly descending: boolean } & (
  { readonly by: 'created' | 'updated' } | { readonly by: 'date'; readonly position: number }
);

/** A parsed search. Every condition must be met, each by any one of its alternatives. */
export interface Query {
  readonly type: string;
  readonly terms: readonly (readonly Match[])[];
  readonly date: readonly DateCondition[];
  readonly updated: readonly (readonly SpanTest[])[];
  readonly sort: Sort;
  /** The size of a page. It may be 0, when only the total is wanted. */
  readonly count: number;
}

/** What a search depends on, beside its parameters. */
export interface SearchOptions {
  /** Only what is in this compartment, as in `/Patient/1/Order`. */
  readonly compartment?: { readonly type: string; readonly id: string };
  /** The server's own base URL, which an absolute reference may start with. */
  readonly base?: string;
  /** Types that a site's tables make, beside those of the shipped tables. */
  readonly types?: readonly string[];
}
