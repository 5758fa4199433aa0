/**
 * Converts a request from the build of its order set (1.2.0 or 1.4.0) to the release of the store.
 */
import { BridgeError } from '../../common/problem.js';
import { modelOf, type Model, type ModelName } from '../../fhir/model.js';
import type { Element, Resource, Value } from '../../fhir/resource.js';
import { isElement, isResource, listOf } from '../../fhir/values.js';
import { RELEASE_TRAITS, type CqlRelease } from '../releases.js';

/**
 * Converts a request from the build of its order set to the release of the store.
 * @throws BridgeError for an element that the release has no place for, rather than dropping it.
 */
export function convertRequest(resource: Resource, from: ModelName, release: CqlRelease): Resource {
  return from === release
    ? resource
    : new RequestConverter(modelOf(from), release).resource(resource);
}

/** An element that is being filled, and its type. */
type Target = readonly [Element, string];

class RequestConverter {
  private readonly to: Model;
  private readonly traits: (typeof RELEASE_TRAITS)[CqlRelease];

  constructor(
    private readonly from: Model,
    release: CqlRelease,
  ) {
    this.to = modelOf(release);
    this.traits = RELEASE_TRAITS[release];
  }

  resource({ resourceType, ...elements }: Resource): Resource {
    const converted = { resourceType: this.traits.requestTypes[resourceType] ?? resourceType };
    if (!this.to.resource(converted.resourceType)) this.refuse(resourceType);
    this.children(elements, resourceType, [converted, converted.resourceType]);
    return converted;
  }

  private children(source: Element, type: string, target: Target): void {
    for (const [name, value] of Object.entries(source)) {
      const path = this.traits.requestElements[`${type}.${name}`] ?? name;
      const ownType = this.from.type(type)?.elements.get(name)?.type ?? '';
      if (name.startsWith('_')) target[0][name] = value;
      else if (path !== '') {
        for (const member of listOf(value))
          this.put(member, ownType, path, target, `${type}.${name}`);
      }
    }
  }

  private put(value: Value, type: string, path: string, target: Target, origin: string): void {
    if (path === '.') return this.children(value as Element, type, target);
    const [holder, holderType] = target;
    const [name = '', rest] = path.split('.');
    const element = this.to.type(holderType)?.elements.get(name) ?? this.refuse(origin);
    const members = listOf(holder[name]);
    if (rest === undefined) {
      if (!element.repeats && members.length > 0) this.refuse(`a second ${origin}`);
      members.push(this.value(value, type, element.type));
    } else {
      this.put(value, type, rest, [(members[0] ??= {}) as Element, element.type], origin);
    }
    holder[name] = element.repeats ? members : members[0];
  }

  private value(value: Value, type: string, wanted: string): Value {
    if (isResource(value)) return this.resource(value);
    if (!isElement(value)) return wanted === 'Annotation' ? { text: value } : value;
    if (type === 'Annotation' && wanted === 'string') return value.text ?? null;
    const converted: Element = {};
    this.children(value, type, [converted, wanted]);
    return converted;
  }

  private refuse(what: string): never {
    throw new BridgeError(102, `${this.to.name} has no place for ${what}`);
  }
}
