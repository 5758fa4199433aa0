/** Compiles a table's rows, and checks each against the release's own definitions. */
import { quote } from '../../common/problem.js';
import type { ElementInfo, TypeInfo } from '../../fhir/model.js';
import type { Element } from '../../fhir/resource.js';
import { frozen } from '../../fhir/values.js';
import { SPREAD } from '../plan.js';
import type { Condition, Fill, Producer, Row, Shape, Step } from '../plan.js';
import type { Catalogue } from './catalogue.js';
import { TEXT } from './constants.js';
import { entriesOf, fail, listOf, oneOf, textOf, textsOf } from './node.js';
import type { Entries, Node } from './node.js';
import { linkedTables, readProducer, type RowText } from './producers.js';
import { parsePath, parsePaths, parseSegments, parseSource } from './syntax.js';
import { parseCondition } from './conditions.js';

/** The settings of anything that has rows: a table, or a row with `elements` of its own. */
export const SHAPE_PARTS = ['elements', 'include', 'oneOf', 'needs', 'back'];
/** The settings of a row. */
export const ROW_SETTINGS = [
  ...SHAPE_PARTS,
  ...['from', 'as', 'table', 'system', 'join', 'link', 'value'],
  ...['when', 'under', 'each', 'with', 'else', 'merge', 'clear', 'before'],
];

/** `name`, or `extension(url)`. */
const STEP = /^(\w+)(?:\(([^()\s]+)\))?(?:\.|$)/;
const ABSENT: Element = frozen({
  extension: [
    { url: 'http://hl7.org/fhir/StructureDefinition/data-absent-reason', valueCode: 'unknown' },
  ],
});

/**
 * Compiles the rows that make one FHIR type. `reads` is the v2 type that they take apart, if any.
 */
export function compileShape(
  catalogue: Catalogue,
  type: TypeInfo,
  parts: Entries,
  reads: string | undefined,
): Shape {
  const exclusive = listOf(parts.get('oneOf')).map((group) => textsOf(group, 'oneOf'));
  const slots = new Map<string, number>();
  const rows = rowsOf(catalogue, parts, []).map(([key, node]) => {
    const row = compileRow(catalogue, type, key, node, reads);
    const name = slotName(row, exclusive);
    if (name !== undefined && !slots.has(name)) slots.set(name, slots.size);
    return { ...row, slot: name === undefined ? -1 : (slots.get(name) ?? -1) };
  });
  const [back, needs] = [parts.get('back'), parts.get('needs')];
  const fills = typeof back?.value === 'string' ? [] : [...entriesOf(back, 'back')];
  return {
    type,
    rows: rows.filter((row) => !readsEmptyTable(row)),
    required: requiredOf(catalogue, type),
    needs: listOf(needs).map(
      (name) => catalogue.constants.elementOf(type, textOf(name, 'needs'), name).name,
    ),
    fills: fills.map(([path, node]) => compileFill(catalogue, path, node, reads)),
  };
}

/** The rows of a table, with each `include` replaced by the other table's rows. */
function rowsOf(catalogue: Catalogue, parts: Entries, chain: readonly Node[]): [string, Node][] {
  const include = (reference: Node): [string, Node][] => {
    const table = catalogue.named(reference, 'elements', 'table');
    if (chain.includes(table)) fail(reference, 'this table includes itself');
    return rowsOf(catalogue, entriesOf(table, 'a table'), [...chain, table]);
  };
  const own = [...entriesOf(parts.get('elements'), 'elements')].flatMap(
    ([key, node]): [string, Node][] => (/^include( |$)/.test(key) ? include(node) : [[key, node]]),
  );
  return [...own, ...listOf(parts.get('include')).flatMap(include)];
}

/**
 * Whether a row only looks codes up in an empty table, such as `local-codes`, and so can be left
 * out.
 */
function readsEmptyTable({ producer, otherwise }: Row): boolean {
  const reader = producer.kind === 'read' ? producer.source[0]?.paths[0]?.reader : undefined;
  return reader?.kind === 'codes' && reader.codes.rows.length === 0 && otherwise === undefined;
}

/** The condition of a setting such as `when`; undefined if the setting is absent. */
export function conditionOf(node: Node | undefined, reads?: string): Condition | undefined {
  return node && parseCondition(textOf(node, 'a condition'), node, reads);
}

function compileRow(
  catalogue: Catalogue,
  type: TypeInfo,
  key: string,
  node: Node,
  reads: string | undefined,
): Row {
  const { constants } = catalogue;
  const settings =
    typeof node.value === 'string'
      ? new Map([['from', node]])
      : entriesOf(node, `the row ${key}`, ROW_SETTINGS);
  const { within, anchor, inner } = stepsOf(catalogue, type, key, node);
  const leaf = (inner.at(-1) ?? anchor).element;
  const [beside, under, each, otherwise, merge] = ['with', 'under', 'each', 'else', 'merge'].map(
    (name) => settings.get(name),
  );
  return {
    key,
    origin: { file: node.file, line: node.line },
    within,
    anchor,
    inner,
    with: beside && constants.elementsOf(beside, constants.typeOf(anchor.element, node)),
    when: conditionOf(settings.get('when'), reads),
    under: under && parseSegments(under),
    each: each && parsePaths(each, 'each', reads),
    producer: producerOf({ catalogue, node, settings, leaf, reads }),
    otherwise: otherwise && constants.valueOf(otherwise, leaf),
    clear: conditionOf(settings.get('clear'), reads),
    merge: merge && oneOf(merge, 'merge', ['grow', 'keep'] as const),
    writes: settings.get('back')?.value !== 'no',
    slot: -1,
  };
}

