/** The token, reference and string conditions of a FHIR search, as SQL. */
import type { Match } from '../../fhir/search/query.js';
import { ANY_REFERENCE } from '../../fhir/search/terms.js';
import { abbreviate } from './abbreviations.js';
import { numberOf } from './resources.js';
import {
  allOf,
  anyOf,
  foundBy,
  idText,
  join,
  lookupJoin,
  sql,
  type SqlCondition,
  type SqlStatement,
} from './statement.js';
import { idValueIs, termsWhere, valueIs } from './terms.js';

/** A match that compares the value of a term. */
export type TermMatch = Extract<Match, { is: 'equal' | 'prefix' }>;

const LAST_CHARACTER = '\u{10ffff}';

const detailIs = (detail: string | undefined): SqlCondition =>
  detail !== undefined && sql`t.detail = ${abbreviate(detail)}`;

/** Tests `terms t` against a match that is `equal`. */
export function termIs({ field, value, detail }: TermMatch): SqlStatement {
  return allOf([valueIs(value), sql`t.field = ${field}`, detailIs(detail)]);
}

function startingWith({ field, value, detail }: TermMatch): SqlStatement {
  const terms = termsWhere(
    field,
    (text) => sql`${text} >= ${value} AND ${text} < ${value + LAST_CHARACTER}`,
  );
  return sql`SELECT t.target FROM ${terms} WHERE ${allOf([detailIs(detail)])}`;
}

/** A query for the numbers of the resources that meet any of the matches, some perhaps twice. */
export function matching(type: string, matches: readonly Match[]): SqlStatement {
  if (matches.length === 0) return sql`SELECT 0 WHERE FALSE`;
  return join(
    matches.map((match) => matchingOne(type, match)),
    ' UNION ALL ',
  );
}

function matchingOne(type: string, match: Match): SqlStatement {
  if (match.is === 'id') return numberOf(type, match.id);
  if (match.is === 'prefix') return startingWith(match);
  if (match.is !== 'chain') return sql`SELECT t.target FROM terms t WHERE ${termIs(match)}`;
  return referringTo(matching(match.type, match.anyOf), match.field, match.type);
}

/** A query for the numbers of all that refer, in one field, to any of some resources of a type. */
export function referringTo(resources: SqlStatement, field: number, type: string): SqlStatement {
  const refers = sql`
    ${idValueIs(sql`${ANY_REFERENCE} || ${idText(sql`linked.id`)}`)} AND t.field = ${field} AND t.detail IN (${abbreviate(type)}, '')`;
  return sql`
    SELECT t.target FROM resources linked ${lookupJoin('terms', 't', refers)}
    WHERE linked.number ${foundBy(resources)} AND linked.deleted = 0`;
}

/** Tests a row of `resources r` that was found by other means. It is written so that no planner starts from it. */
export function meets(type: string, matches: readonly Match[]): SqlStatement {
  return anyOf(
    matches.map((match) =>
      match.is === 'equal'
        ? sql`(SELECT 1 FROM terms t WHERE ${termIs(match)} AND t.target = r.number LIMIT 1) IS NOT NULL`
        : sql`(r.number + 0 IN (${matchingOne(type, match)})) IS TRUE`,
    ),
  );
}
