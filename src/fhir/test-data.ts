/** The label of a resource that was made from test traffic: the security label HTEST. */
import { traitsOf } from './releases.js';
import type { Release, Resource } from './resource.js';
import { isElement, listOf } from './values.js';

/** DSTU1 has no `meta`, so there the label is an extension. */
const EXTENSION = 'urn:orderbridge:extension:test-data';

/** A copy with the label. */
export function asTestData<R extends Resource>(resource: R, release: Release): R {
  const { resourceType, id, meta, ...rest } = resource;
  if (!traitsOf(release).hasMeta) {
    const label = { url: EXTENSION, valueBoolean: true };
    return { ...resource, extension: [...listOf(resource.extension), label] };
  }
  const system = `${traitsOf(release).v3Systems}ActReason`;
  const security = [{ system, code: 'HTEST', display: 'test health data' }];
  return {
    resourceType,
    id,
    meta: { ...(isElement(meta) && meta), security },
    ...rest,
  } as unknown as R;
}

/** Whether a resource has the label, in the form of any release. */
export function isTestData({ meta, extension }: Resource): boolean {
  const labels = [...listOf(isElement(meta) ? meta.security : undefined), ...listOf(extension)];
  return labels.some(
    (each) => isElement(each) && (each.code === 'HTEST' || each.url === EXTENSION),
  );
}
