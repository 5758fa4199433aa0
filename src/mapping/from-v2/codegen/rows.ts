/**
 * Generates the function that runs a table's rows from v2 to FHIR. An interpreter would set every
 * element from one place in the code, which V8 cannot optimise. Here each row has code of its own.
 */
import type { Element } from '../../../fhir/resource.js';
import { SPREAD, type ReadProducer, type Row, type Shape } from '../../plan.js';
import { bitOf, guardOf } from '../guard.js';
import { InputReader, readJoined, type BuilderOf } from '../inputs.js';
import { append, itemOf, noteCleared, put } from '../put.js';
import { followLinks, runEach } from '../row-steps.js';
import type { Scope } from '../scope.js';
import { checksOf } from '../value-checks.js';
import { joined, js, Module, NO_CODE, propertyOf, type Code } from './code.js';
import { Reads, type Variant } from './reads.js';

/**
 * Runs the rows in order, and tells whether the message gave a value and all that they need.
 * `cleared` collects the paths that the message empties. `afterRow` is told of each row that gave.
 */
export type RunRows = (
  scope: Scope,
  target: Element,
  cleared?: string[],
  afterRow?: (row: Row) => void,
) => boolean;

/** `builderOf` gives what builds the elements of an inner table. */
export function generateRows(
  shape: Shape,
  variant: Variant,
  builderOf: BuilderOf,
  without?: ReadonlySet<Row>,
): RunRows {
  return new RowWriter(shape, variant, builderOf).table(without);
}

/** Writes the code of one table. In that code, `scope` and `target` are always defined. */
class RowWriter {
  readonly #module = new Module();
  /** The slots that several rows compete for. A variable holds the row that has filled each. */
  readonly #slots: readonly number[];

  constructor(
    private readonly shape: Shape,
    private readonly variant: Variant,
    private readonly builderOf: BuilderOf,
  ) {
    const slots = shape.rows.map(({ slot }) => slot);
    this.#slots = [...new Set(slots.filter((slot, n) => slot >= 0 && slots.indexOf(slot) < n))];
  }

  table(without: ReadonlySet<Row> | undefined): RunRows {
    const { shape } = this;
    const reads = new Reads(this.#module, this.variant);
    const rows = shape.rows.map((row) => (without?.has(row) ? NO_CODE : this.#row(row, reads)));
    const checks = checksOf(shape).map((check) => js`${this.#ref(check)}(target, scope);`);
    const needs = shape.needs.map((name) => js` && target[${this.#ref(name)}] !== undefined`);
    const filledSlots = joined(this.#slots.map((slot) => js`${slot}: slot${slot},`));
    return this.#module.compile(
      js`scope, target, cleared, afterRow`,
      js`const { run } = scope;
        const { filled } = run;
        let hasValue = false, nulls;
        ${joined(this.#slots.map((slot) => js`let slot${slot};`))}
        ${reads.declarations()}
        ${joined(rows)}
        if (nulls !== undefined) ${this.#ref(noteCleared)}(nulls, { ${filledSlots} }, target, cleared);
        if (hasValue) { ${joined(checks)} }
        return hasValue${joined(needs, NO_CODE)};`,
    );
  }

  #row(row: Row, reads: Reads): Code {
    const self = this.#ref(row);
    const set = this.#setter(row);
    const slot = this.#slots.includes(row.slot) ? js`slot${row.slot}` : undefined;
    const takeSlot = slot ? js`${slot} = ${self};` : NO_CODE;
    const gaveNothing = this.#ifTraced(
      js`run.trace.gaveNothing(${self}, scope, ${slot ?? js`undefined`});`,
    );
    const fallback =
      row.otherwise === undefined
        ? NO_CODE
        : js`else if (${reads.holds(row.when)}) {
            ${this.#put(this.#ref(row.otherwise), set)};
            ${takeSlot}
          }`;
    let code = js`if (${this.#gives(row, set, reads)}) {
        afterRow?.(${self});
        ${row.producer.kind === 'constant' ? NO_CODE : js`hasValue = true;`}
        ${takeSlot}
      } ${fallback} else {
        ${this.#noteIfCleared(row, reads)}
        ${gaveNothing}
      }`;
    if (row.under !== undefined) {
      code = js`const view = scope.under(${this.#ref(row.under)});
        if (view === undefined) { ${gaveNothing} } else ${code}`;
    }
    if (this.variant !== 'plain')
      code = js`if (cleared !== undefined) run.sawNull = false; ${code}`;
    if (slot !== undefined)
      code = js`if (${slot} === undefined) { ${code} } else { ${gaveNothing} }`;
    return js`if (${this.#guard(row, reads)}) { ${code} }`;
  }

  /** An expression that is false where the row is sure to give nothing. A trace hears of every row. */
  #guard(row: Row, reads: Reads): Code {
    const guard = this.variant === 'traced' ? undefined : guardOf(row);
    if (guard === undefined || (guard.parts !== 0 && guard.fields.length > 0)) return js`true`;
    if (guard.parts !== 0) return js`(${reads.filledParts()} & ${guard.parts}) !== 0`;
    const tests = guard.fields.map(bitOf).map(({ word, bit }) => js`filled[${word}] & ${bit}`);
    return tests.length > 0 ? js`(${joined(tests, js` | `)}) !== 0` : js`false`;
  }

