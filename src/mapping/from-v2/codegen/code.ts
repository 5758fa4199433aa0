/**
 * Builds JavaScript functions at run time. Their text comes only from the templates in this folder,
 * from numbers, and from the names of elements in FHIR's own definitions. Whatever a table says is
 * passed in as a constant, so no table can put text into code.
 */
import { compileFunction } from 'node:vm';
import type { ElementInfo } from '../../../fhir/model.js';

/** A piece of JavaScript. Only this file makes one. */
class Code {
  constructor(readonly text: string) {}
}
export type { Code };

/** No code at all. */
export const NO_CODE = new Code('');

/** A template for code. It takes other code and numbers, and never a string. */
export function js(template: TemplateStringsArray, ...parts: readonly (Code | number)[]): Code {
  let text = template[0] as string;
  for (let n = 0; n < parts.length; n++) text += textOf(parts[n]) + (template[n + 1] as string);
  return new Code(text);
}

/** The pieces with a separator between them, by default a line break. */
export function joined(pieces: readonly Code[], separator = js`\n`): Code {
  return new Code(pieces.map(textOf).join(separator.text));
}

/** The property for an element, as in `.code`. V8 sets it faster by name than through a constant. */
export function propertyOf({ name }: ElementInfo): Code {
  if (!/^[a-z][a-z\d]*$/i.test(name))
    throw new TypeError('an element has no name that FHIR allows');
  return new Code(`.${name}`);
}

function textOf(part: Code | number | undefined): string {
  if (part instanceof Code) return part.text;
  if (typeof part === 'number') return String(part);
  throw new TypeError('generated code takes only code and numbers');
}

/** One generated function in the making, with the constants and inner functions that it uses. */
export class Module {
  readonly #constants = new Map<unknown, Code>();
  readonly #functions: Code[] = [];

  /** The name by which the code refers to a value or a function. */
  constant(value: unknown): Code {
    let name = this.#constants.get(value);
    if (name === undefined) this.#constants.set(value, (name = js`k${this.#constants.size}`));
    return name;
  }

  /** Adds an inner function, and returns its name. V8 compiles it only when it is first called. */
  define(parameters: Code, body: Code): Code {
    const name = js`f${this.#functions.length}`;
    this.#functions.push(js`const ${name} = function (${parameters}) {\n${body}\n};`);
    return name;
  }

  /** Compiles the function. `T` is its signature, which nothing can check. */
  compile<T>(parameters: Code, body: Code): T {
    const declarations = [...this.#constants.values()].map((k, n) => js`${k} = constants[${n}]`);
    const { text } = js`'use strict';
      ${declarations.length > 0 ? js`const ${joined(declarations, js`, `)};` : NO_CODE}
      ${joined(this.#functions)}
      return (function (${parameters}) {\n${body}\n});`;
    const link = compileFunction(text, ['constants'], { filename: 'orderbridge:tables' });
    return (link as (constants: unknown[]) => T)([...this.#constants.keys()]);
  }
}
