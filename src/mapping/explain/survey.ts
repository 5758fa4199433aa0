/** Sums up what the messages of a feed carry and the tables leave behind. */
import type { Location } from '../../common/problem.js';
import type { Explanation, Field } from './explanation.js';

interface LeftBehind {
  /** With no occurrence: `PID-5.8`, or `OBX-17[2+]` for the repetitions after the first. */
  readonly field: string;
  readonly name: string;
  readonly messages: number;
  readonly example: Location & { readonly path: string; readonly text: string };
}

export interface Summary {
  readonly messages: number;
  /** The most frequent first. */
  readonly unread: readonly LeftBehind[];
}

/** A feed with no end of odd segments must not fill the memory with their examples. */
const LONGEST_EXAMPLE = 200;

export class Survey {
  readonly #found = new Map<string, LeftBehind>();
  #messages = 0;

  add({ unread }: Explanation, where: Location): void {
    this.#messages++;
    const counted = new Set<string>();
    for (const each of unread.flatMap(({ fields }) => fields)) {
      const field = generalPath(each);
      if (counted.has(field)) continue;
      counted.add(field);
      const { messages = 0, example = exampleOf(each, where) } = this.#found.get(field) ?? {};
      this.#found.set(field, { field, name: each.name, messages: messages + 1, example });
    }
  }

  summary(): Summary {
    const { compare } = new Intl.Collator('en', { numeric: true });
    const unread = [...this.#found.values()].sort(
      (a, b) => b.messages - a.messages || compare(a.field, b.field),
    );
    return { messages: this.#messages, unread };
  }
}

function generalPath({ segment, field, repetition = 1, component, subcomponent }: Field): string {
  const head = `${segment}-${field}${repetition > 1 && component === undefined ? '[2+]' : ''}`;
  return [head, component, subcomponent].filter(Boolean).join('.');
}

function exampleOf({ path, text }: Field, where: Location): LeftBehind['example'] {
  return { ...where, path, text: text.slice(0, LONGEST_EXAMPLE) };
}
