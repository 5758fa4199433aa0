/** Systems for identifiers whose sender names no universal authority. Some profiles require one. */
import { typeOf, type Model, type TypeInfo } from './model.js';
import type { Element, Value } from './resource.js';
import { isElement, listOf, textOf } from './values.js';

const PREFIX = 'urn:orderbridge:identifier:';

/** Whether the bridge made this system up. No v2 peer knows it, so it is never sent to one. */
export function isLocalSystem(system: string): boolean {
  return system.startsWith(PREFIX);
}

/**
 * A copy in which each identifier has a system. One that had none gets it from the facility in
 * which it holds, its assigner and its type, since each of them may tell two series apart.
 */
export function withIdentifierSystems<T extends Element>(
  element: T,
  type: TypeInfo,
  model: Model,
  facility: string,
): T {
  if (type.name === 'Identifier') {
    if (element.system !== undefined || element.value === undefined) return element;
    const assigner = isElement(element.assigner) ? textOf(element.assigner.display) : undefined;
    const [coding] = isElement(element.type) ? listOf(element.type.coding).filter(isElement) : [];
    const parts = [facility, assigner?.toUpperCase(), textOf(coding?.code)];
    return { ...element, system: PREFIX + parts.map(uriPart).join(':') };
  }
  const copy: Element = { ...element };
  for (const [name, value] of Object.entries(element)) {
    const child = type.elements.get(name);
    if (child === undefined || value === undefined) continue;
    const within = (item: Value): Value =>
      isElement(item) ? withIdentifierSystems(item, typeOf(child, model), model, facility) : item;
    copy[name] = Array.isArray(value) ? value.map(within) : within(value);
  }
  return copy as T;
}

/** Going through UTF-8 replaces a lone surrogate, which cannot be percent-encoded. */
function uriPart(text = ''): string {
  return encodeURIComponent(Buffer.from(text).toString()) || '-';
}
