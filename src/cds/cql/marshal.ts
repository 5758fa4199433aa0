/** Converts FHIR values to the CQL engine's, and its results back to FHIR. */
import cql from 'cql-execution';
import type { Element, Value } from '../../fhir/resource.js';
import { UCUM } from '../../fhir/terminology/ucum.js';
import { isResource } from '../../fhir/values.js';
import type { OrderView, Result, ResultView, Typed } from './protocol.js';
import { comparatorOf, isIncomparable, quantityOf } from './quantities.js';

/** Turns FHIR's JSON into one of the engine's FHIR objects. */
export type Wrap = (json: Value, type?: string) => unknown;

/** A type as ELM states it. */
export interface TypeSpecifier {
  readonly type: string;
  readonly name?: string;
  readonly elementType?: TypeSpecifier;
}

interface FhirObject {
  readonly _json: Element;
  getTypeInfo(): { name: string };
}

const FHIR_NAMESPACE = '{http://hl7.org/fhir}';
/** CQL's calendar durations, which FHIR spells in UCUM. */
const DURATIONS: Readonly<Record<string, string>> = {
  year: 'a',
  month: 'mo',
  week: 'wk',
  day: 'd',
  hour: 'h',
  minute: 'min',
  second: 's',
  millisecond: 'ms',
};

/** A FHIR date or dateTime as the engine's DateTime; null for anything else. */
export function dateTimeOf(text: Value | undefined): cql.DateTime | null {
  return typeof text === 'string' ? cql.DateTime.parse(text.replace('Z', '+00:00')) : null;
}

/** The values of a parameter, in the type that the library declares for it. */
export function toCql(
  values: readonly Typed[],
  declared: TypeSpecifier | undefined,
  wrap: Wrap,
): unknown {
  if (declared?.type === 'ListTypeSpecifier') {
    return values.map((value) => toCql([value], declared.elementType, wrap));
  }
  if (values[0] === undefined) return null;
  const { type, value } = values[0];
  if (isResource(value)) return wrap(value);
  if (!declared?.name?.startsWith(FHIR_NAMESPACE)) return systemValue(type, value, wrap);
  const json = typeof value === 'object' ? value : { value };
  return wrap(json, declared.name.slice(FHIR_NAMESPACE.length));
}

function systemValue(type: string, value: Value, wrap: Wrap): unknown {
  const element = value as Element;
  if (type === 'dateTime' || type === 'instant') return dateTimeOf(value);
  if (type === 'date') return dateTimeOf(value)?.getDate();
  if (type === 'time') return dateTimeOf(`0000-01-01T${value as string}`)?.getTime();
  if (type === 'Coding') return codeOf(element);
  if (type === 'CodeableConcept') return conceptOf(element);
  if (type === 'Period') {
    return new cql.Interval(dateTimeOf(element.start), dateTimeOf(element.end), true, true);
  }
  if (type === 'Quantity') return quantityOf(element);
  return typeof value === 'object' ? wrap(value, type) : value;
}

function codeOf(coding: Element): cql.Code {
  const { code = '', system, version, display } = coding as Record<string, string | undefined>;
  return new cql.Code(code, system, version, display);
}

function conceptOf({ coding, text }: Element): cql.Concept {
  const codings = (coding ?? []) as Element[];
  const codes = codings.filter(({ code }) => code !== undefined).map(codeOf);
  return new cql.Concept(codes, (text ?? codings[0]?.display) as string | undefined);
}

/** An order as a member of `Ledger.Orders`. */
export function orderTuple(order: OrderView): unknown {
  return {
    ...order,
    number: order.number ?? null,
    priority: order.priority ?? null,
    date: dateTimeOf(order.date),
    reportedAt: dateTimeOf(order.reportedAt),
    tests: order.tests.map((test) => conceptOf(test as Element)),
  };
}

