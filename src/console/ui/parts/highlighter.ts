/** Highlights the FHIR that came from the field under the pointer, and the other way round. */
import type { JsonLine } from '../../routes/inspection.js';
import { closest, fill, h, type Content } from '../dom.js';
import { count } from '../format.js';

const HINT = 'Point at a field or a line, or use the arrow keys, to see what it maps to.';
const ITEMS = '.v2-field, .line.traced';
const LABELS = { fields: 'Fields', lines: 'FHIR' };

/** Whether one path lies within the other: `PID-5[1].2` and `PID-5`, but not `PID-50`. */
function overlap(a: string, b: string): boolean {
  const [short, long] = a.length <= b.length ? [a, b] : [b, a];
  return long.startsWith(short) && !/\d/.test(long.charAt(short.length));
}

const fieldOf = (path: string): string => /^[^-]+-\d+/.exec(path)?.[0] ?? '';

type Side = keyof typeof LABELS;
type TracedLine = JsonLine & { readonly from: string[] };

interface Field {
  readonly node: HTMLElement;
  readonly name: string;
  /** The lines of FHIR that came from it. */
  readonly lines: Map<HTMLElement, TracedLine>;
}

/** What to highlight beside the node under the pointer, and what to say of it. */
interface Highlight {
  readonly inOtherPane: HTMLElement[];
  readonly also: HTMLElement[];
  readonly text: Content;
}

/** The two panes of the inspector register their nodes here as they are built. */
export class Highlighter {
  readonly readout = h('footer.readout', { 'aria-live': 'polite' }, HINT);
  readonly #fieldsByPath = new Map<string, Field>();
  /** The path of each field and component. */
  readonly #paths = new Map<HTMLElement, string>();
  readonly #lines = new Map<HTMLElement, TracedLine>();
  #marked: HTMLElement[] = [];
  #inOtherPane: HTMLElement | undefined;

  field(node: HTMLElement, path: string, name: string): HTMLElement {
    this.#fieldsByPath.set(path, { node, name, lines: new Map() });
    return this.component(node, path);
  }

  component(node: HTMLElement, path: string): HTMLElement {
    this.#paths.set(node, path);
    return node;
  }

  /** Registers a line of FHIR. Every field must have been registered first. */
  line(node: HTMLElement, line: JsonLine): HTMLElement {
    if (line.from === undefined) return node;
    const traced = { ...line, from: line.from };
    node.classList.add('traced');
    this.#lines.set(node, traced);
    for (const path of line.from) this.#fieldsByPath.get(fieldOf(path))?.lines.set(node, traced);
    return node;
  }

  has(path: string): boolean {
    return this.#fieldsByPath.has(path);
  }

  /** Moves the focus to a field. */
  reveal(path: string): void {
    focus(this.#fieldsByPath.get(path)?.node);
  }

  /** Makes a pane. Tab stops at it once, and the arrow keys move inside it. */
  pane(side: Side, content: Content): HTMLElement {
    const point = (event: Event): void => this.#mark(closest(event, `.piece, ${ITEMS}`));
    const pane: HTMLElement = h(
      `div.pane-body.${side}`,
      {
        tabindex: 0,
        role: 'group',
        'aria-label': LABELS[side],
        // Not pointerover, which also fires when the keyboard scrolls a pane under the pointer.
        onpointermove: point,
        onclick: point,
        onfocusin: point,
        onkeydown: (event) => this.#move(event, pane, side),
      },
      content,
    );
    return pane;
  }

  #move(event: KeyboardEvent, pane: HTMLElement, side: Side): void {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key] ?? 0;
    const crosses = event.key === (side === 'fields' ? 'ArrowRight' : 'ArrowLeft');
    if (!step && !crosses) return;
    event.preventDefault();
    const items = [...pane.querySelectorAll<HTMLElement>(ITEMS)];
    const at = items.findIndex((item) => item === event.target);
    focus(crosses ? this.#inOtherPane : items[Math.max(0, at + step)]);
  }

  #mark(node: HTMLElement | undefined): void {
    if (!node || node === this.#marked[0]) return;
    const line = this.#lines.get(node);
    const { inOtherPane, also, text } = line ? this.#fromLine(line) : this.#fromField(node);
    for (const each of this.#marked) each.classList.remove('marked');
    this.#marked = [node, ...inOtherPane, ...also];
    for (const each of this.#marked) each.classList.add('marked');
    this.#inOtherPane = inOtherPane[0];
    scrollPaneTo(inOtherPane[0]);
    fill(this.readout, text);
  }

  #fromField(node: HTMLElement): Highlight {
    const path = this.#paths.get(node) ?? '';
    const field = this.#fieldsByPath.get(fieldOf(path));
    const lines = [...(field?.lines ?? [])].filter(([, { from }]) =>
      from.some((source) => overlap(source, path)),
    );
    const elements = [...new Set(lines.map(([, { element }]) => element))];
    const others = elements.length > 3 && ` and ${count(elements.length - 3, 'other')}`;
    const made =
      elements.length > 0
        ? [' → ', h('code', elements.slice(0, 3).join(', ')), others]
        : ' gives no element here';
    return {
      inOtherPane: lines.map(([line]) => line),
      also: field ? [field.node] : [],
      text: [h('code', plain(path)), ` ${field?.name}`, made],
    };
  }

  #fromLine({ from, otherSources, element, row }: TracedLine): Highlight {
    const inOtherPane = from.flatMap((path) => this.#fieldsByPath.get(fieldOf(path))?.node ?? []);
    const also = inOtherPane
      .flatMap((field) => [...field.querySelectorAll<HTMLElement>('.piece')])
      .filter((piece) => from.some((path) => overlap(path, this.#paths.get(piece) ?? '')));
    const sources = from.length > 0 && [
      ' ← ',
      h('code', from.map(plain).join(', ')),
      otherSources && ` and ${count(otherSources, 'other')}`,
    ];
    return { inOtherPane, also, text: [h('code', element), sources, row && h('span.row', row)] };
  }
}

/** As the standard writes a path, with no number for a first occurrence or repetition. */
function plain(path: string): string {
  return path.replaceAll('[1]', '');
}

function focus(node: HTMLElement | undefined): void {
  node?.setAttribute('tabindex', '-1');
  node?.focus();
}

/** Scrolls a node's pane, but never the page: that would move what is under the pointer. */
function scrollPaneTo(node: HTMLElement | undefined): void {
  const pane = node?.closest('.pane-body');
  if (!node || !pane) return;
  const frame = pane.getBoundingClientRect();
  const { top, bottom } = node.getBoundingClientRect();
  if (top < frame.top + 40 || bottom > frame.bottom) {
    pane.scrollTop += top - frame.top - frame.height / 3;
  }
}
