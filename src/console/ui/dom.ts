/** Makes every node of the console. A string only ever becomes a text node, never markup. */

/** What an element can hold. Arrays are flattened; false, undefined and '' are skipped. */
export type Content = Node | string | number | false | undefined | readonly Content[];

type Listeners = {
  readonly [Name in keyof HTMLElementEventMap as `on${Name}`]?: (
    event: HTMLElementEventMap[Name],
  ) => unknown;
};

/** An element's attributes. `onclick` and the like add listeners. */
export interface Attributes extends Listeners {
  readonly style?: Partial<CSSStyleDeclaration>;
  readonly [name: string]: string | number | boolean | object | undefined;
}

type TagOf<Selector> = Selector extends `${infer Tag}.${string}` ? Tag : Selector;
type ElementOf<Selector> =
  TagOf<Selector> extends keyof HTMLElementTagNameMap
    ? HTMLElementTagNameMap[TagOf<Selector>]
    : HTMLElement;

/** Makes an element: `h('a.button', { href }, 'Open')`. The attributes may be left out. */
export function h<Selector extends string>(
  selector: Selector,
  first?: Attributes | Content,
  ...rest: Content[]
): ElementOf<Selector> {
  const [tag = '', ...classes] = selector.split('.');
  const element = document.createElement(tag) as ElementOf<Selector>;
  element.classList.add(...classes);
  if (!isAttributes(first)) return fill(element, first, rest);
  for (const [name, value] of Object.entries(first)) {
    if (value === undefined || value === false) continue;
    if (typeof value === 'function') element.addEventListener(name.slice(2), value as () => void);
    // The content security policy forbids the style attribute, but allows the style property.
    else if (typeof value === 'object') Object.assign(element.style, value);
    else element.setAttribute(name, value === true ? '' : String(value));
  }
  return fill(element, rest);
}

function isAttributes(value: Attributes | Content): value is Attributes {
  return value?.constructor === Object;
}

/** Replaces an element's content, and gives the element. */
export function fill<Parent extends Element>(element: Parent, ...content: Content[]): Parent {
  element.replaceChildren();
  append(element, content);
  return element;
}

/** Adds content at the end of an element. */
export function append(element: Element, content: Content): void {
  if (content instanceof Node) element.append(content);
  else if (typeof content === 'object') for (const each of content) append(element, each);
  else if (content || content === 0) element.append(String(content));
}

/** The nearest element around an event's target that matches a selector. */
export function closest({ target }: Event, selector: string): HTMLElement | undefined {
  return (target instanceof Element && target.closest<HTMLElement>(selector)) || undefined;
}

const SVG = 'http://www.w3.org/2000/svg';
const ICONS = {
  overview: 'M2 10h3.5L8 4l4 12 2.5-6H18',
  orders: 'M7 4H4v14h12V4h-3M7 2.5h6v3H7zM7 10h6M7 13.5h4',
  messages: 'M2.5 4.5h15v11h-15zM3 5l7 6 7-6',
  attention: 'M10 3l8 14H2zM10 8.5v3.5M10 14.5v.1',
  senders: 'M3 3.5h14v5H3zM3 11.5h14v5H3zM6 6v.1M6 14v.1',
  rules: 'M10 2.5l7.5 7.5-7.5 7.5L2.5 10zM10 7v3.5M10 13v.1',
  measures: 'M3 3v14h14M7 13.5V10M11 13.5V5.5M15 13.5V8',
  workbench: 'M7 6l-4 4 4 4M13 6l4 4-4 4',
  audit: 'M10 2.5l6.5 2.5v5c0 4-3 6.5-6.5 7.5C6.5 16.5 3.5 14 3.5 10V5zM7.5 10l2 2 3.5-4',
  search: 'M14 8.5a5.5 5.5 0 11-11 0 5.5 5.5 0 0111 0zM12.5 12.5L17 17',
  fine: 'M4 10.5l4 4 8-9',
};

export type IconName = keyof typeof ICONS;

export function icon(name: IconName): SVGElement {
  const svg = document.createElementNS(SVG, 'svg');
  svg.setAttribute('viewBox', '0 0 20 20');
  svg.setAttribute('class', 'icon');
  svg.setAttribute('aria-hidden', 'true');
  svg.appendChild(document.createElementNS(SVG, 'path')).setAttribute('d', ICONS[name]);
  return svg;
}
