/**
 * Walks a resource by its release's model, and writes every element in words. Nothing is chosen
 * by name, so whatever a table or an overlay writes is shown.
 */
import { modelOf, type ElementInfo, type Model, type TypeInfo } from '../../../fhir/model.js';
import type { Element, Release, Resource, Value } from '../../../fhir/resource.js';
import { isElement, listOf, textOf } from '../../../fhir/values.js';
import type { Detail } from '../../routes/records.js';
import { shorten } from '../views.js';
import { labelOf, primitive, writerFor } from './words.js';

/** The longest text of one value that an order's page shows. */
export const LONGEST_SHOWN = 50_000;
/** What stands for an attachment among words. Its content is shown as a document. */
export const ATTACHMENT = 'Attachment';
const MOST_DETAILS = 500;

/** The elements that every resource has, and that say nothing about the patient. */
const HOUSEKEEPING = new Set(['id', 'meta', 'implicitRules', 'language']);

/** Gives the words for a reference such as `Practitioner/12`, or '' to leave it out. */
export type ReferenceNamer = (reference: string) => string;

/** One primitive or data type in a resource. */
interface Leaf {
  readonly type: TypeInfo;
  readonly value: Value;
}

/** Reads one resource's elements as text, and finds its attachments and references. */
export class ElementReader {
  /** How many details `details` left off. */
  omitted = 0;
  readonly #model: Model;
  #room = MOST_DETAILS;

  constructor(
    release: Release,
    private readonly resource: Resource,
    private readonly nameOf: ReferenceNamer = (reference) => reference,
  ) {
    this.#model = modelOf(release);
  }

  /** The resource's elements, apart from attachments and the values that are `shown` elsewhere. */
  details(shown: ReadonlySet<Value>): Detail[] {
    return this.#details(this.resource, this.#type(), shown);
  }

  /** One item of one of the resource's own elements, on one line. */
  words(elementName: string, item: Value): string {
    const type = this.#model.type(this.#type()?.elements.get(elementName)?.type ?? '');
    const texts = Array.from(this.#leaves(item, type), (leaf) => this.#words(leaf));
    return texts.filter(Boolean).join('; ');
  }

  attachments(): Element[] {
    const leaves = [...this.#leaves(this.resource, this.#type())];
    return leaves.flatMap(({ type, value }) =>
      isAttachment(type) && isElement(value) ? [value] : [],
    );
  }

  /** What the resource refers to, each once, as `Type/id`. */
  references(): string[] {
    const leaves = [...this.#leaves(this.resource, this.#type())];
    const references = leaves.map(({ type, value }) => isReference(type) && referenceIn(value));
    return [...new Set(references)].filter((reference) => typeof reference === 'string');
  }

  #type(): TypeInfo | undefined {
    return this.#model.type(this.resource.resourceType);
  }

  *#children(holder: Element, type: TypeInfo | undefined): Generator<[ElementInfo, Value]> {
    for (const element of type?.elements.values() ?? []) {
      // An attribute is an element's id or an extension's URL.
      if (element.attribute || element.type === 'Narrative') continue;
      if (type?.kind === 'resource' && HOUSEKEEPING.has(element.name)) continue;
      for (const item of listOf(holder[element.name])) yield [element, item];
    }
  }

  /** A contained resource has a type of its own. */
  #typeOf(element: ElementInfo, item: Value): TypeInfo | undefined {
    return this.#model.type((isElement(item) && textOf(item.resourceType)) || element.type);
  }

  *#leaves(value: Value, type: TypeInfo | undefined): Generator<Leaf> {
    if (type === undefined) return;
    if (!isElement(value) || isLeaf(type)) {
      yield { type, value };
      return;
    }
    for (const [element, item] of this.#children(value, type)) {
      yield* this.#leaves(item, this.#typeOf(element, item));
    }
  }

  #details(holder: Element, holderType: TypeInfo | undefined, shown: ReadonlySet<Value>): Detail[] {
    const details: Detail[] = [];
    for (const [element, value] of this.#children(holder, holderType)) {
      const type = this.#typeOf(element, value);
      if (type === undefined || shown.has(value) || isAttachment(type)) continue;
      const label = labelFor(element, value);
      if (isElement(value) && !isLeaf(type)) {
        details.push(...nested(label, this.#details(value, type, shown)));
        continue;
      }
      const text = shorten(this.#words({ type, value }), LONGEST_SHOWN);
      if (text === '') continue;
      if (this.#room-- > 0) details.push({ label, text });
      else this.omitted++;
    }
    return details;
  }

  #words({ type, value }: Leaf): string {
    if (!isElement(value)) return primitive(value);
    if (isAttachment(type)) return ATTACHMENT;
    if (!isReference(type)) return writerFor(type)?.(value) ?? '';
    const reference = referenceIn(value);
    if (reference !== undefined) return this.nameOf(reference);
    return primitive(value.display ?? (isElement(value.identifier) ? value.identifier.value : ''));
  }
}

/** The `Type/id` or URL that a Reference holds. */
export function referenceIn(value: Value | undefined): string | undefined {
  return isElement(value) ? textOf(value.reference) : undefined;
}

const isAttachment = (type: TypeInfo): boolean => type.name === 'Attachment';
/** DSTU1 calls the type ResourceReference. */
const isReference = (type: TypeInfo): boolean => /^(Resource)?Reference$/.test(type.name);
const isLeaf = (type: TypeInfo): boolean =>
  isAttachment(type) || isReference(type) || writerFor(type) !== undefined;

/** An extension is named by the end of its URL, and one form of a choice by the choice. */
function labelFor(element: ElementInfo, value: Value): string {
  const url = element.type === 'Extension' && isElement(value) ? textOf(value.url) : undefined;
  return labelOf(url?.split(/[/:#]/).at(-1) ?? element.choice ?? element.name);
}

/** An element with one thing inside it takes one line. */
function nested(label: string, parts: Detail[]): Detail[] {
  const [only] = parts;
  if (only === undefined) return [];
  if (parts.length > 1) return [{ label, parts }];
  const isPlain = only.label === 'Value' || only.label === 'Text';
  return [{ ...only, label: isPlain ? label : `${label}: ${only.label.toLowerCase()}` }];
}
