export interface Paging {
  /** 50 unless given. */
  readonly limit?: number;
  /** The `next` of the page before. It is safe in a URL. */
  readonly cursor?: string;
}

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
