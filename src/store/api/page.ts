/** The most text that a page of resources holds, unless its first resource alone is larger. */
export const PAGE_BYTES = 8 * 1024 * 1024;

/** Which page of a listing is wanted. */
export interface Paging {
  /** 50 unless given. */
  readonly limit?: number;
  /** The `next` of the page before. It is safe in a URL. */
  readonly cursor?: string;
}

/** One page of a listing. It may hold fewer items than were asked for, and still have a `next`. */
export interface Page<T> {
  readonly items: T[];
  /** Absent on the last page. */
  readonly next?: string;
}

/** Milliseconds since 1970, as every time in the store is: from `since`, up to but not `before`. */
export interface Period {
  readonly since?: number;
  readonly before?: number;
}
