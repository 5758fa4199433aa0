/** `Observation/$lastn` (https://hl7.org/fhir/R4/observation-operation-lastn.html). */
import type { FastifyReply } from 'fastify';
import { quote } from '../../common/problem.js';
import type { Version } from '../../fhir/bundle.js';
import type { Release, Resource } from '../../fhir/resource.js';
import { fieldsOf } from '../../fhir/search/definitions.js';
import { indexResource } from '../../fhir/search/terms.js';
import { isElement, textOf } from '../../fhir/values.js';
import type { HttpContext } from '../context.js';
import { HttpError } from '../error.js';
import { authorizeSearch } from './authorize.js';
import { IncludedResources } from './includes.js';
import { present } from './present.js';
import { readSearchRequest, sendSearchset } from './searchset.js';
import { eachMatch, parseQuery } from './stored.js';

const TYPE = 'Observation';
/** The answer is not paged, so it has a bound of its own. */
const MAX_ANSWER = { resources: 5000, bytes: 16 * 1024 * 1024 };
const READ_AT_ONCE = 500;

/** The newest observations of one subject and one code. */
interface CodeGroup {
  readonly members: Version[];
  /** When the oldest member was made. */
  time: number | undefined;
}

/** Sends a patient's newest `max` observations of each code, grouped by code and newest first. */
export async function lastN(context: HttpContext, reply: FastifyReply): Promise<FastifyReply> {
  const { request } = reply;
  const asked = readSearchRequest(context, request, [TYPE], ['max']);
  const { criteria, parameters } = asked;
  const max = maxOf(parameters.get('max') ?? '1');
  if (!criteria.some(([key]) => /^(?:patient|subject)\b/.test(key))) {
    throw new HttpError(400, 'required', '$lastn needs a patient or a subject');
  }
  if (criteria.some(([key]) => /^_(?:sort|count)\b/.test(key))) {
    throw new HttpError(400, 'not-supported', '$lastn is neither sorted nor paged; use max');
  }
  const query = parseQuery(context, request, TYPE, [...criteria, ['_sort', '-date']]);
  authorizeSearch(context, request, TYPE, criteria);

  const groups = new Map<string, CodeGroup>();
  const size = { resources: 0, bytes: 0 };
  for await (const stored of eachMatch(context.store, { ...query, count: READ_AT_ONCE })) {
    const version = present(context, request, stored);
    const resource = version.resource as Resource;
    // A withdrawn result is nobody's latest, unless the client asks by status.
    if (!parameters.has('status') && /^entered.in.error$/.test(textOf(resource.status) ?? '')) {
      continue;
    }
    const { keys, time } = groupingOf(context.store.release, resource);
    const group = keys.map((key) => groups.get(key)).find(Boolean) ?? { members: [], time };
    for (const key of keys) if (!groups.has(key)) groups.set(key, group);
    // Observations made at the same time as the last one in are all kept.
    if (group.members.length >= max && time !== group.time) continue;
    group.members.push(version);
    group.time = time;
    size.bytes += stored.json?.length ?? 0;
    if (++size.resources > MAX_ANSWER.resources || size.bytes > MAX_ANSWER.bytes) throw tooCostly();
  }

  const matches = [...new Set(groups.values())].flatMap(({ members }) => members);
  const included = new IncludedResources(context, request, matches);
  await included.follow(asked.includes);
  const page = { path: `${TYPE}/$lastn`, matches, included, total: matches.length };
  return sendSearchset(context, reply, asked, page);
}

function maxOf(text: string): number {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new HttpError(400, 'invalid', `max ${quote(text)} is not a whole number above 0`);
}

/**
 * Observations of one subject are of one kind if they share any coding, or with none, their text.
 */
function groupingOf(release: Release, resource: Resource): { keys: string[]; time?: number } {
  const code = fieldsOf(release, TYPE).find(({ names }) => names.includes('code'));
  const { terms, dates } = indexResource(release, resource);
  const codings = terms.filter(({ field }) => field === code?.number);
  const concept = resource[code?.path ?? ''];
  const kinds = codings.map(({ detail, value }) => `${detail}|${value}`);
  if (kinds.length === 0) {
    kinds.push((isElement(concept) && textOf(concept.text)) || `#${resource.id}`);
  }
  const subject = isElement(resource.subject) ? textOf(resource.subject.reference) : '';
  return { keys: kinds.map((kind) => `${subject} ${kind}`), time: dates[0]?.start };
}

function tooCostly(): HttpError {
  const limit = `${MAX_ANSWER.resources} observations or ${MAX_ANSWER.bytes} bytes`;
  return new HttpError(
    400,
    'too-costly',
    `$lastn gives at most ${limit}; lower max, or give a code`,
  );
}
