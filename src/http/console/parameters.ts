import type { FastifyRequest } from 'fastify';
import { quote } from '../../common/problem.js';
import type { Paging, Period } from '../../store/store.js';
import { HttpError } from '../error.js';
import { allowOnly, pagingOf, parametersOf, serialNumber, withQuery } from '../query.js';

/** A request's parameters, each checked as it is read. They may come from a hand-edited link. */
export class RouteParameters<Name extends string> {
  readonly values: URLSearchParams;

  constructor(request: FastifyRequest, known: readonly Name[]) {
    this.values = parametersOf(request);
    allowOnly(this.values, known);
  }

  text(name: Name): string | undefined {
    return this.values.get(name) ?? undefined;
  }

  oneOf<T extends string>(name: Name, choices: readonly T[]): T | undefined {
    const pick = (text: string): T | undefined => choices.find((choice) => choice === text);
    return this.read(name, pick, `one of ${choices.join(', ')}`);
  }

  number(name: Name): number | undefined {
    return this.read(name, serialNumber, 'a whole number above 0');
  }

  /** A list such as `3,4,7`. */
  numbers(name: Name, most: number): number[] {
    function convert(text: string): number[] | undefined {
      const numbers = text.split(',', most + 1).map(serialNumber);
      const isValid = numbers.length <= most && numbers.every((each) => each !== undefined);
      return isValid ? numbers : undefined;
    }
    return this.read(name, convert, `a list of up to ${most} whole numbers`) ?? [];
  }

  time(name: Name): number | undefined {
    return this.read(name, timeOf, 'a time');
  }

  /** A search as the audit log records it: `orders?status=pending`. */
  target(path: string): string {
    return withQuery(path, this.values);
  }

  private read<T>(
    name: Name,
    convert: (text: string) => T | undefined,
    expected: string,
  ): T | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    const value = convert(text);
    if (value !== undefined) return value;
    throw new HttpError(400, 'invalid', `${name} ${quote(text)} is not ${expected}`);
  }
}

/** The period and the page that a request for a list asks for. */
export function listingOf(
  parameters: RouteParameters<'since' | 'before' | '_count' | '_cursor'>,
): Paging & Period {
  return {
    since: parameters.time('since'),
    before: parameters.time('before'),
    ...pagingOf(parameters.values),
  };
}

function timeOf(text: string): number | undefined {
  const time = Date.parse(text);
  return Number.isNaN(time) ? undefined : time;
}
