/** The columns in which results are shown, on the timeline and under their report. */
import type { Flag, ResultView } from '../../routes/records.js';
import { h, type Content } from '../dom.js';
import { badge, twoLines } from '../parts/basics.js';
import type { Column } from '../parts/table.js';

/** A longer value, or one of several lines, is a text and goes below its row. */
const LONGEST_IN_A_CELL = 80;

interface HasResult {
  readonly result: ResultView;
}

export const RESULT_COLUMNS: Column<HasResult>[] = [
  {
    name: 'Test',
    cell: ({ result }) =>
      twoLines(result.name || h('span.minor', 'Not named'), result.related.join('; ')),
    kind: 'lead',
  },
  {
    name: 'Value',
    cell: ({ result }) =>
      h(
        'span.badges',
        isText(result) ? h('span.minor', 'Text, below') : h('strong.value', result.value),
        result.flags.map(flagView),
      ),
  },
  { name: 'Range', cell: ({ result }) => result.range },
];

/** What goes below a result's row: its value if that is a text, and its notes. */
export function resultTexts(result: ResultView, notes: readonly (string | undefined)[]): Content[] {
  const texts = [
    isText(result) && h('p.value', result.value),
    ...notes.map((note) => note && h('p.value.minor', note)),
  ];
  return texts.filter(Boolean);
}

function isText({ value }: ResultView): boolean {
  return value.length > LONGEST_IN_A_CELL || value.includes('\n');
}

function flagView({ code, meaning, severity }: Flag): Content {
  const text = [code, meaning].filter(Boolean).join(' · ');
  if (severity === 'critical') return h('span.badge.bad.critical', text);
  return badge(text, severity === 'normal' ? 'plain' : 'warn');
}
