import { createRequire } from 'node:module';
import type { Release } from './resource.js';

/** A release, or one of the two builds that define order sets, decision support and measures. */
export type ModelName = Release | '1.2.0' | '1.4.0';

/** A resource, a data type or a backbone element, as a release defines it. */
export interface TypeInfo {
  /** A backbone has its name in the schema: `Order.When`. */
  readonly name: string;
  readonly kind: 'primitive' | 'datatype' | 'backbone' | 'resource';
  /** In schema order, inherited ones included. A primitive has those of `_name`: id, extension. */
  readonly elements: ReadonlyMap<string, ElementInfo>;
}

/** One element of a type. */
export interface ElementInfo {
  /** As in JSON: `valueQuantity`. */
  readonly name: string;
  /** A bound code is a `code`, a narrative is `xhtml`, and any resource is `Resource`. */
  readonly type: string;
  readonly repeats: boolean;
  /** Of a choice, this says that one of its forms must be there. */
  readonly required: boolean;
  /** The choice that this is one form of: `value`. */
  readonly choice?: string;
  /** The only codes allowed. */
  readonly codes?: readonly string[];
  /** The only types that a reference may point at, where the definitions say. */
  readonly targets?: readonly string[];
  /** XML writes it as an attribute, so it has no extensions. */
  readonly attribute?: boolean;
  /** It is part of what `_summary=true` gives. */
  readonly isSummary?: boolean;
  /** It can change the meaning of the others, so it is never left out. */
  readonly isModifier?: boolean;
}

/** The types of one release. */
export interface Model {
  readonly name: ModelName;
  type(name: string): TypeInfo | undefined;
  typeNames(): string[];
  /** The type of that name if a resource can have it: not `Quantity`, nor `DomainResource`. */
  resource(name: string): TypeInfo | undefined;
  resourceNames(): string[];
}

const ABSTRACT_RESOURCES = ['Resource', 'DomainResource'];
const models = new Map<ModelName, Model>();

/** The types of a release, from the files that scripts/generate-fhir-models.js writes. */
export function modelOf(name: ModelName): Model {
  let model = models.get(name);
  if (model === undefined) models.set(name, (model = new PackedModel(name)));
  return model;
}

/** The type of an element of this model. The generator checks that each has one. */
export function typeOf(element: ElementInfo, model: Model): TypeInfo {
  return model.type(element.type) as TypeInfo;
}

/** The element that a JSON key stands for. `_name` holds the id and extensions of a primitive. */
export function elementForKey(key: string, type: TypeInfo, model: Model): ElementInfo | undefined {
  if (!key.startsWith('_')) return type.elements.get(key);
  const element = type.elements.get(key.slice(1));
  if (element === undefined || element.attribute || element.type === 'xhtml') return undefined;
  return typeOf(element, model).kind === 'primitive' ? element : undefined;
}

/**
 * A type is stored as one string, `kind;base;element;element`, and unpacked when first asked for:
 * a run uses few of a release's hundreds.
 */
class PackedModel implements Model {
  readonly #packed: ReadonlyMap<string, string>;
  readonly #unpacked = new Map<string, TypeInfo>();

  constructor(readonly name: ModelName) {
    const file = createRequire(import.meta.url)(`./models/${name}.json`) as {
      types: Record<string, string>;
    };
    this.#packed = new Map(Object.entries(file.types));
  }

  type(name: string): TypeInfo | undefined {
    return this.#unpacked.get(name) ?? this.#unpack(name);
  }

  typeNames(): string[] {
    return [...this.#packed.keys()];
  }

  resource(name: string): TypeInfo | undefined {
    return this.#isResource(name) ? this.type(name) : undefined;
  }

  resourceNames(): string[] {
    return this.typeNames().filter((name) => this.#isResource(name));
  }

  #isResource(name: string): boolean {
    const isResource = this.#packed.get(name)?.startsWith('resource;') ?? false;
    return isResource && !ABSTRACT_RESOURCES.includes(name);
  }

  #unpack(typeName: string): TypeInfo | undefined {
    const packed = this.#packed.get(typeName);
    if (packed === undefined) return undefined;
    const [kind, base, ...own] = packed.split(';');
    const elements = new Map(base ? this.type(base)?.elements : []);
    for (const element of own.map(unpackElement)) elements.set(element.name, element);
    const type = { name: typeName, kind: kind as TypeInfo['kind'], elements };
    this.#unpacked.set(typeName, type);
    return type;
  }
}

function unpackElement(packed: string): ElementInfo {
  const [name = '', type = '', cardinality = '', choice, codes, targets, flags = ''] =
    packed.split(',');
  return {
    name,
    type,
    repeats: cardinality.endsWith('*'),
    required: cardinality.startsWith('1'),
    ...(choice && { choice }),
    ...(codes && { codes: codes.split('|') }),
    ...(targets && { targets: targets.split('|') }),
    ...(flags.includes('a') && { attribute: true }),
    ...(flags.includes('s') && { isSummary: true }),
    ...(flags.includes('m') && { isModifier: true }),
  };
}
