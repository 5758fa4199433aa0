/** A message's named fields beside its FHIR, under its problems and unread fields. */
import type {
  ComponentView,
  FieldView,
  Inspection,
  JsonLine,
  ParsedMessage,
  ResourceView,
  SegmentView,
  UnreadField,
} from '../../routes/inspection.js';
import type { ProblemView } from '../../routes/messages.js';
import { h, type Content } from '../dom.js';
import { count, number, RELEASE_NAMES, sentence } from '../format.js';
import { card, problemText, type Tone } from './basics.js';
import { select, type Choice } from './filters.js';
import { Highlighter } from './highlighter.js';
import { empty } from './states.js';
import { omission } from './table.js';

const MOST_PROBLEMS_LOGGED = 200;

/** Shows another part of a message that is too long to show at once. Parts count from 1. */
type ShowPart = (part: number) => unknown;

export function inspector(
  inspection: Inspection,
  problems: ProblemView[],
  showPart: ShowPart,
): Content {
  if ('text' in inspection) {
    return verbatim('As received', 'Not readable as HL7 v2', inspection.text, problems);
  }
  const { segments, resources, release, unread, failure } = inspection;
  const highlighter = new Highlighter();
  const problemFields = new Set(problems.map(({ field }) => field));
  const fields = segments.map((segment) => segmentView(segment, problemFields, highlighter));
  const fhir =
    resources.length > 0
      ? resources.map((resource) => resourceView(resource, highlighter))
      : empty('No FHIR', failure && sentence(failure), 'workbench');
  const note = 'This message alone, by today’s tables';
  return [
    findings(problems, unread, highlighter, inspection.unreadOmitted),
    h(
      'section.card.inspector',
      { 'aria-label': 'Fields and FHIR' },
      partChooser(inspection, showPart),
      h(
        'div.panes',
        pane(
          'HL7 v2',
          count(inspection.segmentCount, 'segment'),
          highlighter.pane('fields', fields),
        ),
        pane(`FHIR ${RELEASE_NAMES[release]}`, note, highlighter.pane('lines', fhir)),
      ),
      highlighter.readout,
    ),
  ];
}

/** A message that has no v2 fields, as text under its problems. */
export function verbatim(
  title: string,
  note: string,
  text: string,
  problems: ProblemView[],
): Content {
  return [
    findings(problems, [], new Highlighter()),
    card(title, h('pre.verbatim', { tabindex: 0 }, text), h('span.minor', note)),
  ];
}

function pane(title: string, note: string, content: Content): HTMLElement {
  return h('div.pane', h('header', h('h2', title), h('span.minor', note)), content);
}

function findings(
  problems: ProblemView[],
  unread: UnreadField[],
  highlighter: Highlighter,
  unreadOmitted = 0,
): Content {
  if (problems.length + unread.length === 0) return undefined;
  const pointer = (field: string, content: Content): Content =>
    h('button.link', { onclick: () => highlighter.reveal(field) }, content);
  const problemView = (problem: ProblemView): Content =>
    h(
      'li.reason',
      problem.field !== undefined && highlighter.has(problem.field)
        ? [pointer(problem.field, h('code.place', problem.place)), ' ', problem.reason]
        : problemText(problem),
    );
  const unreadView = ({ label, name, paths }: UnreadField): Content =>
    h(
      'button.chip',
      { onclick: () => highlighter.reveal(paths[0] ?? '') },
      h('code', label),
      name,
      paths.length > 1 && h('span.minor', `×${paths.length}`),
    );
  const box = (title: string, tone: Tone, total: number, content: Content): Content =>
    total > 0 &&
    h(
      `section.card.finding.${tone}`,
      { 'aria-label': title },
      h('h2', title, h('span.minor', ` ${number(total)}`)),
      content,
    );
  return h(
    'div.findings',
    box('Problems', 'warn', problems.length, [
      h('ul', problems.map(problemView)),
      problems.length >= MOST_PROBLEMS_LOGGED &&
        h('p.minor', `The log keeps only a message’s first ${MOST_PROBLEMS_LOGGED} problems.`),
    ]),
    box(
      'Unread fields',
      'plain',
      unread.length + unreadOmitted,
      h('div.chips', unread.map(unreadView), omission(unreadOmitted, 'more field')),
    ),
  );
}

function partChooser({ part, partSize, segmentCount }: ParsedMessage, showPart: ShowPart): Content {
  if (segmentCount <= partSize) return undefined;
  const parts = Array.from({ length: Math.ceil(segmentCount / partSize) }, (_, index): Choice => {
    const last = Math.min(segmentCount, (index + 1) * partSize);
    return [index + 1, `${number(index * partSize + 1)} to ${number(last)}`];
  });
  const step = (id: string, label: string, to: number): Content =>
    h('button', { id, disabled: to < 1 || to > parts.length, onclick: () => showPart(to) }, label);
  return h(
    'header',
    h(
      'p.minor',
      'A long message is shown in parts. The FHIR and the unread fields are those of this part.',
    ),
    h(
      'div.actions',
      select('Segments', 'part', part, parts, (value) => showPart(Number(value))),
      step('previous-part', 'Previous', part - 1),
      step('next-part', 'Next', part + 1),
    ),
  );
}

function segmentView(
  { label, id, isContext, fields, omitted }: SegmentView,
  problemFields: ReadonlySet<string | undefined>,
  highlighter: Highlighter,
): HTMLElement {
  const fieldView = (field: FieldView): Content => {
    const { path, number, name, isUnread, values } = field;
    const row = h(
      'div.v2-field',
      h('code.position', `${id}-${number}`),
      h('span.name', name, isUnread && h('span.tag', 'unread')),
      h(
        'div.values',
        values.map((components) =>
          h(
            'div.pieces',
            components.map((component) => componentView(component, highlighter)),
          ),
        ),
        omission(field.omitted, 'more value'),
      ),
    );
    row.classList.toggle('troubled', problemFields.has(path));
    return highlighter.field(row, path, name);
  };
  return h(
    'div.block',
    h('h3', label, isContext && h('span.minor', 'from an earlier part')),
    fields.map(fieldView),
    omission(omitted, 'more field'),
  );
}

function componentView({ path, name, text }: ComponentView, highlighter: Highlighter): HTMLElement {
  return highlighter.component(
    h('span.piece', h('span.text', text), name && h('span.name', name)),
    path,
  );
}

function resourceView(
  { type, id, lines, omitted }: ResourceView,
  highlighter: Highlighter,
): HTMLElement {
  const lineView = (line: JsonLine): Content => {
    const style = { paddingLeft: `${2 * line.depth + 4}ch` };
    const name = line.name !== undefined && h('span.key', `"${line.name}": `);
    return highlighter.line(h('div.line', { style }, name, line.text), line);
  };
  return h(
    'div.block',
    h('h3', type, h('span.minor', id)),
    lines.map(lineView),
    omission(omitted, 'more line'),
  );
}
