/** Pointing at a field marks the FHIR that came from it, and the other way round. */
import { fill, h } from '../dom.js';
import { count } from '../format.js';

const HINT = 'Point at a field or a line, or use the arrow keys, to see its counterpart.';
const ITEMS = '.v2-field, .line.traced';
const LABELS = { fields: 'Fields', lines: 'FHIR' };

/** Whether one path lies within the other: `PID-5[1].2` and `PID-5`, but not `PID-50`. */
function overlap(a, b) {
  const [short, long] = a.length <= b.length ? [a, b] : [b, a];
  return long.startsWith(short) && !/\d/.test(long.charAt(short.length));
}

const fieldOf = (path) => /^[^-]+-\d+/.exec(path)?.[0];

export class Marking {
  readout = h('footer.readout', { 'aria-live': 'polite' }, HINT);
  /** By the path of a field: its row, its name, and the lines that came from it. */
  #fields = new Map();
  /** By node: the path of a field or a piece, and what is known of a line. */
  #paths = new Map();
  #lines = new Map();
  #marked = [];
  #counterpart;

  field(node, path, name) {
    this.#fields.set(path, { node, name, lines: new Set() });
    return this.piece(node, path);
  }

  piece(node, path) {
    this.#paths.set(node, path);
    return node;
  }

  /** To be called once every field is known. */
  line(node, line) {
    if (line.from === undefined) return node;
    node.classList.add('traced');
    this.#lines.set(node, line);
    for (const path of line.from) this.#fields.get(fieldOf(path))?.lines.add(node);
    return node;
  }

  has(path) {
    return this.#fields.has(path);
  }

  reveal(path) {
    focus(this.#fields.get(path)?.node);
  }

  /** One stop for Tab, with the arrow keys inside it. */
  pane(side, content) {
    const point = ({ target }) => this.#mark(target.closest(`.piece, ${ITEMS}`));
    const pane = h(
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

  #move(event, pane, side) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const crosses = event.key === (side === 'fields' ? 'ArrowRight' : 'ArrowLeft');
    if (!step && !crosses) return;
    event.preventDefault();
    const items = [...pane.querySelectorAll(ITEMS)];
    focus(crosses ? this.#counterpart : items[Math.max(0, items.indexOf(event.target) + step)]);
  }

  #mark(node) {
    if (!node || node === this.#marked[0]) return;
    const { counterparts, also, text } = this.#lines.has(node)
      ? this.#fromLine(node)
      : this.#fromField(node);
    for (const each of this.#marked) each.classList.remove('marked');
    this.#marked = [node, ...counterparts, ...also];
    for (const each of this.#marked) each.classList.add('marked');
    this.#counterpart = counterparts[0];
    bringIntoPane(counterparts);
    fill(this.readout, text);
  }

  #fromField(node) {
    const path = this.#paths.get(node);
    const field = this.#fields.get(fieldOf(path));
    const counterparts = [...field.lines].filter((line) =>
      this.#lines.get(line).from.some((source) => overlap(source, path)),
    );
    const elements = [...new Set(counterparts.map((line) => this.#lines.get(line).element))];
    const others = elements.length > 3 && ` and ${count(elements.length - 3, 'other')}`;
    const made =
      elements.length > 0
        ? [' → ', h('code', elements.slice(0, 3).join(', ')), others]
        : ' gives no element here';
    return {
      counterparts,
      also: [field.node],
      text: [h('code', plain(path)), ` ${field.name}`, made],
    };
  }

  #fromLine(node) {
    const { from, element, row } = this.#lines.get(node);
    const counterparts = from.flatMap((path) => this.#fields.get(fieldOf(path))?.node ?? []);
    const also = counterparts
      .flatMap((field) => [...field.querySelectorAll('.piece')])
      .filter((piece) => from.some((path) => overlap(path, this.#paths.get(piece))));
    const sources = from.length > 0 && [' ← ', h('code', from.map(plain).join(', '))];
    return { counterparts, also, text: [h('code', element), sources, row && h('span.row', row)] };
  }
}

/** As the standard writes a path, with no number for a first occurrence or repetition. */
function plain(path) {
  return path.replaceAll('[1]', '');
}

function focus(node) {
  node?.setAttribute('tabindex', -1);
  node?.focus();
}

/** Scrolls the other pane and never the page, which would move what is under the pointer. */
function bringIntoPane(nodes) {
  const pane = nodes[0]?.closest('.pane-body');
  if (!pane) return;
  const frame = pane.getBoundingClientRect();
  const { top, bottom } = nodes[0].getBoundingClientRect();
  if (top < frame.top + 40 || bottom > frame.bottom)
    pane.scrollTop += top - frame.top - frame.height / 3;
}
