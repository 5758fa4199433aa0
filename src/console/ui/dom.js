/** Every node of the console is made here, and a string only ever becomes a text node. */

/**
 * `h('a.button', { href }, 'Open')`. The attributes may be left out; `onclick` and its kind add
 * listeners. Children may be nested in arrays, and empty ones (false, undefined) are skipped.
 */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split('.');
  const element = document.createElement(tag);
  element.classList.add(...classes);
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (value === undefined || value === false) continue;
    if (name.startsWith('on')) element.addEventListener(name.slice(2), value);
    // The content security policy forbids the style attribute, and allows this.
    else if (name === 'style') Object.assign(element.style, value);
    else element.setAttribute(name, value === true ? '' : value);
  }
  return fill(element, rest);
}

export function fill(element, ...children) {
  const shown = children.flat(Infinity).filter((child) => child || child === 0);
  element.replaceChildren(...shown);
  return element;
}

const SVG = 'http://www.w3.org/2000/svg';
const ICONS = {
  overview: 'M2 10h3.5L8 4l4 12 2.5-6H18',
  orders: 'M7 4H4v14h12V4h-3M7 2.5h6v3H7zM7 10h6M7 13.5h4',
  messages: 'M2.5 4.5h15v11h-15zM3 5l7 6 7-6',
  attention: 'M10 3l8 14H2zM10 8.5v3.5M10 14.5v.1',
  measures: 'M3 3v14h14M7 13.5V10M11 13.5V5.5M15 13.5V8',
  workbench: 'M7 6l-4 4 4 4M13 6l4 4-4 4',
  audit: 'M10 2.5l6.5 2.5v5c0 4-3 6.5-6.5 7.5C6.5 16.5 3.5 14 3.5 10V5zM7.5 10l2 2 3.5-4',
  search: 'M14 8.5a5.5 5.5 0 11-11 0 5.5 5.5 0 0111 0zM12.5 12.5L17 17',
  fine: 'M4 10.5l4 4 8-9',
};

export function icon(name) {
  const svg = document.createElementNS(SVG, 'svg');
  svg.setAttribute('viewBox', '0 0 20 20');
  svg.setAttribute('class', 'icon');
  svg.setAttribute('aria-hidden', 'true');
  svg.appendChild(document.createElementNS(SVG, 'path')).setAttribute('d', ICONS[name]);
  return svg;
}
