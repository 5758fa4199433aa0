/** Generates the code that reads paths and tests conditions. It runs with `scope` defined. */
import type { Clause, Condition, Path } from '../../plan.js';
import { isAmong } from '../is-among.js';
import { joined, js, NO_CODE, type Code, type Module } from './code.js';

/**
 * Which code a message runs. Each table is generated once for each variant that is needed.
 *
 * - `plain`: a path is read once, however many rows use it
 * - `nulls`: the message has a `""`. Each row reads for itself, and so learns whether it met one
 * - `traced`: the same, and `explain` is told of every row and of every code that matches
 */
export type Variant = 'plain' | 'nulls' | 'traced';

/** The reads of one generated function. */
export class Reads {
  readonly #locals = new Map<string, Code>();

  constructor(
    private readonly module: Module,
    private readonly variant: Variant,
  ) {}

  /** Goes at the top of the function, once all its reads have been generated. */
  declarations(): Code {
    const names = [...this.#locals.values()];
    return names.length > 0 ? js`let ${joined(names, js`, `)};` : NO_CODE;
  }

  /** An expression for the list of values at a path. */
  values(path: Path): Code {
    const at = this.module.constant(path);
    if (path.kind === 'variable')
      return js`scope.run.fields.variable(${at}, ${this.#variable(path)})`;
    const read = path.kind === 'field' ? js`scope.field(${at})` : js`scope.part(${at})`;
    return this.#once(`values ${path.text}`, read);
  }

  /** An expression for the `filledParts` of the value that the table takes apart. */
  filledParts(): Code {
    return this.#once('parts', js`(scope.cursor?.filledParts ?? 0)`);
  }

  /** An expression for whether a condition holds. */
  holds(condition: Condition | undefined): Code {
    if (condition === undefined) return js`true`;
    const alternatives = condition.map((clauses) => this.allHold(clauses));
    return alternatives.length > 0 ? js`(${joined(alternatives, js` || `)})` : js`false`;
  }

  /** An expression for whether one alternative of a condition holds. */
  allHold(clauses: readonly Clause[]): Code {
    const tests = clauses.map((each) => js`${each.negated ? js`!` : NO_CODE}(${this.#test(each)})`);
    return tests.length > 0 ? js`(${joined(tests, js` && `)})` : js`true`;
  }

  #test({ path, test, values, other }: Clause): Code {
    const { module } = this;
    const at = module.constant(path);
    if (path.kind === 'variable' && other === undefined && this.variant !== 'traced') {
      const text = this.#variable(path);
      if (test === 'equals')
        return js`${module.constant(isAmong)}(${text}, ${module.constant(values)})`;
      return test === 'filled' ? js`${text} !== ''` : js`false`;
    }
    if (path.kind === 'segment' || test !== 'equals') {
      const count = this.#once(`count ${path.text}`, js`scope.count(${at})`);
      return js`${count} > ${test === 'repeats' ? 1 : 0}`;
    }
    if (other !== undefined) return js`scope.hasSameCode(${at}, ${module.constant(other)})`;
    const code = this.#once(`code ${path.text}`, js`scope.code(${at})`);
    const matches = js`${module.constant(isAmong)}(${code}, ${module.constant(values)})`;
    return this.variant === 'traced' ? js`${matches} && scope.traceCode(${at})` : matches;
  }

  /** An expression for the text of a variable, or ''. */
  #variable({ name }: Path): Code {
    if (name === 'system') return js`scope.system`;
    return js`(scope.context.variables[${this.module.constant(name)}] ?? '')`;
  }

  /** In the plain variant, keeps the result of a read in a local variable. */
  #once(key: string, read: Code): Code {
    if (this.variant !== 'plain') return read;
    let name = this.#locals.get(key);
    if (name === undefined) this.#locals.set(key, (name = js`read${this.#locals.size}`));
    return js`(${name} ??= ${read})`;
  }
}
