/** The inputs above a list. Their values go in the address, so that the list can be shared. */
import { closest, h, type Attributes, type Content } from '../dom.js';
import { capital, moment } from '../format.js';
import { go, href, type ScreenLocation } from '../router.js';

/** The name of the one input whose text is kept out of the address. */
export const SEARCH = 'search';

/** A form in which each input sets the query parameter of its name. */
export function filterBar(
  { section, query, search }: ScreenLocation,
  ...controls: Content[]
): HTMLElement {
  function apply(event: Event): void {
    event.preventDefault();
    const entered = [...form.querySelectorAll<Input>('[name]')].map(
      (input) => [input.name, valueOf(input)] as const,
    );
    const { [SEARCH]: text, ...shared } = Object.fromEntries(entered);
    go(href(section, { ...query, ...shared }), text);
  }
  function clear(event: Event): void {
    event.preventDefault();
    go(href(section));
  }
  const isFiltered = search !== '' || Object.keys(query).length > 0;
  const form = h(
    'form.filters',
    { onsubmit: apply, onchange: (event) => closest(event, 'select') && apply(event) },
    controls,
    h(
      'div.actions',
      h('button.primary', { id: 'apply' }, 'Apply'),
      isFiltered && h('a.button', { href: href(section), onclick: clear }, 'Clear'),
    ),
  );
  return form;
}

type Input = HTMLInputElement | HTMLSelectElement;

/** A time is shared as an instant, so that it means the same in a colleague's zone. */
function valueOf({ type, value }: Input): string {
  return type === 'datetime-local' && value ? new Date(value).toISOString() : value.trim();
}

export function textInput(
  label: string,
  name: string,
  value: string | undefined,
  attributes: Attributes = {},
): HTMLElement {
  const input = h('input', { id: name, name, value, autocomplete: 'off', ...attributes });
  return h(`div.field.${name}-field`, h('label', { for: name }, label), input);
}

/** The `since` and `before` of a list. */
export function periodInputs(query: ScreenLocation['query']): Content {
  return Object.entries({ since: 'From', before: 'Before' }).map(([name, label]) => {
    const at = Date.parse(query[name] ?? '');
    const value = Number.isNaN(at) ? '' : moment(at).slice(0, 16);
    return textInput(label, name, value, { type: 'datetime-local' });
  });
}

/** An option of a select: its value and its text, or a word that is both. */
export type Choice = string | readonly [value: string | number, text: string];

export function select(
  label: string,
  name: string,
  value: string | number | undefined,
  choices: readonly Choice[],
  onChoose?: (value: string) => void,
): HTMLElement {
  const options = choices
    .map((choice) => (typeof choice === 'string' ? [choice, capital(choice)] : choice))
    .map(([each, text]) =>
      h('option', { value: each, selected: String(each) === String(value ?? '') }, text),
    );
  const input = h('select', { id: name, name }, options);
  input.addEventListener('change', () => onChoose?.(input.value));
  return h('div.field', h('label', { for: name }, label), input);
}

/** Links that each set the parameter `name` to a value. `current` is its value now. */
export function tabs(
  { section, query }: Pick<ScreenLocation, 'section' | 'query'>,
  name: string,
  current: string,
  choices: readonly (readonly [value: string, ...label: Content[]])[],
): HTMLElement {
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
