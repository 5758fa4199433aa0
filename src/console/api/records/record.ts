/** Turns a resource into what an order's page shows of it. The tables' roles say what leads. */
import type { IdentifiedResource, Resource, Value } from '../../../fhir/resource.js';
import { isElement, listOf, textOf } from '../../../fhir/values.js';
import type { TableMapper } from '../../../mapping/load.js';
import type { RecordGroup, RecordView, ResultView } from '../../routes/records.js';
import { LONGEST_NAME, shorten } from '../views.js';
import { documentView } from './documents.js';
import {
  ATTACHMENT,
  ElementReader,
  LONGEST_SHOWN,
  referenceIn,
  type ReferenceNamer,
} from './elements.js';
import { flagsOf } from './flags.js';
import { conceptCodes, conceptName, labelOf, primitive, range } from './words.js';

/** The statuses that releases spell differently, under one word each. */
const STATUS_WORDS = new Map([
  ['amended', 'corrected'],
  ['appended', 'corrected'],
  ['entered-in-error', 'withdrawn'],
  ['entered in error', 'withdrawn'],
  ['superceded', 'superseded'],
  ['complete', 'completed'],
]);

/** The word that the console shows for a status, whatever the release. */
export const statusWord = (status: string): string => STATUS_WORDS.get(status) ?? status;

/** Reads one resource. Each method notes what it has used, and `record` shows all the rest. */
export class RecordReader {
  readonly #elements: ElementReader;
  readonly #shown = new Set<Value>();
  #title: string | undefined;

  constructor(
    private readonly mapper: TableMapper,
    private readonly resource: IdentifiedResource,
    private readonly nameOf: ReferenceNamer = () => '',
  ) {
    this.#elements = new ElementReader(mapper.release, resource, nameOf);
  }

  record(version: number): RecordView {
    const { resourceType: type, id } = this.resource;
    const documents = this.#elements.attachments().map(documentView);
    const group = groupOf(this.mapper, this.resource, documents.length > 0);
    const [concept] = this.#take('title', 1);
    const status = this.status();
    const leading = {
      title: this.title() || labelOf(type),
      codes: shorten(conceptCodes(concept).join(', ')),
      status: statusWord(status),
      conclusion:
        group === 'report'
          ? shorten(primitive(this.#take('conclusion')), LONGEST_SHOWN)
          : undefined,
      notes: this.notes(),
      result: group === 'result' ? this.result() : undefined,
    };
    // The page gives the order's numbers once, at its top, and a report's results as its rows.
    for (const role of ['number', 'result']) this.#take(role);
    const details = this.#elements.details(this.#shown);
    const { omitted } = this.#elements;
    return { type, id, version, group, ...leading, documents, details, omitted };
  }

  /** The test, drug or specimen type that the resource is about, or ''. */
  title(): string {
    const [concept] = this.#take('title', 1);
    const product = referenceIn(this.mapper.roles.values(this.resource, 'product')[0]);
    return shorten(conceptName(concept) || (product ? this.nameOf(product) : ''));
  }

  /** How another resource's reference to this one is shown. */
  name(): string {
    if (isObservation(this.mapper, this.resource)) {
      return shorten(`${this.title()}: ${this.#value()}`, LONGEST_NAME);
    }
    const [name] = ['name', 'identifier'].flatMap((element) =>
      listOf(this.resource[element])
        .slice(0, 1)
        .map((item) => this.#elements.words(element, item)),
    );
    return shorten(this.title() || name || labelOf(this.resource.resourceType), LONGEST_NAME);
  }

  /** The status code, as the release spells it. */
  status(): string {
    const statuses = [...this.#take('status', 1), ...this.#take('documentStatus', 2)];
    const codes = statuses.map((status) => conceptCodes(status)[0] ?? conceptName(status));
    // A document that is current has a second status, which says whether it is final.
    return codes.find((code) => code !== 'current') ?? '';
  }

  notes(): string[] {
    // A conclusion goes back to v2 as a note, and so has that role too.
    const conclusions = this.mapper.roles.values(this.resource, 'conclusion');
    return this.#take('notes')
      .filter((note) => !conclusions.includes(note))
      .map((note) => shorten(conceptName(note), LONGEST_SHOWN));
  }

  /** @param longest Where the value is cut. */
  result(longest = LONGEST_SHOWN): ResultView {
    const related = this.#elements
      .references()
      .filter((reference) => isObservation(this.mapper, typeIn(reference)));
    return {
      name: this.title(),
      value: shorten(this.#value(), longest),
      range: this.#range(),
      flags: flagsOf(this.#take('flags')),
      observedAt: primitive(this.#take('observedAt', 1)[0]),
      related: related.map(this.nameOf).filter(Boolean),
    };
  }

  #value(): string {
    const { roles } = this.mapper;
    const values = roles.find(this.resource, 'value');
    const texts = values.map(({ element, item }) => {
      if (this.#shown.has(item) && isElement(item)) return '';
      this.#shown.add(item);
      return this.#valueWords(element, item);
    });
    // A Quantity has its own units. Those of any other value are kept beside it.
    const units = roles
      .find(this.resource, 'units')
      .filter(({ element }) => element === 'extension');
    const value = texts.filter(Boolean).join('; ') || conceptName(this.#take('absentReason')[0]);
    if (value === ATTACHMENT) return value;
    for (const { item } of units) this.#shown.add(item);
    const unitNames = new Set(units.map((unit) => conceptName(unit.value)));
    return [value, ...unitNames].filter(Boolean).join(' ');
  }

  /**
   * A component is named by its code, unless it is a repetition of OBX-5 and has the observation's.
   */
  #valueWords(element: string, item: Value): string {
    if (!isElement(item) || !isElement(item.code)) return this.#elements.words(element, item);
    const words = this.#elements.words(element, { ...item, code: undefined });
    const name = shorten(conceptName(item.code));
    return name === (this.#title ??= this.title()) ? words : `${name} ${words}`;
  }

  /** The range as it was sent, if that is stored; else its bounds. */
  #range(): string {
    const ranges = this.mapper.roles.find(this.resource, 'range');
    for (const { item } of ranges) this.#shown.add(item);
    const sent = ranges.flatMap(
      ({ item, value }) => textOf(isElement(item) ? (item.text ?? value) : item) ?? [],
    );
    const bounds = ranges.map(({ item }) => (isElement(item) ? range(item) : ''));
    return shorten([...new Set(sent.length > 0 ? sent : bounds)].join('; '));
  }

  /** The values that play a role. They are then left out of the details. */
  #take(role: string, most = Infinity): Value[] {
    const values = this.mapper.roles.values(this.resource, role).slice(0, most);
    for (const value of values) this.#shown.add(value);
    return values;
  }
}

/** The type that `Type/id` names, in the form that roles take. */
export function typeIn(reference: string): Pick<Resource, 'resourceType'> {
  return { resourceType: reference.split('/', 1)[0] ?? '' };
}

/** Whether the tables make this type of an OBX. */
export function isObservation(mapper: TableMapper, type: Pick<Resource, 'resourceType'>): boolean {
  return mapper.roles.is(type, 'observation');
}

function groupOf(mapper: TableMapper, resource: Resource, hasDocuments: boolean): RecordGroup {
  const { roles } = mapper;
  if (isObservation(mapper, resource)) return 'result';
  if (roles.is(resource, 'test') || roles.is(resource, 'order')) return 'request';
  return roles.is(resource, 'report') || roles.is(resource, 'document') || hasDocuments
    ? 'report'
    : 'other';
}
