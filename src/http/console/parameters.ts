import type { FastifyRequest } from 'fastify';
import { quote } from '../../common/problem.js';
import type { Paging, Period } from '../../store/store.js';
import { HttpError } from '../error.js';
import { allowOnly, pagingOf, parametersOf, serialNumber, withQuery } from '../query.js';

export const API = '/console/api';
/** The parameters that `listing` reads. */
export const LISTING = ['since', 'before', '_count', '_cursor'];

/** A request's parameters, each checked as it is read. They may come from a hand-edited link. */
export class Parameters {
  private readonly values: URLSearchParams;

  constructor(request: FastifyRequest, known: readonly string[]) {
    this.values = parametersOf(request);
    allowOnly(this.values, known);
  }

  text(name: string): string | undefined {
    return this.values.get(name) ?? undefined;
  }

  oneOf<T extends string>(name: string, choices: readonly T[]): T | undefined {
    const pick = (text: string): T | undefined => choices.find((choice) => choice === text);
    return this.read(name, pick, `one of ${choices.join(', ')}`);
  }

  number(name: string): number | undefined {
    return this.read(name, serialNumber, 'a whole number above 0');
  }

  listing(): Paging & Period {
    const [since, before] = ['since', 'before'].map((name) => this.read(name, timeOf, 'a time'));
    return { since, before, ...pagingOf(this.values) };
  }

  /** For the audit log: `orders?status=pending`. */
  target(path: string): string {
    return withQuery(path, this.values);
  }

  private read<T>(
    name: string,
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

function timeOf(text: string): number | undefined {
  const time = Date.parse(text);
  return Number.isNaN(time) ? undefined : time;
}
