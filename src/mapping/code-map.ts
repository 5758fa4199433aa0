/** A table of codes, which translates in both directions. */
import { detached } from '../common/detached.js';
import type { Element, Value } from '../fhir/resource.js';
import { frozen } from '../fhir/values.js';

/** What each placeholder in a code such as `HL7{nnnn}` stands for. */
const PLACEHOLDERS: Readonly<Record<string, string>> = {
  nnnn: '\\d{4}',
  oid: '[0-2](?:\\.(?:0|[1-9]\\d*))+',
  uuid: '[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}',
  uri: '(?:https?://|urn:)[!-~]+',
  code: '\\S+(?: \\S+)*',
  /** Any text but digits alone. */
  symbol: '\\d*\\D[^]*',
  /** Any text that does not start with a digit. */
  word: '\\D[^]*',
  ssn: '\\d{3}-\\d\\d-\\d{4}',
  mime: '[a-z]+/[\\w.+-]+',
  /** Any text. It is percent-encoded in FHIR, so that it can stand in a URI. */
  name: '[^]+',
};
const PLACEHOLDER = new RegExp(`^([^]*)\\{(${Object.keys(PLACEHOLDERS).join('|')})\\}([^]*)$`);

const MAX_CACHED_CODES = 2000;
const MAX_CACHED_LENGTH = 100;
const UNKNOWN = Symbol('not in the table');

/** One row of a table of codes. */
export interface CodeRow {
  readonly code: string;
  readonly value: Value;
  /** Makes the value from what a placeholder matched, for a code that has one. */
  readonly fill?: (part: string) => Value;
}

/** Whether a code is a pattern, such as `HL7{nnnn}`. */
export function hasPlaceholder(text: string): boolean {
  return PLACEHOLDER.test(text);
}

/** A compiled table of codes. */
export class CodeMap {
  readonly #exact = new Map<string, Value>();
  /** The codes that were looked up, as they were spelt. A feed uses the same few over and over. */
  readonly #cache = new Map<string, Value | typeof UNKNOWN>();
  readonly #patterns: (CodeRow & { readonly matcher: Template })[] = [];

  constructor(
    readonly name: string,
    readonly rows: readonly CodeRow[],
    /** The table lists only some codes, so one that it lacks deserves no warning. */
    readonly open: boolean,
    /** What some senders mean by a code that the table leaves out, for the warning about it. */
    readonly suggestions: ReadonlyMap<string, string> = new Map(),
  ) {
    for (const row of rows) {
      if (row.fill === undefined) this.#exact.set(row.code.toUpperCase(), row.value);
      else this.#patterns.push({ ...row, matcher: new Template(row.code) });
    }
  }

  /** Case is ignored. A code that is listed wins over a placeholder. */
  lookUp(code: string): Value | undefined {
    const known = this.#cache.get(code);
    if (known !== undefined) return known === UNKNOWN ? undefined : known;
    if (code.length > MAX_CACHED_LENGTH) return this.#match(code);
    if (this.#cache.size >= MAX_CACHED_CODES) this.#cache.clear();
    const copy = detached(code);
    const value = frozen(this.#match(copy));
    this.#cache.set(copy, value === undefined ? UNKNOWN : value);
    return value;
  }

  /** Whether the code fits only the placeholder `{name}`, which stands for any text. */
  isUnlisted(code: string): boolean {
    const pattern = this.#patterns.find(({ matcher }) => matcher.partOf(code) !== undefined);
    return !this.#exact.has(code.toUpperCase()) && pattern?.code === '{name}';
  }

  #match(code: string): Value | undefined {
    const exact = this.#exact.get(code.toUpperCase());
    if (exact !== undefined) return exact;
    for (const { matcher, fill } of this.#patterns) {
      const part = matcher.partOf(code);
      if (part !== undefined) return fill?.(matcher.toFhir(part));
    }
    return undefined;
  }

  /** The first code that gives this value. A pattern with more fixed text is tried sooner. */
  codeFor(value: Value): string | undefined {
    const tokens = tokensOf(value);
    const gives = (row: CodeRow): boolean => tokens.includes(tokensOf(row.value)[0] ?? '');
    const exact = this.rows.find((row) => row.fill === undefined && gives(row));
    if (exact !== undefined) return exact.code;
    const patterns = this.#patterns
      .map((row) => ({ from: new Template(tokensOf(row.value)[0] ?? ''), to: row.matcher }))
      .sort((a, b) => b.from.fixedLength - a.from.fixedLength);
    for (const { from, to } of patterns) {
      const part = tokens.map((token) => from.partOf(token)).find((each) => each !== undefined);
      if (part !== undefined) return to.fill(from.toV2(part));
    }
    return undefined;
  }
}

/** Text with at most one placeholder in it. */
class Template {
  readonly #before: string;
  readonly #placeholder: string;
  readonly #after: string;
  readonly #pattern: RegExp | undefined;

  constructor(text: string) {
    [, this.#before = '', this.#placeholder = '', this.#after = ''] = PLACEHOLDER.exec(text) ?? [];
    const part = PLACEHOLDERS[this.#placeholder];
    const [before, after] = [this.#before, this.#after].map((fixed) =>
      fixed.replace(/[^\w\s]/g, '\\$&'),
    );
    this.#pattern =
      part === undefined ? undefined : new RegExp(`^${before}(${part})${after}$`, 'i');
  }

  get fixedLength(): number {
    return this.#before.length + this.#after.length;
  }

  partOf(text: string): string | undefined {
    return this.#pattern?.exec(text)?.[1];
  }

  fill(part: string): string {
    return this.#before + part + this.#after;
  }

  toFhir(part: string): string {
    if (this.#placeholder === 'uuid') return part.toLowerCase();
    // A lone surrogate cannot be percent-encoded; going through UTF-8 replaces it.
    return this.#placeholder === 'name' ? encodeURIComponent(Buffer.from(part).toString()) : part;
  }

  toV2(part: string): string {
    try {
      return this.#placeholder === 'name' ? decodeURIComponent(part) : part;
    } catch {
      return part;
    }
  }
}

/** What a value is recognised by: a primitive's text, or `system|code` of each coding. */
export function tokensOf(value: Value | undefined): string[] {
  if (value === undefined || value === null) return [];
  if (Array.isArray(value)) return value.flatMap(tokensOf);
  if (typeof value !== 'object') return [String(value)];
  const { coding, system, code, text } = value as Element;
  if (coding !== undefined) return tokensOf(coding);
  if (typeof code === 'string') return [`${typeof system === 'string' ? system : ''}|${code}`];
  return typeof text === 'string' ? [text] : [JSON.stringify(value)];
}
