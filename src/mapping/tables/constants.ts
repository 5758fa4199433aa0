/** Compiles the fixed values in a table, and checks each against the element that will hold it. */
import { quote } from '../../common/problem.js';
import { suggest } from '../../common/suggest.js';
import { Decimal } from '../../fhir/decimal.js';
import type { ElementInfo, Model, TypeInfo } from '../../fhir/model.js';
import type { Element, Value } from '../../fhir/resource.js';
import { frozen } from '../../fhir/values.js';
import { CodeMap, hasPlaceholder, type CodeRow } from '../code-map.js';
import { entriesOf, fail, flagOf, listOf, textOf, type Node, type Origin } from './node.js';

/** The element to give for values that the engine uses itself, and that go in no resource. */
export const TEXT: ElementInfo = { name: 'text', type: 'string', repeats: false, required: false };

/** Turns a table's text into the FHIR values of one release. */
export class Constants {
  constructor(
    private readonly model: Model,
    /** The URI for a v2 name such as HL70203, so that tables need not spell it per release. */
    private readonly systemNamed: (name: string) => string | undefined,
  ) {}

  typeOf(element: ElementInfo, at: Origin): TypeInfo {
    return this.model.type(element.type) ?? fail(at, `${element.name} cannot be set by a table`);
  }

  /**
   * An element of a type, by name. `_birthDate` is the part of a primitive that holds its
   * extensions.
   */
  elementOf(type: TypeInfo, name: string, at: Origin): ElementInfo {
    const element = type.elements.get(name.replace(/^_/, ''));
    if (element !== undefined) return element.name === name ? element : { ...element, name };
    const hint = suggest(name, type.elements.keys());
    return fail(at, `${type.name} has no element ${quote(name)} in ${this.model.name}${hint}`);
  }

  /**
   * A fixed value for an element. A Coding or CodeableConcept may be written `system|code|display`.
   */
  valueOf(node: Node, element: ElementInfo): Value {
    const type = this.typeOf(element, node);
    if (typeof node.value !== 'string') return this.elementsOf(node, type);
    if (type.kind === 'primitive') return primitiveOf(node.value, element, node);
    if (type.name !== 'Coding' && type.name !== 'CodeableConcept') {
      fail(node, `${element.name} is a ${type.name}: give its elements as { name: value }`);
    }
    const [system = '', code, display] = node.value.split('|');
    if (code === undefined) fail(node, `write ${quote(node.value)} as system|code|display`);
    const uri = system.includes(':') ? system : this.systemNamed(system);
    const coding = { ...(uri && { system: uri }), code, ...(display && { display }) };
    return frozen(type.name === 'Coding' ? coding : { coding: [coding] });
  }

  elementsOf(node: Node, type: TypeInfo): Element {
    const result: Element = {};
    for (const [name, child] of entriesOf(node, `a ${type.name}`)) {
      const element = this.elementOf(type, name, child);
      const values = listOf(child).map((item) => this.valueOf(item, element));
      result[name] = element.repeats ? values : values[0];
    }
    return frozen(result);
  }

  /** A table of codes, with its values in the form that `element` needs. */
  codeMap(name: string, table: Node, element: ElementInfo): CodeMap {
    const parts = entriesOf(table, `table ${name}`, ['codes', 'system', 'open', 'suggest']);
    const system = parts.get('system');
    const isPrimitive = this.typeOf(element, table).kind === 'primitive';
    const prefix = system === undefined || isPrimitive ? '' : `${textOf(system, 'system')}|`;
    const rows = [...entriesOf(parts.get('codes'), 'codes')].map(([code, node]): CodeRow => {
      if (typeof node.value !== 'string') return { code, value: this.valueOf(node, element) };
      const value = this.valueOf({ ...node, value: prefix + node.value }, element);
      if (!hasPlaceholder(code)) return { code, value };
      return { code, value, fill: (part) => filled(value, part) };
    });
    const suggestions = [...entriesOf(parts.get('suggest'), 'suggest')].map(
      ([code, node]) => [code.toUpperCase(), textOf(node, 'a suggestion')] as const,
    );
    return new CodeMap(name, rows, flagOf(parts.get('open'), 'open'), new Map(suggestions));
  }
}

function primitiveOf(text: string, element: ElementInfo, at: Origin): Value {
  const refuse = (hint: string): never =>
    fail(at, `${element.name} cannot be ${quote(text)}${hint}`);
  if (text === '') refuse('');
  if (element.codes !== undefined && !element.codes.includes(text)) {
    refuse(suggest(text, element.codes) || `; it is one of ${element.codes.join(', ')}`);
  }
  switch (element.type) {
    case 'boolean':
      // A spreadsheet saves these in capitals.
      return (
        /^true$/i.test(text) || (/^false$/i.test(text) ? false : refuse('; it is true or false'))
      );
    case 'integer':
    case 'positiveInt':
    case 'unsignedInt':
      return /^-?\d+$/.test(text) ? Number(text) : refuse('; it is a whole number');
    case 'decimal':
      return Decimal.parse(text) ?? refuse('; it is a number');
    default:
      return text;
  }
}

/** A copy of a code table's value, with its placeholder replaced by what it matched. */
function filled(value: Value, part: string): Value {
  if (typeof value === 'string') return value.replace(/\{\w+\}/, () => part);
  if (Array.isArray(value)) return value.map((item) => filled(item, part));
  if (typeof value !== 'object' || value === null || value instanceof Decimal) return value;
  const copy: Element = {};
  for (const name in value) copy[name] = filled(value[name] ?? null, part);
  return copy;
}
