// Change any one clinical value of a message: either the resources change, or a warning names the
// field. This reads and edits the message by itself, and knows nothing of how the engine keeps track.

const CODED = ['CWE', 'CE', 'CNE', 'CF'];
/** The components that say what a value is. For any other type it is the first that is filled. */
const MAIN_COMPONENTS = {
  ...Object.fromEntries(CODED.map((type) => [type, [1, 2, 4, 5, 9]])),
  ED: [5],
  SN: [2],
};
/** Ids are digests of the message's text, so they change even where no element does. */
const ID = /\b[0-9a-f]{20}(?:-[0-9a-z]+)*/g;

/**
 * Tries each clinical value of a message (`text`, with CR between segments), and gives how many
 * there were and those that are lost in silence. `convert` gives `{ json, warnings }` for a text.
 * `tried` holds the values that earlier calls tried, which are passed over.
 */
export function silentValues(text, clinicalFields, convert, tried = undefined) {
  let before;
  const silent = [];
  let checked = 0;
  for (const change of changesOf(text, clinicalFields)) {
    if (tried?.has(change.key)) continue;
    tried?.add(change.key);
    checked++;
    before ??= convert(text).json.replace(ID, '');
    const { json, warnings } = convert(change.text);
    if (warnings.some((warning) => names(warning, change))) continue;
    if (json.replace(ID, '') === before) silent.push(change.description);
  }
  return { checked, silent };
}

function names({ location, reason }, { id, occurrence, field }) {
  if (location.segment !== id || location.field !== field) return false;
  if ((location.occurrence ?? 1) === occurrence) return true;
  const [, ranges = '', more] = / in \w{3} ([\d, -]+)( and \d+ more)?\)$/.exec(reason) ?? [];
  return (
    more !== undefined ||
    ranges.split(', ').some((range) => {
      const [from, to = from] = range.split('-').map(Number);
      return occurrence >= from && occurrence <= to;
    })
  );
}

/** The message once for each repetition of each clinical value, with that value changed. */
function* changesOf(text, clinicalFields) {
  const [bar, caret, tilde, , ampersand] = text.slice(3, 8);
  const lines = text.split('\r');
  const type = lines[0].split(bar)[8];
  const counts = new Map();
  for (const [index, line] of lines.entries()) {
    const fields = line.split(bar);
    const id = fields[0].toUpperCase();
    const occurrence = (counts.get(id) ?? 0) + 1;
    counts.set(id, occurrence);
    for (const { number: field, values } of clinicalFields.get(id) ?? []) {
      const repetitions = (fields[field] ?? '').split(tilde);
      for (const [n, repetition] of repetitions.entries()) {
        for (const { path } of values.filter((value) => isNeeded(value, fields))) {
          const parts = repetition.split(caret).map((part) => part.split(ampersand));
          if (!changeValue(parts, path, path.type || fields[2])) continue;
          const value = parts.map((part) => part.join(ampersand)).join(caret);
          const changed = fields.with(field, repetitions.with(n, value).join(tilde)).join(bar);
          const description = `${path.text} of ${id} ${occurrence}, repetition ${n + 1}`;
          const key = [
            type,
            lines[index - 1].slice(0, 3),
            path.text,
            n,
            ...kindOf(fields, field),
          ].join();
          yield {
            key,
            text: lines.with(index, changed).join('\r'),
            id,
            occurrence,
            field,
            description,
          };
        }
      }
    }
  }
}

/** Two segments are of a kind if they fill the same fields, and this field with the same value. */
function kindOf(fields, field) {
  return fields.map((text, n) => (n === field || n === 2 ? text : Number(text !== '')));
}

/** A unit is a clinical value only beside its number, as the table's `when: RXA-6` says. */
function isNeeded({ when }, fields) {
  const isMet = ({ test, path }) => test !== 'filled' || /\w/.test(fields[path.field] ?? '');
  return when?.some((clauses) => clauses.every(isMet)) ?? true;
}

/** Changes the value at a path in place. False if it is empty. */
function changeValue(parts, { component, subcomponent }, type) {
  let places = parts.flatMap((part, c) => part.map((_, s) => [c + 1, s + 1]));
  places = places.filter(([c, s]) => {
    const isInside = (component === 0 || c === component) && (!subcomponent || s === subcomponent);
    return isInside && !/^\s*("")?\s*$/.test(parts[c - 1][s - 1]);
  });
  const main = MAIN_COMPONENTS[type];
  places = main ? places.filter(([c, s]) => main.includes(component ? s : c)) : places.slice(0, 1);
  for (const [c, s] of places) parts[c - 1][s - 1] = changedText(parts[c - 1][s - 1]);
  return places.length > 0;
}

/** A time stays a time, and a number a number. */
function changedText(text) {
  if (/^(19|20)\d{6}/.test(text)) return `${Number(text.slice(0, 4)) + 4}${text.slice(4)}`;
  if (/^\d\d[0-5]\d$/.test(text)) return `${text.slice(0, 3)}${(Number(text[3]) + 1) % 10}`;
  return /^[\d.]+$/.test(text) ? `7${text}` : `QZQZ${text}`;
}
