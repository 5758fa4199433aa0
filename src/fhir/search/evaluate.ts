/** Tests one resource against a search, in memory, with the same result as the store's index. */
import type { IdentifiedResource, Release } from '../resource.js';
import type { Match, Query, Span, SpanTest, Term } from './query.js';
import { ANY_REFERENCE, indexResource, UNDATED } from './terms.js';

/** Gives the current version of a resource that a chained parameter leads to. */
export type ResourceLookup = (type: string, id: string) => Promise<IdentifiedResource | undefined>;

/** Whether a search would find the resource. `_lastUpdated` is not tested. */
export async function meetsQuery(
  release: Release,
  resource: IdentifiedResource,
  query: Query,
  lookUp: ResourceLookup,
): Promise<boolean> {
  if (resource.resourceType !== query.type) return false;
  const { terms, dates } = indexResource(release, resource);
  for (const { position, anyOf } of query.date) {
    if (!anyOf.some((test) => meetsSpan(dates[position] ?? UNDATED, test))) return false;
  }

  async function meetsAny(id: string, own: Term[], matches: readonly Match[]): Promise<boolean> {
    for (const match of matches) {
      if (match.is !== 'chain') {
        if (match.is === 'id' ? match.id === id : own.some((term) => meetsTerm(term, match)))
          return true;
        continue;
      }
      for (const { field, detail, value } of own) {
        if (field !== match.field || detail !== match.type) continue;
        const target = await lookUp(match.type, value.slice(ANY_REFERENCE.length));
        if (
          target &&
          (await meetsAny(target.id, indexResource(release, target).terms, match.anyOf))
        )
          return true;
      }
    }
    return false;
  }

  for (const anyOf of query.terms) if (!(await meetsAny(resource.id, terms, anyOf))) return false;
  return true;
}

function meetsTerm(term: Term, match: Extract<Match, { value: string }>): boolean {
  if (term.field !== match.field || term.detail !== (match.detail ?? term.detail)) return false;
  return match.is === 'equal' ? term.value === match.value : term.value.startsWith(match.value);
}

function meetsSpan(span: Span, test: SpanTest): boolean {
  const { startsFrom = -Infinity, startsBefore = Infinity } = test;
  const { endsAfter = -Infinity, endsBy = Infinity } = test;
  if (span === UNDATED || span.start < startsFrom || span.start >= startsBefore) return false;
  return span.end > endsAfter && span.end <= endsBy;
}
