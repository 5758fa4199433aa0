import type { IdentifiedResource } from '../../fhir/resource.js';
import { isResource, listOf, splitResourceUrl } from '../../fhir/values.js';
import { textIn } from '../elements.js';
import type { ModuleDocument } from './files.js';
import { compareVersions } from './versions.js';

/** Resolves references among the resources of the modules folders. */
export class DocumentIndex {
  constructor(readonly documents: readonly ModuleDocument[]) {}

  /**
   * Finds a resource by `#id` within `from`, by `Type/id` or by URL. Of several versions, gives the
   * newest.
   */
  resolve(reference: string, from: ModuleDocument): ModuleDocument | undefined {
    if (reference.startsWith('#')) {
      const contained = listOf(from.resource.contained).filter(isResource);
      const resource = contained.find(({ id }) => id === reference.slice(1));
      return resource && { ...from, resource: resource as IdentifiedResource };
    }
    const [url = '', version] = reference.split('|');
    const named = splitResourceUrl(url);
    return this.documents
      .filter(({ resource }) => {
        const hasUrl = (resource.url ?? textIn(resource, 'moduleMetadata.url')) === url;
        return hasUrl || (resource.resourceType === named?.type && resource.id === named.id);
      })
      .filter((document) => version === undefined || versionOf(document) === version)
      .sort((a, b) => compareVersions(versionOf(b), versionOf(a)))[0];
  }
}

function versionOf({ resource }: ModuleDocument): string | undefined {
  return textIn(resource, 'version') ?? textIn(resource, 'moduleMetadata.version');
}
