/** Sums up the explanations of a feed's messages: what it carries that the tables leave behind. */
import { detached } from '../../common/detached.js';
import type { Location } from '../../common/problem.js';
import type { Explanation, Field, IdleRow, SenderNames, UnmappedCode } from './explanation.js';
import { idleRowId } from './idle-rows.js';

/** A field, with the number of messages in which it was left behind. */
export interface CountedField {
  /** With no occurrence: `PID-5.8`, or `OBX-17[2+]` for the repetitions after the first. */
  readonly field: string;
  readonly name: string;
  readonly messages: number;
  readonly example: Location & { readonly path: string; readonly text: string };
}

/** One local code of one sender, with the number of times that it was sent. */
export interface CountedCode extends SenderNames, Omit<UnmappedCode, 'field'> {
  readonly fields: readonly string[];
  readonly count: number;
}

/** What a survey found. Fields are listed with the most frequent first. */
export interface Summary {
  readonly messages: number;
  readonly unread: readonly CountedField[];
  readonly ledgerOnly: readonly CountedField[];
  /** The overlay's rows that gave nothing for any message, with the reason in the first. */
  readonly idleRows: readonly IdleRow[];
  /** By sender, then with the most frequent first. */
  readonly unmappedCodes: readonly CountedCode[];
}

/** A feed with no end of odd segments must not fill the memory with their examples. */
const MAX_EXAMPLE_LENGTH = 200;

/** Takes explanations one at a time, and keeps only their counts. */
export class Survey {
  readonly #unread = new Map<string, CountedField>();
  readonly #ledgerOnly = new Map<string, CountedField>();
  readonly #codes = new Map<string, CountedCode>();
  #idleRows: readonly IdleRow[] | undefined;
  #messages = 0;

  /** `where` says which message it is, for the examples. */
  add(explanation: Explanation, where: Location): void {
    const { unread, ledgerOnly, idleRows, sender, unmappedCodes } = explanation;
    this.#messages++;
    countFields(
      this.#unread,
      unread.flatMap(({ fields }) => fields),
      where,
    );
    countFields(this.#ledgerOnly, ledgerOnly, where);
    for (const code of unmappedCodes) this.#countCode(sender, code);
    const idle = new Set(idleRows.map(idleRowId));
    this.#idleRows = (this.#idleRows ?? idleRows).filter((row) => idle.has(idleRowId(row)));
  }

  summary(): Summary {
    const { compare } = new Intl.Collator('en', { numeric: true });
    const sorted = (found: ReadonlyMap<string, CountedField>): CountedField[] =>
      [...found.values()].sort((a, b) => b.messages - a.messages || compare(a.field, b.field));
    return {
      messages: this.#messages,
      unread: sorted(this.#unread),
      ledgerOnly: sorted(this.#ledgerOnly),
      idleRows: this.#idleRows ?? [],
      unmappedCodes: [...this.#codes.values()].sort(
        (a, b) =>
          compare(a.application, b.application) ||
          compare(a.facility, b.facility) ||
          b.count - a.count ||
          compare(a.code, b.code),
      ),
    };
  }

  /** Case is ignored, as it is in a table of codes. */
  #countCode(sender: SenderNames, { field, ...code }: UnmappedCode): void {
    const key = JSON.stringify([sender, code.code.toUpperCase(), code.system.toUpperCase()]);
    const known = this.#codes.get(key) ?? {
      application: detached(sender.application),
      facility: detached(sender.facility),
      code: detached(code.code),
      system: detached(code.system),
      text: '',
      fields: [],
      count: 0,
    };
    const fields = known.fields.includes(field) ? known.fields : [...known.fields, field];
    const text = known.text || detached(code.text);
    this.#codes.set(key, { ...known, text, fields, count: known.count + 1 });
  }
}

/** Each field counts once for a message. */
function countFields(
  found: Map<string, CountedField>,
  fields: readonly Field[],
  where: Location,
): void {
  const counted = new Set<string>();
  for (const each of fields) {
    const field = generalPath(each);
    if (counted.has(field)) continue;
    counted.add(field);
    const { messages = 0, example = exampleOf(each, where) } = found.get(field) ?? {};
    found.set(field, { field, name: each.name, messages: messages + 1, example });
  }
}

function generalPath({ segment, field, repetition = 1, component, subcomponent }: Field): string {
  const head = `${segment}-${field}${repetition > 1 && component === undefined ? '[2+]' : ''}`;
  return [head, component, subcomponent].filter(Boolean).join('.');
}

function exampleOf({ path, text }: Field, where: Location): CountedField['example'] {
  return { ...where, path, text: detached(text.slice(0, MAX_EXAMPLE_LENGTH)) };
}
