/** Reads the rows of the ledger table at one place in a message. */
import { quote } from '../../common/problem.js';
import type { Authority, Identifier } from '../../ledger/facts.js';
import type { V2Time } from '../../v2/time.js';
import type { FactName, CompiledTables, Source } from '../plan.js';
import type { Cursor } from './cursor.js';
import { timeAt } from './primitives.js';
import type { Scope } from './scope.js';
import { dateOf } from './times.js';

/** An OID, a UUID or a URI: a name that means the same to everyone. */
const GLOBAL =
  /^(?:[0-2](?:\.\d+){2,}|[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|(?:https?:|urn:)\S+)$/i;
/** Types of universal id (table 0301) that are global whatever the id looks like. */
const REGISTERED = new Set(['CLIA', 'CLIP', 'DNS', 'EUI64', 'GUID', 'NPI']);

/** An assigning authority from the three parts of an HD: name, universal id and its type. */
export function authorityOf(name: string, id = '', type = ''): Authority {
  if (id !== '' && (GLOBAL.test(id) || REGISTERED.has(type.toUpperCase()))) {
    return { name, universalId: id };
  }
  if (GLOBAL.test(name)) return { name: '', universalId: name };
  return { name: id === '' || name === '' ? name + id : `${name}^${id}`, universalId: '' };
}

/** The first text that a source gives. Paths listed with + are all given, joined with ^. */
export function textAt(source: Source, scope: Scope): string {
  for (const { paths, all } of source) {
    let first = '';
    let joined: string | undefined;
    for (const path of paths) {
      const cursor = scope.select(path).at(0);
      const text = read(path.composite ? cursor?.first() : cursor, scope);
      first ||= text;
      joined = joined === undefined ? text : `${joined}^${text}`;
    }
    if (first !== '') return all ? (joined as string) : first;
  }
  return '';
}

function read(cursor: Cursor | undefined, { run }: Scope): string {
  if (cursor !== undefined) run.trace?.read(cursor);
  return run.text(cursor);
}

/** Reads facts by their names in the table `ledger`, from one place in a message. */
export class FactReader {
  constructor(
    private readonly facts: CompiledTables['facts'],
    readonly scope: Scope,
  ) {}

  text(name: FactName): string {
    return textAt(this.facts[name].source, this.scope);
  }

  /** Each part of the first alternative that has any. */
  texts(name: FactName): string[] {
    for (const { paths } of this.facts[name].source) {
      const cursors = paths.flatMap((path) => this.scope.select(path));
      const texts = cursors.map((cursor) => read(cursor.first(), this.scope)).filter(Boolean);
      if (texts.length > 0) return texts;
    }
    return [];
  }

  /** All the fields of the row as they were sent, for telling whether two groups say the same. */
  raw(name: FactName): string {
    return this.facts[name].source
      .flatMap(({ paths }) => paths.map((path) => this.scope.select(path).map(({ raw }) => raw)))
      .join('\r');
  }

  /** The fact's code, translated by its table. A code that the table lacks is returned as it is. */
  code(name: FactName): string {
    const { codes } = this.facts[name];
    const cursor = this.#firstCursor(name);
    const text = read(cursor?.first(), this.scope).toUpperCase();
    if (cursor === undefined || codes === undefined || text === '') return text;
    const value = codes.lookUp(text);
    if (typeof value === 'string') return value;
    if (!codes.open) {
      const reason = `${quote(text)} is not in the table ${codes.name}`;
      this.scope.run.warn(103, reason, cursor.location);
    }
    return text;
  }

  /** What the row's table makes of a text, if it lists it. */
  lookUp(name: FactName, text: string): string | undefined {
    const value = text === '' ? undefined : this.facts[name].codes?.lookUp(text);
    return typeof value === 'string' ? value : undefined;
  }

  time(name: FactName): number | undefined {
    for (const cursor of this.#cursors(name)) {
      const time = this.#timeIn(cursor);
      if (time !== undefined) return this.scope.run.clock.epoch(time, cursor);
    }
    return undefined;
  }

  /** In minutes since 1970. Midnight is what senders write when they know only the date. */
  minute(name: FactName): number | undefined {
    const cursor = this.#firstCursor(name);
    const time = this.#timeIn(cursor);
    if (cursor === undefined || time?.minute === undefined) return undefined;
    if (time.hour === 0 && time.minute === 0) return undefined;
    return Math.floor(this.scope.run.clock.epoch(time, cursor) / 60_000);
  }

  date(name: FactName): string {
    const time = this.#timeIn(this.#firstCursor(name));
    return time === undefined ? '' : dateOf(time);
  }

  /** An application or a facility, from an HD. */
  authority(name: FactName): Authority {
    return this.#authorityIn(this.#firstCursor(name), 1);
  }

  /**
   * A placer or filler number, from an EI. If ORC and OBR disagree, the ORC counts, with a warning.
   */
  orderNumber(name: FactName): Identifier | undefined {
    let number: Identifier | undefined;
    for (const cursor of this.#cursors(name)) {
      const value = read(cursor.part(1), this.scope);
      if (value === '') continue;
      number ??= { value, authority: this.#orDefault(this.#authorityIn(cursor, 2)), type: '' };
      if (value === number.value) continue;
      const reason = `${quote(value)} differs from the ORC's ${quote(number.value)}, which counts`;
      this.scope.run.warn(102, reason, cursor.location);
    }
    return number;
  }

  /** The identifiers in each repetition of a CX. */
  identifiers(name: FactName): Identifier[] {
    for (const { paths } of this.facts[name].source) {
      const identifiers = paths
        .flatMap((path) => this.scope.select(path))
        .map((cursor) => ({
          value: read(cursor.part(1), this.scope),
          authority: this.#orDefault(this.#authorityIn(cursor.part(4), 1)),
          type: read(cursor.part(5), this.scope).toUpperCase(),
        }))
        .filter((identifier) => identifier.value !== '');
      if (identifiers.length > 0) return identifiers;
    }
    return [];
  }

  #timeIn(cursor: Cursor | undefined): V2Time | undefined {
    const first = cursor?.first();
    const text = read(first, this.scope);
    return first && text !== '' ? timeAt(text, first, this.scope.run) : undefined;
  }

  #firstCursor(name: FactName): Cursor | undefined {
    for (const { paths } of this.facts[name].source) {
      for (const path of paths) {
        const found = this.scope.select(path);
        if (found.length > 0) return found[0];
      }
    }
    return undefined;
  }

  /** The first value at each path. */
  #cursors(name: FactName): Cursor[] {
    const cursors: Cursor[] = [];
    for (const { paths } of this.facts[name].source) {
      for (const path of paths) {
        const first = this.scope.select(path).at(0);
        if (first !== undefined) cursors.push(first);
      }
    }
    return cursors;
  }

  /** A name, a universal id and its type, from part `first` on. */
  #authorityIn(cursor: Cursor | undefined, first: number): Authority {
    const part = (n: number): string => read(cursor?.part(first + n), this.scope);
    return authorityOf(part(0), part(1), part(2));
  }

  #orDefault(authority: Authority): Authority {
    const setting = this.scope.context.variables.authority;
    const isBlank = authority.name === '' && authority.universalId === '';
    return isBlank && setting ? authorityOf(setting) : authority;
  }
}