/** A result as a member of `Ledger.Results`. */
export function resultTuple({
  id,
  code,
  quantity,
  text,
  status,
  flags,
  time,
}: ResultView): unknown {
  return {
    id,
    code: conceptOf(code),
    value: quantity?.value ?? null,
    comparator: quantity?.comparator ?? null,
    unit: quantity?.unit ?? quantity?.code ?? null,
    quantity: quantityOf(quantity, text),
    text: text ?? null,
    status,
    flag: flags[0] ?? null,
    flags,
    time: dateTimeOf(time),
  };
}

/** The JSON behind one of the engine's FHIR objects. */
export function jsonOf(object: unknown): Element | undefined {
  return (object as FhirObject | null | undefined)?._json;
}

/** A value of the engine in FHIR's JSON form. Lists are flattened, and lose their nulls. */
export function fromCql(value: unknown): Result {
  if (!Array.isArray(value)) return typed(value);
  return value.flat(Infinity).flatMap((member) => typed(member) ?? []);
}

function typed(value: unknown): Typed | null {
  if (value === null || value === undefined || isIncomparable(value)) return null;
  if (typeof value === 'string') return { type: 'string', value };
  if (typeof value === 'boolean') return { type: 'boolean', value };
  if (typeof value === 'number') {
    return { type: Number.isInteger(value) ? 'integer' : 'decimal', value };
  }
  if (typeof (value as FhirObject).getTypeInfo === 'function') return ofFhir(value as FhirObject);
  if (value instanceof cql.Date) return { type: 'date', value: value.toString() };
  if (value instanceof cql.DateTime) return ofDateTime(value);
  if (value instanceof cql.Code) return { type: 'Coding', value: { ...value } };
  if (value instanceof cql.Quantity) return ofQuantity(value);
  if (value instanceof cql.Concept) {
    return { type: 'CodeableConcept', value: plain({ coding: value.codes, text: value.display }) };
  }
  if (value instanceof cql.Interval) {
    const [low, high] = [value.start() as unknown, value.end() as unknown];
    const bounds = {
      low: value.low === null ? null : low,
      high: value.high === null ? null : high,
    };
    return (value.low ?? value.high) instanceof cql.Quantity
      ? { type: 'Range', value: plain(bounds) }
      : { type: 'Period', value: plain({ start: bounds.low, end: bounds.high }) };
  }
  // The engine gives an uncertain number, such as an age from a year of birth, as its two bounds.
  if ((value as { isUncertainty?: boolean }).isUncertainty) return null;
  return { type: 'Tuple', value: plain(value) };
}

function ofFhir(object: FhirObject): Typed | null {
  const type = object.getTypeInfo().name.replace(/^FHIR\./, '');
  const json = object._json;
  const keys = Object.keys(object);
  const isPrimitive = keys.every((key) => ['id', 'extension', 'value'].includes(key));
  if (!isPrimitive) return { type: (json.resourceType as string | undefined) ?? type, value: json };
  if (json.value === undefined) return null;
  return { type: /^[a-z]/.test(type) ? type : 'code', value: json.value };
}

/** Writes a time as FHIR does, which needs seconds wherever there is an hour. */
function ofDateTime(value: cql.DateTime): Typed {
  const whole = value.copy();
  if (whole.hour !== null) [whole.minute, whole.second] = [whole.minute ?? 0, whole.second ?? 0];
  return { type: value.isTime() ? 'time' : 'dateTime', value: whole.toString() };
}

function ofQuantity(quantity: cql.Quantity): Typed {
  const unit = (quantity.unit as string | undefined) ?? '1';
  const code = DURATIONS[unit.replace(/(?<=..)s$/, '')] ?? unit;
  const [value, comparator] = [quantity.value as number, comparatorOf(quantity)];
  return { type: 'Quantity', value: { value, comparator, unit, system: UCUM, code } };
}

/** The members of a tuple as JSON, without those that are empty. */
function plain(tuple: object): Element {
  const element: Element = {};
  for (const [name, member] of Object.entries(tuple)) {
    const result = fromCql(member);
    if (!Array.isArray(result)) element[name] = result?.value;
    else if (result.length > 0) element[name] = result.map(({ value }) => value);
  }
  return element;
}