/** Splits a row's key, such as `period.start`, into the elements on the way to its value. */
function stepsOf(
  { constants }: Catalogue,
  type: TypeInfo,
  key: string,
  node: Node,
): Pick<Row, 'within' | 'anchor' | 'inner'> {
  if (key.startsWith(SPREAD)) {
    const element = { name: SPREAD, type: type.name, repeats: false, required: false };
    return { within: [], anchor: { element, url: undefined }, inner: [] };
  }
  const steps: Step[] = [];
  // A label after a space tells several rows for one element apart.
  for (let rest = key.replace(/ \(.*\)$/, ''); rest !== '';) {
    const [matched = '', name, url] = STEP.exec(rest) ?? [];
    if (name === undefined) fail(node, `${quote(key)} is not the name of an element`);
    const last = steps.at(-1)?.element;
    const element = constants.elementOf(last ? constants.typeOf(last, node) : type, name, node);
    if ((element.type === 'Extension') !== (url !== undefined)) {
      fail(node, `an extension is written extension(URL); a label comes after a space`);
    }
    steps.push({ element, url });
    rest = rest.slice(matched.length);
  }
  const repeating = steps.findIndex((step) => step.element.repeats);
  const split = repeating < 0 ? steps.length - 1 : repeating;
  return {
    within: steps.slice(0, split).map((step) => step.element.name),
    anchor: steps[split] ?? fail(node, 'a row needs the name of an element'),
    inner: steps.slice(split + 1),
  };
}

function producerOf(row: RowText): Producer {
  const { catalogue, settings, leaf, node } = row;
  const [from, value] = [settings.get('from'), settings.get('value')];
  const hasElements = settings.has('elements') || settings.has('include');
  if ([from ?? settings.get('link'), value, hasElements].filter(Boolean).length !== 1) {
    fail(node, 'a row has one of "from" or "link", "value", and "elements"');
  }
  if (from !== undefined) return readProducer(row, from);
  if (value !== undefined) {
    return { kind: 'constant', value: catalogue.constants.valueOf(value, leaf) };
  }
  if (hasElements) {
    const type = catalogue.constants.typeOf(leaf, node);
    return { kind: 'elements', shape: compileShape(catalogue, type, settings, row.reads) };
  }
  const tables = linkedTables(row);
  const fromField = tables.find((table) => table.per === 'value');
  if (fromField !== undefined) fail(node, `a ${fromField.name} is made from a field: add "from:"`);
  return { kind: 'follow', tables };
}

/** The name of what only one row may fill: a single element, a choice, or a `oneOf` group. */
function slotName({ key, within, anchor }: Row, exclusive: string[][]): string | undefined {
  const { name, choice, repeats } = anchor.element;
  const path = [...within, choice === undefined ? name : `${choice}[x]`].join('.');
  const group = exclusive.find((each) => each.includes(path) || each.includes(key));
  return group?.[0] ?? (repeats || name === SPREAD ? undefined : path);
}

/**
 * The required elements of a type, each with what is written when the message gives no value: the
 * code `unknown` where that is allowed, else the data-absent-reason extension.
 */
function requiredOf(catalogue: Catalogue, type: TypeInfo): Shape['required'] {
  const forms = new Map<string, ElementInfo[]>();
  for (const element of type.elements.values()) {
    if (!element.required || element.attribute) continue;
    const name = element.choice ?? element.name;
    forms.set(name, [...(forms.get(name) ?? []), element]);
  }
  return [...forms.values()].flatMap((elements) =>
    elements.slice(0, 1).map((element) => ({
      names: elements.map((each) => each.name),
      standIn: frozen(standInFor(element, catalogue.model.type(element.type))),
    })),
  );
}

function standInFor({ name, codes, repeats }: ElementInfo, type: TypeInfo | undefined): Element {
  if (codes?.includes('unknown')) return { [name]: 'unknown' };
  return { [type?.kind === 'primitive' ? `_${name}` : name]: repeats ? [ABSENT] : ABSENT };
}

function compileFill(
  catalogue: Catalogue,
  key: string,
  node: Node,
  reads: string | undefined,
): Fill {
  const path = parsePath(key.replace(/ \(.*\)$/, ''), node, reads);
  if (typeof node.value === 'string') return { path, when: undefined, value: node.value };
  const settings = entriesOf(node, `the row ${key}`, ['from', 'table', 'value', 'when']);
  const [from, table, value] = ['from', 'table', 'value'].map((name) => settings.get(name));
  return {
    path,
    when: conditionOf(settings.get('when'), reads),
    value:
      from === undefined
        ? textOf(value ?? fail(node, 'the row needs "from" or "value"'), 'value')
        : { from: parseSource(from, reads), codes: table && catalogue.codes(table, TEXT) },
  };
}
