/** Finds a server's own Patient or Practitioner for one of the bridge's, by identifier. */
import { entriesOf } from '../../fhir/bundle.js';
import type { Release, Resource } from '../../fhir/resource.js';
import { isElement, listOf, splitResourceUrl, textOf } from '../../fhir/values.js';
import type { MatchRule } from '../destination.js';
import { jsonOf } from '../http.js';
import type { Failure } from '../transport.js';
import type { FhirClient } from './client.js';
import { resultOfSearch } from './response.js';
import type { ServerRules } from './servers.js';

interface Server {
  readonly client: FhirClient;
  readonly release: Release;
  readonly rules: ServerRules;
}

/**
 * Returns the server's `Type/id`, or undefined if the bridge is to create the resource there. A
 * doubtful match is refused, since a result must never land on another patient.
 */
export async function findMatch(
  { client, release, rules }: Server,
  resource: Resource,
  { type, system, unmatched = 'create' }: MatchRule,
): Promise<string | Failure | undefined> {
  const refuse = (cause: string, detail?: string): Failure => ({
    result: 'refused',
    cause,
    detail,
  });
  const token = tokensOf(resource, system)[0];
  if (token === undefined) {
    const cause = `the ${type} has no identifier ${system ? `of ${system}` : 'with a system'} to match by`;
    return unmatched === 'create' ? undefined : refuse(cause);
  }
  const response = await client.send('GET', `${type}?identifier=${encodeURIComponent(token)}`);
  const result = resultOfSearch(response, rules);
  if (result.result !== 'delivered') {
    return { ...result, cause: `${result.cause} in the search for a ${type}` };
  }

  const found = entriesOf(jsonOf(response) as Resource, release).flatMap((entry) => {
    const id = textOf(entry.resource?.id) ?? splitResourceUrl(entry.fullUrl ?? '')?.id;
    return entry.resource?.resourceType === type && id ? { id, record: entry.resource } : [];
  });
  // A server may pass over a parameter that it does not know, and list everyone.
  if (
    found.some(({ record }) => !tokensOf(record).some((each) => equalIgnoringCase(each, token)))
  ) {
    return {
      result: 'failed',
      cause: `the server did not search its ${type} records by identifier`,
    };
  }
  // A record that was merged away may keep its number.
  const active = found.filter(({ record }) => record.active !== false);
  const [match, ...others] = active.length > 0 ? active : found;
  if (match === undefined) {
    return unmatched === 'create' ? undefined : refuse(`no ${type} on the server matches`, token);
  }
  if (others.length > 0) {
    const ids = [match, ...others].map(({ id }) => id).join(', ');
    return refuse(`several ${type} records on the server match`, `${token} is on ${ids}`);
  }
  if (birthDatesDiffer(resource, match.record)) {
    return refuse(
      `the matching ${type} on the server has another birth date`,
      `${token} is on ${match.id}`,
    );
  }
  return `${type}/${match.id}`;
}

/** The identifiers that have a system, as search tokens (FHIR R4, 3.1.1.4.19: escaping). */
function tokensOf({ identifier }: Resource, wanted?: string): string[] {
  return listOf(identifier)
    .filter(isElement)
    .flatMap((each) => {
      const [system, value] = [textOf(each.system), textOf(each.value)];
      if (!system || !value || (wanted ?? system) !== system) return [];
      return [system, value].map((text) => text.replace(/[\\,$|]/g, '\\$&')).join('|');
    });
}

function equalIgnoringCase(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}

/** Dates are compared as far as both go: 1980 agrees with 1980-02-14. */
function birthDatesDiffer(ours: Resource, theirs: Resource): boolean {
  const [a = '', b = ''] = [ours, theirs].map(({ birthDate }) => textOf(birthDate)?.slice(0, 10));
  return !a.startsWith(b) && !b.startsWith(a);
}
