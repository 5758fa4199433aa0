/** Joins the lines of a text report, whether they come from a message or from stored results. */
import type { Variables } from './plan.js';

/** The consecutive lines that a report has under one observation code. */
export interface ReportText {
  /** The code's text, such as "Gross description". It may be empty. */
  readonly name: string;
  readonly lines: readonly string[];
  readonly isImpression: boolean;
}

/** The variables `$text` and `$impression`. `$text` is set only for a report that is made of text. */
export function textVariables(texts: readonly ReportText[], isMadeOfText: boolean): Variables {
  const impressions = texts.filter((text) => text.isImpression).flatMap((text) => text.lines);
  return {
    text: isMadeOfText ? wholeText(texts) : undefined,
    impression: impressions.join('\n').trim(),
  };
}

/** Sections with different names get those as headings, or "Negative" would be of nothing. */
function wholeText(texts: readonly ReportText[]): string {
  const hasHeadings = new Set(texts.map(({ name }) => name).filter(Boolean)).size > 1;
  if (!hasHeadings) return texts.flatMap(({ lines }) => lines).join('\n');
  const sections = texts.map(({ name, lines }) => {
    const body = lines.join('\n');
    const isHeaded = body.trimStart().slice(0, name.length).toLowerCase() === name.toLowerCase();
    return isHeaded ? body : `${name.replace(/:$/, '')}:\n${body}`;
  });
  return sections.join('\n\n');
}
