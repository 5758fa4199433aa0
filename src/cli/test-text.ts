/** What `orderbridge test` prints under a story. */
import type { PlayedStory } from '../app/stories.js';
import type { Element, Value } from '../fhir/resource.js';
import { isElement, listOf, textOf } from '../fhir/values.js';
import { differences } from '../replay/difference.js';
import { describeDifference } from './replay-text.js';

/** Each run of a rule, with the values that it rested on. */
export function verdictLines(ruleRuns: PlayedStory['ruleRuns']): string[] {
  return ruleRuns.flatMap((runs, index) =>
    runs.flatMap(({ module, orderNumber = 'with no number', shadow, verdict, values }) => {
      const outcome = verdict
        ? `${verdict.status}: ${verdict.description}`
        : `no verdict from ${module.split('/')[1]}`;
      return [
        `message ${index + 1}, order ${orderNumber}: ${outcome}${shadow ? ' (in shadow)' : ''}`,
        ...Object.entries(values).map(([name, value]) => `  ${name} = ${value}`),
      ];
    }),
  );
}

/** How a result differs from the saved one, by message and by element. */
export function differenceLines(saved: Element, result: Element): string[] {
  if (saved.fhir !== result.fhir) {
    return [
      `the result was saved for ${textOf(saved.fhir)}, and this run is for ${textOf(result.fhir)}; see --fhir`,
    ];
  }
  const messagesOf = ({ messages }: Element): Element =>
    Object.fromEntries(listOf(messages).map((message, index) => [`message ${index + 1}`, message]));
  const [before, after] = [saved, result].map((each) => ({
    ...messagesOf(each),
    ...(each.resources as Element),
  }));
  return [...new Set(Object.keys({ ...before, ...after }))].flatMap((name) =>
    linesFor(name, before?.[name], after?.[name]),
  );
}

function linesFor(name: string, before: Value | undefined, after: Value | undefined): string[] {
  if (!isElement(before)) return [`${name} is new`];
  if (!isElement(after)) return [`${name} is gone`];
  const found = differences(before, after);
  return found.length > 0 ? [name, ...found.map((each) => `  ${describeDifference(each)}`)] : [];
}
