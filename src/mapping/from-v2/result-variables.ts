/** Gives the tables what a report's OBX hold together: its text, its documents, its organisms. */
import { extended } from '../../common/extended.js';
import type { ObservationPlacement } from '../../ledger/placement.js';
import { isMadeOfText } from '../../ledger/report-texts.js';
import type { CompiledTables, Variables } from '../plan.js';
import { textVariables } from '../report-text.js';
import type { Member } from './facts.js';
import type { ObservationContents } from './observation-content.js';
import { bareContext, withVariables, type Context, type Scope } from './scope.js';

/** The variable `$category` of a group's report and observations. */
export function categoryOf(plan: CompiledTables, member: Member, scope: Scope): string | undefined {
  const { contents, results } = member;
  if (contents === undefined && member.group.own('OBR').length === 0) return undefined;
  const isValue = (_: unknown, n: number): boolean =>
    !['line', 'document', 'attachment'].includes(contents?.contents[n] ?? '');
  const content = results.some(isValue) ? 'value' : undefined;
  const view = scope.in(member.group, bareContext(extended(scope.context.variables, { content })));
  return view.firstRule(plan.categoryRules)?.result;
}

/** The context of a report that these groups state. What they delete is not presented. */
export function reportContext(base: Context, members: readonly Member[]): Context {
  const parts = members.flatMap(({ contents, facts, results }) => {
    const counts = (n: number): boolean => facts.report?.observations[n]?.stage !== 'deleted';
    return contents ? { contents, counts, size: results.filter((_, n) => counts(n)).length } : [];
  });
  const texts = parts
    .flatMap(({ contents, counts }) =>
      contents.texts.map(({ name, kind, lines }) => ({
        ...{ name, kind, isImpression: kind === 'impression' },
        lines: lines.filter(counts).map((n) => contents.line(n)),
      })),
    )
    .filter(({ lines }) => lines.length > 0);
  const documents = parts.flatMap(({ contents, counts }) =>
    contents.files.filter((file) => file.isDocument && counts(file.observations[0] ?? -1)),
  );
  if (texts.length + documents.length === 0) return base;

  const pieces = parts.flatMap(({ contents, counts }) =>
    [...contents.filesOf.keys()].filter((n) => n >= 0 && counts(n)),
  );
  const size = parts.reduce((sum, part) => sum + part.size, 0);
  const variables = textVariables(texts, isMadeOfText(texts, size - pieces.length));
  const distinct = new Map(documents.map(({ variables }) => [variables.hash, variables]));
  return withVariables(base, variables, [...distinct.values()]);
}

/**
 * The context of one OBX. `isPresented` is false if no report has its documents, as in an order,
 * so that the observation has to keep their bytes.
 */
export function observationContext(
  base: Context,
  contents: ObservationContents,
  index: number,
  isPresented: boolean,
  placement?: ObservationPlacement,
): Context {
  let content = contents.contents[index];
  if (content === undefined && placement?.organismId === undefined) return base;
  const files = contents.filesOf.get(index);
  if (!isPresented && files?.some((file) => file.observations[0] === index)) content = 'attachment';
  const variables: Variables = { content, organism: placement?.organismId };
  return withVariables(
    base,
    variables,
    files?.map((file) => file.variables),
  );
}
