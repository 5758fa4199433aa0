// DSTU1 has no Bundle resource and no Resource.id. A bundle is an Atom feed, and a resource's id is
// the end of its entry's URL. In memory a feed has DSTU1's JSON form, and its resources have ids.
import type { Element, Resource, Value } from './resource.js';
import { isElement, isResource, listOf, splitResourceUrl, textOf } from './values.js';

/** A DSTU1 resource or feed as it is sent. Contained resources keep their ids. */
export function withoutIds(resource: Resource): Resource {
  if (resource.resourceType === 'Bundle') return mapContent(resource, withoutIds);
  const copy = { ...resource };
  delete copy.id;
  return copy;
}

/** A DSTU1 feed as it is held in memory. */
export function withIds(resource: Resource): Resource {
  return resource.resourceType === 'Bundle' ? mapContent(resource, identified) : resource;
}

/** An entry's resource, with the id that the entry's URL gives it. */
export function identified(content: Resource, entry: Element): Resource {
  if (content.resourceType === 'Bundle') return withIds(content);
  const url = splitResourceUrl(textOf(entry.id) ?? '');
  if (url?.type !== content.resourceType) return content;
  return Object.assign({ resourceType: url.type, id: url.id }, content, { id: url.id });
}

function mapContent(
  feed: Resource,
  map: (content: Resource, entry: Element) => Resource,
): Resource {
  if (!Array.isArray(feed.entry)) return feed;
  const mapEntry = (entry: Value): Value =>
    isElement(entry) && isResource(entry.content)
      ? { ...entry, content: map(entry.content, entry) }
      : entry;
  return { ...feed, entry: listOf(feed.entry).map(mapEntry) };
}
