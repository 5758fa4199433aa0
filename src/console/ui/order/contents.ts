/** What an order now says: its requests, its reports with their results, and its other records. */
import type { Page } from '../../routes/common.js';
import type { DocumentView, RecordView, ResultView } from '../../routes/records.js';
import { fill, h, type Content } from '../dom.js';
import { count, fhirTime } from '../format.js';
import { badge, card, detailList, orderTone } from '../parts/basics.js';
import { versionChip } from '../parts/effects.js';
import { moreButton, omission, table, type Column, type PageLoader } from '../parts/table.js';
import { documentView } from './documents.js';
import { RESULT_COLUMNS, resultTexts } from './results.js';

type Result = RecordView & { readonly result: ResultView };

const COLUMNS: Column<Result>[] = [
  ...RESULT_COLUMNS,
  { name: 'Status', cell: statusBadge },
  { name: 'Observed', cell: ({ result }) => fhirTime(result.observedAt) },
];

export function orderContents(first: Page<RecordView>, load: PageLoader<RecordView>): Content {
  let records = first.items;
  const body = h('div.stack.contents', sections(records));
  const add = (more: RecordView[]): unknown =>
    fill(body, sections((records = [...records, ...more])));
  return [
    body,
    moreButton(first.next, load, add, 'This order has more results and records. Show them'),
  ];
}

function sections(records: readonly RecordView[]): Content {
  const inGroup = (group: RecordView['group']): RecordView[] =>
    records.filter((each) => each.group === group);
  const resultsByReport = new Map<string | undefined, Result[]>();
  for (const result of inGroup('result') as Result[]) {
    const siblings = resultsByReport.get(result.reportId) ?? [];
    resultsByReport.set(result.reportId, siblings);
    siblings.push(result);
  }
  const unlisted = resultsByReport.get(undefined) ?? [];
  const withdrawn = unlisted.filter(isWithdrawn);
  const answers = unlisted.filter((result) => !isWithdrawn(result));
  const [reports, others] = [inGroup('report'), inGroup('other')];
  const requests = inGroup('request').map((request) => withoutReportNotes(request, reports));
  return [
    requests.length > 0 && card('Requested', requests.map(recordView)),
    reports.map((report) => reportView(report, resultsByReport.get(report.id) ?? [])),
    withdrawn.length > 0 &&
      card('Withdrawn results', resultTable(withdrawn), h('span.minor', 'Do not act on these')),
    answers.length > 0 && card('Other observations', resultTable(answers)),
    others.length > 0 && card('Other records', others.map(recordView)),
  ];
}

/**
 * A result's NTE after its OBR is stored on both the request and the report. The report shows it.
 */
function withoutReportNotes(request: RecordView, reports: readonly RecordView[]): RecordView {
  // A report has all its NTE as the lines of one note.
  const shown = reports
    .filter((report) => report.codes === request.codes && !isOutdated(report))
    .flatMap(({ notes }) => notes.map((note) => `\n${note}\n`));
  const notes = request.notes.filter((note) => !shown.some((text) => text.includes(`\n${note}\n`)));
  return { ...request, notes };
}

const isOutdated = (report: RecordView): boolean =>
  isWithdrawn(report) || report.status === 'superseded';

const isWithdrawn = ({ status }: RecordView): boolean => status === 'withdrawn';

function statusBadge({ status, group }: RecordView): Content {
  if (status === undefined || status === '') return undefined;
  if (group !== 'request') return badge(status);
  return badge(status, /^(cancelled|aborted|replaced)$/.test(status) ? 'bad' : orderTone(status));
}

function titleOf(record: RecordView): Content {
  return [record.title, statusBadge(record), record.codes && h('code.minor', record.codes)];
}

/** A request, a specimen, a dispense or the like, with all its elements in view. */
function recordView(record: RecordView): Content {
  return h(
    'article.resource',
    h('header', h('h3', titleOf(record)), versionChip(record, 'FHIR')),
    notesOf(record),
    detailList(record.details),
    omission(record.omitted, 'more element'),
  );
}

function notesOf({ notes, conclusion }: RecordView): Content {
  return [
    conclusion && h('p.note.conclusion', h('strong', 'Conclusion '), conclusion),
    notes.map((note) => h('p.note', note)),
  ];
}

function textFirst(documents: readonly DocumentView[]): DocumentView[] {
  return documents.toSorted((a, b) => Number(a.text === undefined) - Number(b.text === undefined));
}

function reportView(report: RecordView, results: readonly Result[]): Content {
  const lines = results.filter(({ isInReportText }) => isInReportText);
  const values = results.filter(({ isInReportText }) => !isInReportText);
  return h(
    `section.card.report${isOutdated(report) ? '.withdrawn' : ''}`,
    { 'aria-label': `Report: ${report.title}` },
    h('header', h('h2', titleOf(report)), versionChip(report, 'FHIR')),
    h(
      'div.padded',
      notesOf(report),
      textFirst(report.documents).map((document) => documentView(report, document)),
    ),
    values.length > 0 && resultTable(values),
    lines.length > 0 &&
      h(
        'details.lines-of-text',
        h('summary', `The text as ${count(lines.length, 'result')}`),
        resultTable(lines),
      ),
    h('footer', detailList(report.details), omission(report.omitted, 'more element')),
  );
}

function resultTable(results: readonly Result[]): Content {
  const list = table(
    [...COLUMNS, { name: 'More', cell: moreToggle, kind: 'figure' }],
    results,
    belowResult,
  );
  list.classList.add('results');
  return list;
}

/** Shows and hides the rest of a result's elements, which are in the row below it. */
function moreToggle({ result }: Result): Content {
  function onclick(): void {
    const isOpen = button.ariaExpanded === 'true';
    button.ariaExpanded = String(!isOpen);
    button
      .closest('tr')
      ?.nextElementSibling?.querySelector('.rest')
      ?.toggleAttribute('hidden', isOpen);
  }
  const attributes = {
    'aria-expanded': 'false',
    'aria-label': `Details of ${result.name}`,
    onclick,
  };
  const button = h('button.link', attributes, 'Details');
  return button;
}

function belowResult(record: Result): Content {
  const { result, notes, documents, details, codes, omitted } = record;
  const withContent = documents.filter(({ size, url }) => size !== undefined || url !== undefined);
  return [
    resultTexts(result, notes),
    withContent.map((document) => documentView(record, document)),
    h(
      'div.rest',
      { hidden: true },
      detailList(codes ? [{ label: 'Code', text: codes }, ...details] : details),
      omission(omitted, 'more element'),
      versionChip(record, 'FHIR'),
    ),
  ];
}
