/** A message's named fields beside its FHIR, under its problems and unread fields. */
import { h } from '../dom.js';
import { count, number, RELEASE_NAMES, sentence } from '../format.js';
import { card, problemText } from './basics.js';
import { select } from './filters.js';
import { Marking } from './marking.js';
import { empty } from './states.js';

/** `showPart(n)` is called for another part of a message that is too long to show at once. */
export function inspector(inspection, problems, showPart) {
  const { segments, resources, release, unread, text, failure } = inspection;
  if (text !== undefined) return verbatim('As received', 'Not readable as HL7 v2', text, problems);
  const marking = new Marking();
  const troubled = new Set(problems.map(({ field }) => field));
  const fields = segments.map((segment) => segmentView(segment, troubled, marking));
  const fhir =
    resources.length > 0
      ? resources.map((resource) => resourceView(resource, marking))
      : empty('No FHIR', failure && sentence(failure), 'workbench');
  const note = 'This message alone, by today’s tables';
  return [
    findings(problems, unread, marking),
    h(
      'section.card.inspector',
      { 'aria-label': 'Fields and FHIR' },
      partChooser(inspection, showPart),
      h(
        'div.panes',
        pane('HL7 v2', count(inspection.segmentCount, 'segment'), marking.pane('fields', fields)),
        pane(`FHIR ${RELEASE_NAMES[release]}`, note, marking.pane('lines', fhir)),
      ),
      marking.readout,
    ),
  ];
}

/** In place of the inspector, for what has no fields. */
export function verbatim(title, note, text, problems) {
  return [
    findings(problems, [], new Marking()),
    card(title, h('pre.verbatim', { tabindex: 0 }, text), h('span.minor', note)),
  ];
}

function pane(title, note, content) {
  return h('div.pane', h('header', h('h2', title), h('span.minor', note)), content);
}

function findings(problems, unread, marking) {
  if (problems.length + unread.length === 0) return undefined;
  const pointer = (field, content) =>
    h('button.link', { onclick: () => marking.reveal(field) }, content);
  const problemView = (problem) =>
    h(
      'li.reason',
      marking.has(problem.field)
        ? [pointer(problem.field, h('code.place', problem.place)), ' ', problem.reason]
        : problemText(problem),
    );
  const unreadView = ({ label, name, paths }) =>
    h(
      'button.chip',
      { onclick: () => marking.reveal(paths[0]) },
      h('code', label),
      name,
      paths.length > 1 && h('span.minor', `×${paths.length}`),
    );
  const box = (title, tone, total, content) =>
    total > 0 &&
    h(
      `section.card.finding.${tone}`,
      { 'aria-label': title },
      h('h2', title, h('span.minor', ` ${number(total)}`)),
      content,
    );
  return h(
    'div.findings',
    box('Problems', 'warn', problems.length, h('ul', problems.map(problemView))),
    box('Unread fields', 'plain', unread.length, h('div.chips', unread.map(unreadView))),
  );
}

function partChooser({ part, partSize, segmentCount }, showPart) {
  if (segmentCount <= partSize) return undefined;
  const parts = Array.from({ length: Math.ceil(segmentCount / partSize) }, (_, index) => {
    const last = Math.min(segmentCount, (index + 1) * partSize);
    return [index + 1, `${number(index * partSize + 1)} to ${number(last)}`];
  });
  const step = (id, label, to) =>
    h('button', { id, disabled: to < 1 || to > parts.length, onclick: () => showPart(to) }, label);
  return h(
    'header',
    h(
      'p.minor',
      'A long message is shown in parts. The FHIR and the unread fields are those of this part.',
    ),
    h(
      'div.actions',
      select('Segments', 'part', part, parts, ({ target }) => showPart(target.value)),
      step('previous-part', 'Previous', part - 1),
      step('next-part', 'Next', part + 1),
    ),
  );
}

function segmentView({ label, id, isContext, fields, omitted }, troubled, marking) {
  const fieldView = (field) => {
    const { path, number, name, isUnread, values } = field;
    const row = h(
      'div.v2-field',
      h('code.position', `${id}-${number}`),
      h('span.name', name, isUnread && h('span.tag', 'unread')),
      h(
        'div.values',
        values.map((pieces) =>
          h(
            'div.pieces',
            pieces.map((piece) => pieceView(piece, marking)),
          ),
        ),
        omission(field.omitted, 'repetition'),
      ),
    );
    row.classList.toggle('troubled', troubled.has(path));
    return marking.field(row, path, name);
  };
  return h(
    'div.block',
    h('h3', label, isContext && h('span.minor', 'from an earlier part')),
    fields.map(fieldView),
    omission(omitted, 'field'),
  );
}

function pieceView({ path, name, text }, marking) {
  return marking.piece(h('span.piece', h('span.text', text), name && h('span.name', name)), path);
}

function resourceView({ type, id, lines, omitted }, marking) {
  const lineView = (line) => {
    const style = { paddingLeft: `${2 * line.depth + 4}ch` };
    const name = line.name !== undefined && h('span.key', `"${line.name}": `);
    return marking.line(h('div.line', { style }, name, line.text), line);
  };
  return h(
    'div.block',
    h('h3', type, h('span.minor', id)),
    lines.map(lineView),
    omission(omitted, 'line'),
  );
}

function omission(omitted, noun) {
  return omitted > 0 && h('p.minor.omission', `and ${count(omitted, `more ${noun}`)}`);
}
