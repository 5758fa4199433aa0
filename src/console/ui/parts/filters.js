/** Filters live in the address, so that a filtered list can be shared. */
import { h } from '../dom.js';
import { capital, moment } from '../format.js';
import { go, href } from '../router.js';

/** The name of the one input whose text is kept out of the address. */
export const SEARCH = 'search';

/** Each input stands for the query parameter of its name. */
export function filterBar({ section, query, search }, ...controls) {
  function apply(event) {
    event.preventDefault();
    const entered = [...new FormData(form)].map(([name, value]) => [
      name,
      valueOf(form.elements[name], value),
    ]);
    const { [SEARCH]: text, ...shared } = Object.fromEntries(entered);
    go(href(section, { ...query, ...shared }), text);
  }
  const isFiltered = search !== '' || Object.keys(query).length > 0;
  const form = h(
    'form.filters',
    { onsubmit: apply, onchange: (event) => event.target.matches('select') && apply(event) },
    controls,
    h(
      'div.actions',
      h('button.primary', { id: 'apply' }, 'Apply'),
      isFiltered && h('a.button', { href: href(section), onclick: clear }, 'Clear'),
    ),
  );
  return form;
}

function clear(event) {
  event.preventDefault();
  go(event.currentTarget.href);
}

/** A time is shared as an instant, so that it means the same in a colleague's zone. */
function valueOf(input, text) {
  return input.type === 'datetime-local' && text ? new Date(text).toISOString() : text.trim();
}

export function textInput(label, name, value, attributes = {}) {
  const input = h('input', { id: name, name, value, autocomplete: 'off', ...attributes });
  return h(`div.field.${name}-field`, h('label', { for: name }, label), input);
}

/** The `since` and `before` of a list. */
export function periodInputs(query) {
  return Object.entries({ since: 'From', before: 'Before' }).map(([name, label]) => {
    const at = Date.parse(query[name]);
    const value = Number.isNaN(at) ? '' : moment(at).slice(0, 16);
    return textInput(label, name, value, { type: 'datetime-local' });
  });
}

/** A choice is `[value, text]`, or a word that is both. */
export function select(label, name, value, choices, onchange) {
  const options = choices
    .map((choice) => (Array.isArray(choice) ? choice : [choice, capital(choice)]))
    .map(([each, text]) =>
      h('option', { value: each, selected: String(each) === String(value ?? '') }, text),
    );
  return h(
    'div.field',
    h('label', { for: name }, label),
    h('select', { id: name, name, onchange }, options),
  );
}

/** Links that set one parameter, of which `current` is the one in force. */
export function tabs({ section, query }, name, current, choices) {
  const links = choices.map(([value, ...content]) =>
    h(
      'a',
      {
        id: `${name}-${value}`,
        href: href(section, { ...query, [name]: value }),
        'aria-current': value === current && 'true',
      },
      content,
    ),
  );
  return h('div.tabs', links);
}