  #noteIfCleared(row: Row, reads: Reads): Code {
    const causes = [
      // The condition comes first, so that a `""` in a field that it reads clears the element too.
      ...(row.clear === undefined ? [] : [reads.holds(row.clear)]),
      ...(this.variant === 'plain' ? [] : [js`run.sawNull`]),
    ];
    if (causes.length === 0) return NO_CODE;
    return js`if (cleared !== undefined && (${joined(causes, js` || `)})) {
      (nulls ??= []).push(${this.#ref(row)});
    }`;
  }

  /** An expression that sets the row's values, and tells whether there were any. */
  #gives(row: Row, set: Code, reads: Reads): Code {
    const { when, each, under } = row;
    if (each === undefined && under === undefined) return this.#givesHere(row, when, set, reads);
    if (each === undefined) return js`${this.#inOtherScope(row, when, set)}(view, target)`;

    // A condition such as "OBX-5 repeats" is tested once. Any other is tested for each item.
    const testsWholeField = when?.flat().some(({ test }) => test === 'repeats') ?? false;
    const runRow = this.#inOtherScope(row, testsWholeField ? undefined : when, set);
    const over = js`${this.#ref(each)}, ${this.#ref(row.anchor.element.repeats)}`;
    const loop = js`${this.#ref(runEach)}(${over}, ${under ? js`view` : js`scope`}, target, ${runRow})`;
    if (!testsWholeField) return loop;
    return js`${under ? js`view.holds(${this.#ref(when)})` : reads.holds(when)} && ${loop}`;
  }

  /** A function `(scope, target)` for a row that reads from another place than its table does. */
  #inOtherScope(row: Row, when: Row['when'], set: Code): Code {
    const reads = new Reads(this.#module, this.variant);
    const gives = this.#givesHere(row, when, set, reads);
    return this.#module.define(js`scope, target`, js`${reads.declarations()} return ${gives};`);
  }

  #givesHere(row: Row, when: Row['when'], set: Code, reads: Reads): Code {
    return js`${reads.holds(when)} && (${this.#produce(row, set, reads)})`;
  }

  #produce({ producer, when = [], anchor }: Row, set: Code, reads: Reads): Code {
    const { repeats } = anchor.element;
    switch (producer.kind) {
      case 'read':
        return this.#read(producer, repeats, set, reads);
      case 'follow': {
        const links = js`${this.#ref(producer.tables)}, ${this.#ref(repeats)}`;
        return js`${this.#ref(followLinks)}(${links}, scope, target, ${set})`;
      }
      case 'elements':
        return this.#put(js`${this.#ref(this.builderOf(producer.shape))}.build(scope)`, set);
      case 'constant': {
        // `asNeeded: true` says all that its condition `TQ1-9 = PRN` read.
        const notes = when.map(
          (clauses) => js`${reads.allHold(clauses)} ? scope.noteMatched(${this.#ref(clauses)}) : `,
        );
        return js`(${joined(notes)} undefined), ${this.#put(this.#ref(producer.value), set)}`;
      }
    }
  }

  /** The first alternative of the source that gives a value wins. */
  #read({ source, system, join }: ReadProducer, repeats: boolean, set: Code, reads: Reads): Code {
    const alternatives = source.map(({ paths, all }) => {
      const inputs = paths.map((input) => new InputReader(input, system, repeats, this.builderOf));
      if (join !== undefined) {
        return js`${this.#ref(readJoined)}(${this.#ref(inputs)}, ${this.#ref(join)}, scope, target, ${set})`;
      }
      const each = inputs.map(
        (input) => js`${this.#ref(input)}.read(${reads.values(input.path)}, scope, target, ${set})`,
      );
      // `|` evaluates every operand, where `||` stops at the first that is true.
      return all && repeats ? js`(${joined(each, js` | `)}) > 0` : joined(each, js` || `);
    });
    return joined(alternatives, js` || `);
  }

  #put(value: Code, set: Code): Code {
    return js`${this.#ref(put)}(${value}, scope, target, ${set})`;
  }

  /** Defines the row's `Setter`. */
  #setter(row: Row): Code {
    const { within, anchor, inner } = row;
    const wrote = (index: Code): Code =>
      this.#ifTraced(
        js`trace.wrote(holder, ${this.#ref(anchor.element.name)}, ${index}, ${this.#ref(row)}, from);`,
      );
    const body = within.map((outer) => js`holder = holder[${this.#ref(outer)}] ??= {};`);
    if (inner.length > 0 || row.with !== undefined || anchor.url !== undefined) {
      body.push(js`item = ${this.#ref(itemOf)}(${this.#ref(row)}, item, trace);`);
    }
    if (anchor.element.name === SPREAD) {
      body.push(js`Object.assign(holder, item);`, this.#ifTraced(js`trace.copied(item, holder);`));
    } else {
      const element = js`holder${propertyOf(anchor.element)}`;
      body.push(
        anchor.element.repeats
          ? js`if (${element} === undefined) ${element} = [item];
              else if (!${this.#ref(append)}(${element}, item)) return;
              ${wrote(js`${element}.length - 1`)}`
          : js`${element} = item; ${wrote(js`undefined`)}`,
      );
    }
    return this.#module.define(js`holder, item, trace, from`, joined(body));
  }

  #ifTraced(code: Code): Code {
    return this.variant === 'traced' ? code : NO_CODE;
  }

  /** The name by which the code refers to a value. */
  #ref(value: unknown): Code {
    return this.#module.constant(value);
  }
}
