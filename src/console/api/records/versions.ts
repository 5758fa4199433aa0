/** The versions of resources that a message wrote, each in a few words. */
import { fromJson } from '../../../fhir/json.js';
import type { IdentifiedResource } from '../../../fhir/resource.js';
import type { TableMapper } from '../../../mapping/load.js';
import type { StoredResource } from '../../../store/store.js';
import type { Versions, VersionView } from '../../routes/messages.js';
import type { ConsoleContext } from '../context.js';
import { LONGEST_VALUE, shorten } from '../views.js';
import { loadEach } from './load.js';
import { isObservation, RecordReader, statusWord } from './record.js';

const VERSIONS_SHOWN = 100;

/**
 * The first versions that a message wrote. With `owners`, only those of these orders and patients.
 */
export async function versionsBy(
  context: ConsoleContext,
  messageId: number,
  owners?: readonly string[],
): Promise<Versions> {
  const { store } = context;
  const mapper = context.mapperFor(store.release);
  const written = await store.writtenBy(messageId, { owners, limit: VERSIONS_SHOWN + 1 });
  const shown = written.slice(0, VERSIONS_SHOWN).map((stored) => {
    const reference = `${stored.type}/${stored.id}`;
    return { reference, size: stored.json?.length, view: versionView(mapper, stored) };
  });
  const current = new Map<string, number>();
  const results = shown.filter(({ view }) => view.result);
  for await (const { reference, version } of loadEach(store, results)) {
    current.set(reference, version);
  }
  return {
    versions: shown.map(({ reference, view }) =>
      view.result ? { ...view, isSuperseded: current.get(reference) !== view.version } : view,
    ),
    hasMoreVersions: written.length > VERSIONS_SHOWN,
  };
}

/** The status that an order's response gives, and its reason. */
export function responseOf(
  mapper: TableMapper,
  response: IdentifiedResource,
): Pick<VersionView, 'orderStatus' | 'note'> {
  return {
    orderStatus: statusWord(new RecordReader(mapper, response).status()),
    note: shorten(mapper.roles.text(response, 'reason') ?? ''),
  };
}

function versionView(
  mapper: TableMapper,
  { type, id, version, json }: StoredResource,
): VersionView {
  const name = { type, id, version };
  if (json === undefined) return { ...name, deleted: true };
  const isResponse = mapper.roles.is({ resourceType: type }, 'response');
  if (!isResponse && !isObservation(mapper, { resourceType: type })) {
    return { ...name, isReport: mapper.roles.is({ resourceType: type }, 'report') };
  }
  const resource = fromJson(json) as IdentifiedResource;
  if (isResponse) return { ...name, ...responseOf(mapper, resource) };
  const reader = new RecordReader(mapper, resource);
  return {
    ...name,
    status: reader.status(),
    note: shorten(reader.notes().join('\n')),
    result: reader.result(LONGEST_VALUE),
  };
}
